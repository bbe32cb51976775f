// When a fit has enough components: at the count given, or when the next would be noise.
#pragma once

#include "policy/workspace.hpp"

namespace ampctls {

template <class Atoms>
class StoppingRule {
 public:
  StoppingRule(Workspace<Atoms>& work, const Options& options)
      : work_(work), options_(options), allowed_false_peaks_(-std::log1p(-options.false_alarm)) {}

  // With the count given, every component up to it is wanted, whatever it gains.
  bool tests() const { return options_.choose_count; }
  int room(const Fit& fit) const { return options_.count - fit.count(); }

  // What one more component must gain from a residual of `energy` beside `count` others, after
  // `misses` that failed.
  double threshold(double energy, int count, int misses) {
    if (!tests()) return 0;
    const double share = misses == 0 ? kDirectShare : std::ldexp(kLookAheadShare, 1 - misses);
    return work_.detector.threshold(share * allowed_false_peaks_, energy, count);
  }

  bool passes(double gain, double energy, int count, int misses) {
    return !tests() || gain >= threshold(energy, count, misses);
  }

  // The dynamic-range limit, as an energy. It bounds what a component gains, not its amplitude,
  // so that a slight drift cannot split a strong component in two.
  double least_gain(const Fit& fit) {
    if (!tests()) return -std::numeric_limits<double>::infinity();
    const auto& projection = work_.linearised(fit);
    double strongest = 0;
    for (int k = 0; k < fit.count(); ++k) strongest = std::max(strongest, projection.worth(k));
    return strongest / options_.dynamic_range;
  }

  // Whether a residual is only the rounding of a perfect fit, in which nothing is to be sought.
  bool is_exhausted(const Fit& fit) const {
    return (tests() || fit.count() == 0) && fit.cost <= 1e-28 * work_.snapshot.energy();
  }

  // Whether one measured fit is better than another. Each extra component must earn its threshold.
  // Of the first fit's, `foreseen` were not sought all over the domain, and so earn less.
  bool prefers(const Fit& fit, const Fit& rival, int foreseen = 0) {
    if (fit.count() == rival.count()) return fit.cost < rival.cost;
    if (fit.count() < rival.count()) return !prefers(rival, fit);
    if (!tests()) return true;
    double ceiling = rival.cost;
    for (int count = rival.count(); count < fit.count(); ++count) {
      const bool is_foreseen = count - rival.count() < foreseen && !work_.geometry.evenly_spaced();
      ceiling -= is_foreseen ? work_.detector.threshold(kForeseenPeaks, ceiling, count)
                             : threshold(ceiling, count, 0);
    }
    return fit.cost < ceiling;
  }

 private:
  Workspace<Atoms>& work_;
  const Options& options_;
  double allowed_false_peaks_;
};

}  // namespace ampctls
