// Whether a pursuit's residual shows that the model does not hold.
#pragma once

#include "policy/workspace.hpp"

namespace ampctls {

// Whether the count was reached with a further component left, strong enough to bias the others.
template <class Atoms>
bool has_missed(Workspace<Atoms>& work, const Options& options, Fit& fit) {
  if (fit.count() < options.count) return false;
  if (fit.cost < kHarmlessResidual * work.linearised(fit).least_worth()) return false;
  const auto& peaks = work.residual_peaks(fit, 1, 1);
  return !peaks.empty() &&
         peaks[0].gain > work.detector.threshold(kMisfitFalsePeaks, fit.cost, fit.count());
}

template <class Atoms>
bool is_misfit(Workspace<Atoms>& work, const Options& options, Fit& fit) {
  const Problem& problem = work.problem;
  if (options.noise_power &&
      is_understated(*options.noise_power * square(work.snapshot.scale()),
                     problem.noise_from(fit.cost, fit.count()), problem.freedom(fit.count()) / 2)) {
    return true;
  }
  if (has_missed(work, options, fit)) return true;
  return work.many_snapshots() && fit.cost > work.snapshot.energy() / options.dynamic_range &&
         !work.residual_is_white(fit, kMisfitDeviations);
}

}  // namespace ampctls
