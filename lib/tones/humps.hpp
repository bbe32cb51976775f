// Noise over the floor that belongs to no tone: a modulated signal, a filter's edge, flicker around
// 0 Hz, or a floor that is too low. It is the rival of every tone in a neighbourhood.
#pragma once

#include "tones/neighbourhood.hpp"

namespace ampctls::tones {

struct Hump {
  static constexpr int kBlocks = 16;
  double evidence = 0;                // the log-likelihood ratio over the floor, less the penalty
  std::array<float, kBlocks> levels;  // over the floor's, in equal parts of the neighbourhood
  bool is_flicker = false;
  double flicker = 0;  // the strength of 1/f noise that is suspected, even if it is not proved
};

class Humps {
 public:
  Humps(const Neighbourhood& neighbourhood, const Penalties& penalties);

  // Call when the neighbourhood has been assigned.
  void reset();
  bool may_flicker() const { return may_flicker_; }

  // The likeliest in what a fit has left. One that is a tone's `own` need not be sought.
  Hump likeliest(const float* residual, bool own);

  double level(const Hump& hump, double frequency) const;
  // The bins that it raises by more than this factor.
  double width(const Hump& hump, double factor) const;

 private:
  void try_steps(Hump& best, double penalty) const;
  void try_flicker(Hump& best, bool steep) const;

  const Neighbourhood& neighbourhood_;
  const Penalties& penalties_;
  std::vector<float> power_;
  bool may_flicker_ = false;
  double zero_ = 0, flicker_penalty_ = 0;                      // the bin at 0 Hz
  std::array<double, Hump::kBlocks + 1> energy_{}, values_{};  // running sums
};

}  // namespace ampctls::tones
