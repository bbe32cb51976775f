// Keeps an overstated count harmless.
//
// Least squares spends a spare component on whatever lowers the cost, and splitting a strong
// component in two often wins by a hair. That ruins the real estimate to fit a little noise.
#pragma once

#include "policy/exchange.hpp"

namespace ampctls {

template <class Atoms>
class Surplus {
 public:
  explicit Surplus(Workspace<Atoms>& work) : work_(work) {
    work.reserve({&original_, &trial_, &best_});
  }

  // Merges close components that noise explains as well, and moves what that frees to clear peaks.
  void relocate(Fit& fit) {
    const int count = fit.count();
    if (!work_.detector.knows_noise() && work_.problem.freedom(count) < kLeastFreedom) return;
    original_ = fit;
    for (bool merged = false; merge_one(fit, merged);) merged = true;
    while (fit.count() < count) {
      // A small array has no place that is clear of the others.
      if (!add_clear(fit, true)) return std::swap(fit, original_);
    }
  }

  // Adds the best peak that is clear of all others. Unless `refine`, nothing moves.
  bool add_clear(Fit& fit, bool refine) {
    for (const Peak& peak : work_.residual_peaks(fit, 2 * work_.most + 2, 1e-6)) {
      work_.projection.fit(fit.support);
      if (work_.clearance(peak.at) < kClearCells) continue;
      trial_ = fit;
      trial_.support.push_back({peak.at});
      const bool stays_clear = refine && work_.ije.refine(trial_, kRough) &&
                               work_.projection.fit(trial_.support) &&
                               !is_close(trial_, fit.count());
      if (!stays_clear) {
        trial_.support = fit.support;
        trial_.support.push_back({peak.at, true});
        if (!work_.projection.fit(trial_.support)) continue;
      }
      std::swap(fit, trial_);
      return true;
    }
    return false;
  }

  // For a spectrum so full that its residual has no clear peak. Nothing moves.
  bool add_in_widest_gap(Fit& fit) {
    const Domain& domain = work_.problem.domain;
    if (Atoms::kAxes > 1 || !work_.projection.fit(fit.support)) return false;
    const int steps = 8 * work_.problem.length;
    Point best{};
    double widest = 0;
    for (int n = 1; n < steps; ++n) {
      const Point at{domain.low[0] + (domain.high[0] - domain.low[0]) * n / steps, 0};
      if (const double clearance = work_.clearance(at); clearance > widest)
        widest = clearance, best = at;
    }
    if (widest < kCloseCells) return false;
    fit.support.push_back({best, true});
    if (work_.projection.fit(fit.support)) return true;
    fit.support.pop_back();
    return false;
  }

 private:
  bool is_close(const Fit& fit, int k) const {
    return work_.clearance(fit.support[k].at, k) < kCloseCells;
  }

  bool merge_one(Fit& fit, bool overstated) {
    work_.projection.fit(fit.support);
    close_.clear();
    for (int k = 0; k < fit.count() && fit.count() > 1; ++k) {
      if (is_close(fit, k)) close_.push_back(k);
    }
    if (close_.empty()) return false;
    // The threshold is a share of the residual without the component, or else a fixed energy.
    const double cost = work_.measure(fit);
    const auto& projection = work_.linearised(fit);
    const double idle = work_.detector.threshold(kPlainNoise, cost, fit.count() - 1);
    for (int k = 0; k < fit.count(); ++k) {
      overstated = overstated || (!is_close(fit, k) && projection.worth(k) < idle);
    }
    const double allowed = overstated ? kOnceOverstated : kExplainedByNoise;
    const double gain = work_.detector.threshold(allowed, cost, fit.count() - 1);
    const double ceiling =
        work_.detector.knows_noise() ? cost + gain : cost * cost / std::max(cost - gain, 1e-300);
    best_.cost = ceiling;
    for (const int k : close_) {
      Exchange<Atoms>::remove(fit, k, trial_);
      if (work_.ije.refine(trial_, kRough, best_.cost) && trial_.cost < best_.cost) {
        std::swap(best_, trial_);
      }
    }
    if (!(best_.cost < ceiling)) return false;
    std::swap(fit, best_);
    return true;
  }

  Workspace<Atoms>& work_;
  std::vector<int> close_;
  Fit original_, trial_, best_;
};

}  // namespace ampctls
