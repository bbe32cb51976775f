// Fits a hypothesis about a neighbourhood, and gives it its penalised likelihood.
#pragma once

#include "tones/humps.hpp"
#include "tones/local_fit.hpp"
#include "tones/skirts.hpp"

namespace ampctls::tones {

// What a hypothesis may assume.
struct Freedoms {
  bool envelopes = true;
  bool humps = true;
  bool wide = false;     // it is so wide that a hump's levels are too coarse to test a tone by
  bool steep = false;    // its edges are as sharp as those of steady tones
  double reach = 0;      // of what stands over the floor
  bool pursued = false;  // the joint pursuit has found the best steady tones already
  bool counted = false;  // and it was told how many
  int known = 0;         // tones that were there before
  int most = 0;          // tones
};

// Tones, and over the floor either their skirts or a hump or nothing.
struct Hypothesis {
  Tones tones;
  Wander wander;
  Hump hump;
  AlignedVector<float> residual;
  double cost = 0;  // the residual's energy over the floor
  double score = 0;
  double cancellation = 0;  // the tones' own energies over that of the data

  double evidence() const { return wander.evidence + hump.evidence; }
  bool has_hump() const { return hump.evidence > 0; }
  bool is_on_floor() const { return evidence() == 0; }
};

class Scoring {
 public:
  Scoring(Neighbourhood& neighbourhood, const Penalties& penalties, int most);

  // Call when the neighbourhood has been assigned.
  void reset(const Freedoms& freedoms);
  void reserve(Hypothesis& hypothesis) const;

  // False if its tones cannot be fitted to a cost under `rival`.
  bool evaluate(Hypothesis& hypothesis, double rival);
  // Drops the terms and tones that do not earn their penalties.
  void simplify(Hypothesis& hypothesis);

  // The noise over the floor's at a frequency.
  double level(const Hypothesis& hypothesis, double frequency) const;
  double penalty_of(const Tone& tone) const;
  bool may_flicker() const {
    return freedoms_.humps &&
           neighbourhood_.timeline().distance(neighbourhood_.centre(), 0) <= neighbourhood_.core();
  }
  bool is_line(const Hypothesis& hypothesis) const;
  double cost_without_leakage(const float* bins) { return fit_.cost_without_leakage(bins); }
  // Whether it is only the best of wrong hypotheses.
  bool is_doubtful(const Hypothesis& hypothesis) const;

 private:
  double penalty_of(const Tones& tones) const;
  double margin(const Hypothesis& hypothesis, int k) const;
  bool drop_a_term(Hypothesis& hypothesis);
  bool drop_a_tone(Hypothesis& hypothesis);

  Neighbourhood& neighbourhood_;
  const Penalties& penalties_;
  const int most_;
  LocalFit fit_;
  Skirts skirts_;
  Humps humps_;
  Freedoms freedoms_;
  Hypothesis simpler_;
};

}  // namespace ampctls::tones
