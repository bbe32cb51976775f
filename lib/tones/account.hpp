// One way to explain a neighbourhood of the spectrum, fitted and judged, and what it costs.
#pragma once

#include "tones/floor.hpp"
#include "tones/tone_fit.hpp"
#include "tones/wander.hpp"

namespace ampctls::tones {

// What is to be explained.
struct Site {
  double anchor = 0;  // the peak that drew attention
  double ambient = 0;
  double hump_low = 0, hump_high = 0;
  Window window = Window::flat;
  Planar target{};   // the samples, less the tones of other sites
  Tones others;      // those tones
  double least = 0;  // the dynamic-range limit, as an energy
};

struct Account {
  Tones tones;
  double cost = 0;
  Level background;
  Modes modes;                // of the strongest tone
  std::vector<Crest> crests;  // what is left within reach
  bool converged = false;
  bool crowded = false;
  bool stands = false;  // the floor bears out enough of the tones
};

// Whether the tones lie so thickly somewhere that they could imitate any narrow noise.
bool has_crowd(const Tones& tones);

class Assessor {
 public:
  Assessor(const Timeline& timeline, Floor& floor);

  // Refinement alone, which leaves the fit's word on each tone. False if it cannot be done.
  bool refine(Tones& tones, const Site& site);

  std::optional<Account> assess(Tones tones, const Site& site);

  // Sets each tone's floor, and whether it passes, from the spectrum that the floor has read.
  void judge(Tones& tones) const;

  // The cost of an account in noise powers, with a charge for each thing that it assumes.
  // `cleanest` is the rival with the lowest cost.
  double score(const Account& account, const Account& cleanest, double noise_power) const;
  double charges(const Tones& tones, double noise_power) const;
  // What steady tones must gain over an account with fewer, once each has passed its own test.
  double local_charge(const Tones& steady, const Tones& fewer) const;
  double step_charge() const;

  ToneFit& fit() { return fit_; }

 private:
  double shape_charge(const Tone& tone) const;
  double flicker_margin(const Tone& tone, const Tones& tones) const;
  bool is_false_half(const Tone& tone, const Tones& tones) const;

  const Timeline& timeline_;
  Floor& floor_;
  ToneFit fit_;
  Spectrum spectrum_;
  ModeFinder modes_;
};

}  // namespace ampctls::tones
