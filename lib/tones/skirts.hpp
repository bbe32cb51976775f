// The skirts of wandering tones: random changes of their phase or amplitude.
//
// What a fit leaves is turned back by a tone's carrier and expanded in the modes cos(pi m s), for s
// from 0 to 1. A random walk makes those independent, with powers that fall as 1 / m^2. Mode m lies
// m / 2 bins from the carrier.
#pragma once

#include "tones/neighbourhood.hpp"

namespace ampctls::tones {

// One shape at one strength, as a multiple of the floor.
struct Skirt {
  int shape = -1;
  double strength = 0, centre = 0;
  double evidence = 0;  // its log-likelihood ratio over the floor, less its penalty

  double at(double offset) const;
};

struct Wander {
  std::array<Skirt, 2 * kMostSkirts> skirts;  // of amplitude and of phase, in turn
  int count = 0;
  double evidence = 0;

  // The noise over the floor's at a frequency.
  double level(double frequency) const;
};

class Skirts {
 public:
  Skirts(Neighbourhood& neighbourhood, const Penalties& penalties);

  // The likeliest in what a fit has left. Gives the tones their linewidths, and widens their
  // errors.
  Wander likeliest(Tones& tones, const float* residual);

 private:
  static constexpr int kBands = 16, kStrengths = 48;
  struct alignas(64) Bands {
    float energy[kBands], count[kBands];
  };

  Skirt likeliest(const Bands& bands) const;
  void find_modes(const Tone& tone, Bands& amplitude, Bands& phase);

  Neighbourhood& neighbourhood_;
  const Penalties& penalties_;
  const int bins_, modes_;
  std::vector<int> band_of_;  // by mode
  std::vector<Bands> table_;  // by shape and strength: what each band's energy and count cost
  std::vector<Complex> half_samples_;
  Fft fft_;
  AlignedVector<float> left_;
  PlanarColumns work_;
};

}  // namespace ampctls::tones
