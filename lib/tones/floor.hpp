// The noise level at a frequency, and what a tone must gain to stand out from it.
//
// The level is measured over the widest window that no narrower one contradicts. In white noise
// that is the whole spectrum, so following the floor costs nothing where there is none to follow.
#pragma once

#include "problem/problem.hpp"
#include "tones/spectrum.hpp"

namespace ampctls::tones {

// Whether any part of a spectrum is higher or lower than white noise would leave it.
bool is_coloured(const Spectrum& spectrum);

// A gain that is rare among known noise is less rare beside a level that is itself measured.
double allowing_for(Level level, double threshold);

class Floor {
 public:
  Floor(const Timeline& timeline, const Problem& problem, const Options& options);

  // For each snapshot: the noise power if it is stated, and the least that can be measured.
  void reset(std::optional<double> stated, double least);

  bool follows() const { return follows_; }
  std::optional<double> stated() const { return stated_; }
  double least() const { return least_; }

  // Uses this spectrum, which must be discounted already, until the next call.
  void read(const Spectrum& spectrum, bool may_be_coloured = true);
  bool coloured() const { return coloured_; }

  // Leaves out `guard` bins on either side.
  Level at(double frequency, double guard = 0) const { return narrow(frequency, guard, 0); }

  // The level that a tone gathers: its drift, its decay and its steps each widen its spectrum.
  Level under(const Tone& tone) const;

  // The level around a source, without its own skirts.
  Level behind(double frequency) const;

  // In noise powers, for a known level.
  double threshold(double frequency) const { return in_band(frequency) ? inside_ : outside_; }

  // A factor on the threshold for what ripples more finely than the floor can follow.
  double margin(const Tone& tone) const;
  // The energy that flicker noise could give a tone here; 0 if there is no sign of any.
  double flicker_threshold(double frequency) const;
  double lowest_threshold() const { return inside_; }
  // What noise reaches anywhere in the spectrum so seldom that it need not be allowed for.
  double strict_threshold() const { return strict_; }

  // How many bins a frequency, or its nearest alias, lies outside the band.
  double beyond_band(double frequency) const;
  bool is_at_edge(double frequency) const;
  void move_into_domain(Tone& tone) const;
  bool in_band(double frequency) const { return beyond_band(frequency) == 0; }
  bool has_band() const { return has_band_; }

 private:
  double in_domain(double frequency) const;
  Level narrow(double frequency, double guard, double narrowest) const;

  const Timeline& timeline_;
  const Spectrum* spectrum_ = nullptr;
  double low_, high_, inside_, outside_, strict_, least_ = 0;
  bool has_band_, follows_, coloured_ = false;
  std::optional<double> stated_;
};

}  // namespace ampctls::tones
