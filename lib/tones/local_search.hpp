// Explains one neighbourhood. Hypotheses come from small changes to the best so far and from fresh
// starts; each is scored in the same way, and the lowest score wins.
#pragma once

#include "tones/keying.hpp"
#include "tones/scoring.hpp"
#include "tones/steady.hpp"

namespace ampctls::tones {

class LocalSearch {
 public:
  LocalSearch(const Timeline& timeline, const Penalties& penalties, int bins, int most);

  Neighbourhood& neighbourhood() { return neighbourhood_; }
  Scoring& scoring() { return scoring_; }

  // For an assigned neighbourhood, from the tones that it holds, or else from one at `peak` if that
  // is given. Null if nothing could be fitted.
  const Hypothesis* run(const Tones& tones, std::optional<double> peak, const Freedoms& freedoms);

 private:
  struct Peak {
    double frequency, energy;
  };

  bool consider(double rival, double bar);
  void descend(const Hypothesis& start);
  void find_peaks(Planar samples);
  void try_terms(const Hypothesis& from);
  void try_peaks(const Hypothesis& from);

  void try_no_tone();
  void try_one_source();
  void try_keying(Tone carrier);
  void try_several_sources(double decay);
  void try_split();
  void try_pursuit();
  void start_with(Tone tone);

  double excess(const Hypothesis& hypothesis) const { return hypothesis.cost - values_; }
  bool holds_most(const Hypothesis& hypothesis) const {
    return count_of(hypothesis.tones) <= kShortRun && excess(hypothesis) < energy_ / 5;
  }
  // Whether the best tones leave so little that a fresh start would only find them again.
  bool is_close() const { return !best_.has_hump() && excess(best_) < energy_ / 50; }

  const Penalties& penalties_;
  Neighbourhood neighbourhood_;
  Scoring scoring_;
  KeyingFit keying_;
  std::unique_ptr<JointPursuit> pursuit_;
  Fft fft_;
  PlanarColumns scratch_;
  std::vector<Peak> peaks_;
  Tones offsets_, found_;
  Hypothesis best_, trial_, start_, current_, next_;
  Freedoms freedoms_;
  double values_ = 0, energy_ = 0;  // of the data: their number, and their energy
  bool is_compact_ = false;         // few enough bins for close tones to explain
};

}  // namespace ampctls::tones
