// The one test: a hypothesis is scored by its negative log-likelihood under the floor, plus a
// penalty for each thing that it assumes, and the lowest score wins. All are in noise powers.
//
// A penalty is what noise would gain at the false-alarm rate: the logarithm of that rate's
// inverse, plus that of the number of places searched, less a little for fewer parameters.
#pragma once

#include "problem/problem.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

// The gain that known noise reaches somewhere in so many bins; see search/detector.hpp.
inline double search_penalty(double bins, double false_alarm) {
  double gain = 10;
  for (int round = 0; round < 8; ++round) {
    gain =
        std::log((1 + bins * std::sqrt(kPi * std::max(gain, 1.0) / 3)) / -std::log1p(-false_alarm));
  }
  return std::max(gain, 1.0);
}

// The same beside a noise power that is measured from so many complex values.
inline double allowing_for(double freedom, double penalty) {
  return freedom * std::expm1(penalty / freedom);
}

class Penalties {
 public:
  Penalties(const Problem& problem, const Options& options)
      : length_(problem.span),
        real_(problem.real),
        has_band_(problem.has_band),
        low_(problem.domain.low[0] * length_),
        high_(problem.domain.high[0] * length_),
        inside_(search_penalty(high_ - low_, options.false_alarm)),
        outside_(search_penalty(length_ / (real_ ? 2.0 : 1.0), options.false_alarm)),
        strict_(search_penalty(length_ / (real_ ? 2.0 : 1.0),
                               std::min(options.false_alarm, kLoosestFalseAlarm))),
        rarity_(-std::log(std::min(options.false_alarm, kLoosestFalseAlarm))) {}

  // For each spectrum: the values that its floor is measured from, 0 if it is known; and the energy
  // that the dynamic range asks of a tone.
  void set_noise(double freedom, double least_energy) {
    least_energy_ = least_energy;
    if (freedom == freedom_) return;
    freedom_ = freedom;
    const auto allowed = [&](double known) {
      return freedom ? allowing_for(freedom, known) : known;
    };
    tone_inside_ = allowed(inside_), tone_outside_ = has_band_ ? allowed(outside_) : tone_inside_;
  }

  // A tone anywhere in the band, or in the spectrum.
  double tone(double frequency) const { return in_band(frequency) ? tone_inside_ : tone_outside_; }
  double least_tone() const { return tone_inside_; }
  double least_energy() const { return least_energy_; }
  // A hump of noise is sought in all of the spectrum.
  double hump() const { return strict_; }
  // A drift or a decay is one real parameter, and so is the strength of a skirt.
  double term() const { return rarity_ - 1.5; }
  // A step of keying has a place and a gain.
  double step() const { return term() + 2.5; }
  // A tone beside a stronger one is sought in a few bins. One of like strength is no coincidence,
  // while a faint one has two more parameters with which to imitate a term.
  double neighbour(double share, double gap, double gain) const {
    const double alike = share * std::min(1.0, square(square(gap / kResolvedGap)));
    // The finer its parameters are known, the more places there were to search.
    return term() + std::log(std::max(gain / 40, 1.0)) +
           std::clamp(kAlikePenalty - std::log(alike), kAlikePenalty,
                      gap > 1.4 ? kResolvedPenalty : kFaintPenalty);
  }

  double band_middle() const { return (low_ + high_) / 2; }
  bool in_band(double frequency) const {
    const auto inside = [&](double at) {
      return std::abs(std::remainder(at - band_middle(), length_)) <= (high_ - low_) / 2 + 1e-9;
    };
    return !has_band_ || inside(frequency) || (real_ && inside(-frequency));
  }

 private:
  double length_;
  bool real_, has_band_;
  double low_, high_, inside_, outside_, strict_, rarity_;
  double freedom_ = -1, tone_inside_ = 0, tone_outside_ = 0, least_energy_ = 0;
};

}  // namespace ampctls::tones
