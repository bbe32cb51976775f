// Revisits greedy choices: a component taken early can prove a sidelobe, an alias or redundant.
#pragma once

#include "policy/growth.hpp"

namespace ampctls {

template <class Atoms>
class Exchange {
 public:
  Exchange(Workspace<Atoms>& work, Growth<Atoms>& growth) : work_(work), growth_(growth) {
    work.reserve({&trial_, &other_, &larger_});
  }

  // Lowers the cost at the same count.
  void improve(Fit& fit, bool may_have_missed) {
    for (int round = 0; round < kMostRounds && fit.count() > 0; ++round) {
      const bool reseated = !work_.clean_spectrum() && reseat(fit, round == 0);
      if (!(may_have_missed && swap_for_missed(fit)) && !reseated) return;
    }
  }

  // The best fit with one component fewer, among those that could cost less than `ceiling`. One may
  // be known to be `needed`.
  bool shrink(const Fit& fit, double ceiling, Fit& out, int needed = -1) {
    const auto& projection = work_.linearised(fit);
    suspects_.clear();
    for (int k = 0; k < fit.count(); ++k) {
      if (k == needed) continue;
      if (fit.cost + projection.worth(k) < ceiling || is_crowded(fit, k)) suspects_.push_back(k);
    }
    out.cost = ceiling;
    for (const int k : suspects_) {
      remove(fit, k, trial_);
      if (work_.ije.refine(trial_, kRough, out.cost) && trial_.cost < out.cost) {
        std::swap(out, trial_);
      }
    }
    return out.cost < ceiling;
  }

  static void remove(const Fit& fit, int k, Fit& out) {
    out.support = fit.support;
    out.support.erase(out.support.begin() + k);
  }

 private:
  bool is_crowded(const Fit& fit, int k) const {
    return work_.clearance(fit.support[k].at, k) < kTakeoverCells;
  }

  // A cost that is lower by more than the rough tolerance explains.
  double clearly_below(const Fit& fit) {
    work_.projection.fit(fit.support);
    return fit.cost * (1 - 0.1 / work_.problem.freedom(fit.count())) - work_.projection.rounding();
  }

  // Takes each component out and looks for it afresh, now that the others are known.
  bool reseat(Fit& fit, bool just_grown) {
    if (fit.count() == 1) return false;
    bool changed = false;
    for (int k = fit.count() - 1; k >= 0; --k) {
      const double ceiling = clearly_below(fit);
      const Point known = fit.support[k].at;
      const bool crowded = is_crowded(fit, k);
      if (!crowded && !work_.few_samples() && !work_.has_twins) {
        if (just_grown && k == fit.count() - 1) continue;
        if (fit.cost < kBeyondSidelobes * work_.linearised(fit).worth(k)) continue;
      }
      remove(fit, k, other_);
      const auto& peaks = work_.residual_peaks(other_, growth_.rival_peaks(), 0.5);
      const double needed = other_.cost - ceiling;
      if (growth_.grow(other_, peaks, growth_.usual_starts(), needed, crowded ? nullptr : &known) &&
          other_.cost < ceiling) {
        std::swap(fit, other_);
        changed = true;
      }
    }
    return changed;
  }

  // If the residual still holds a component, adds it and drops the one that is missed least.
  bool swap_for_missed(Fit& fit) {
    if (fit.count() == work_.most) return false;
    const double least = work_.linearised(fit).least_worth();
    bool crowded = false;
    for (int k = 0; k < fit.count(); ++k) crowded = crowded || is_crowded(fit, k);
    if (!crowded && (fit.cost < least || fit.count() == 1)) return false;
    const double ceiling = clearly_below(fit);
    const auto& peaks = work_.residual_peaks(fit, growth_.rival_peaks(), 0.5);
    if (peaks.empty()) return false;
    const bool noticeable =
        work_.few_samples() ||
        work_.detector.false_peaks(peaks[0].gain, fit.cost, fit.count()) < kNoticeable;
    if (!(crowded && noticeable) &&
        std::max(peaks[0].gain, growth_.hidden_gain(fit, peaks)) < least) {
      return false;
    }
    larger_ = fit;
    if (!growth_.grow(larger_, peaks, growth_.usual_starts()) || !shrink(larger_, ceiling, other_))
      return false;
    std::swap(fit, other_);
    return true;
  }

  Workspace<Atoms>& work_;
  Growth<Atoms>& growth_;
  std::vector<int> suspects_;
  Fit trial_, other_, larger_;
};

}  // namespace ampctls
