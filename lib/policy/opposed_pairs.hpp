// Keeps components from merging into pairs with giant opposed amplitudes.
//
// Least squares imitates a decaying or drifting component by two nearly equal atoms that almost
// cancel. Two real components in antiphase cancel too, so the test is not cancellation alone: the
// more standard errors lie between a pair, the more it may cancel.
#pragma once

#include <tuple>

#include "policy/exchange.hpp"

namespace ampctls {

template <class Atoms>
class OpposedPairs {
 public:
  explicit OpposedPairs(Workspace<Atoms>& work) : work_(work), allowance_(work.most) {
    work.reserve({&merged_, &moved_});
  }

  // Spreads such a pair, or merges it. With `keep_count`, a merge frees a component for the
  // strongest peak elsewhere.
  void resolve(Fit& fit, bool keep_count) {
    while (fit.count() > 0 && offends(fit)) {
      const Pair pair = worst(fit);
      Exchange<Atoms>::remove(fit, pair.weaker, merged_);
      release(merged_);
      work_.ije.refine(merged_, kFinal);
      bool settled = spread(fit);
      if (keep_count && move_elsewhere(merged_, moved_) && (!settled || moved_.cost < fit.cost)) {
        std::swap(fit, moved_);
        settled = true;
      }
      if (settled) break;
      std::swap(fit, merged_);
    }
  }

 private:
  struct Pair {
    int component = 0, partner = 0;  // the partner may be a mirror image or DC
    int weaker = 0;
    double excess = 0;  // cancellation over what is allowed
  };

  static void release(Fit& fit) {
    for (Component& component : fit.support) component.held = false;
  }

  bool offends(Fit& fit) {
    std::fill(allowance_.begin(), allowance_.end(), kFreeCancellation);
    if (worst(fit).excess <= 1) return false;
    if (!fit.converged) return true;
    const double noise = work_.problem.noise_from(work_.measure(fit), fit.count());
    const auto& covariances = work_.ije.covariances(fit.support, noise);
    for (int k = 0; k < fit.count(); ++k) {
      const Geometry& geometry = work_.geometry;
      const double variance = 12 * (geometry.covariance(0, 0) * covariances[k][0] +
                                    2 * geometry.covariance(0, 1) * covariances[k][1] +
                                    geometry.covariance(1, 1) * covariances[k][2]);
      // Merging components err in opposite directions, so their gap errs twice as much.
      const double gap = work_.clearance(fit.support[k].at, k);
      allowance_[k] *= std::max(1.0, square(gap / kFreeStandardErrors) / (4 * variance));
    }
    return worst(fit).excess > 1;
  }

  Pair worst(const Fit& fit) {
    auto& projection = work_.projection;
    projection.fit(fit.support);
    Pair worst;
    for (int i = 0; i < fit.count(); ++i) {
      for (int j = i + 1; j < projection.size(); ++j) {
        const double own = work_.problem.length * (projection.power(i) + projection.power(j));
        const double sum =
            own + 2 * std::real(projection.overlap(i, j) * projection.coherence(i, j));
        const bool both = j < fit.count();
        const double allowed = both ? std::min(allowance_[i], allowance_[j]) : allowance_[i];
        if (own > worst.excess * allowed * sum) {
          const bool second_weaker = both && projection.power(j) < projection.power(i);
          worst = {i, j, second_weaker ? j : i, own / (allowed * sum)};
        }
      }
    }
    for (int i = 0; i < fit.count(); ++i) consider_cluster(fit, i, worst);
    return worst;
  }

  // Three or more can cancel far more than any two of them.
  void consider_cluster(const Fit& fit, int centre, Pair& worst) {
    const auto& projection = work_.projection;
    cluster_.clear();
    int partner = centre;
    double nearest = kClusterCells;
    for (int i = 0; i < projection.size(); ++i) {
      const double gap = work_.geometry.distance(fit.support[centre].at, projection.place(i));
      if (gap < kClusterCells) cluster_.push_back(i);
      if (i != centre && gap < nearest) std::tie(partner, nearest) = std::pair(i, gap);
    }
    if (cluster_.size() < 3) return;
    double own = 0, sum = 0, allowed = std::numeric_limits<double>::infinity();
    for (const int i : cluster_) {
      own += work_.problem.length * projection.power(i);
      if (i < fit.count()) allowed = std::min(allowed, allowance_[i] * kClusterLeeway);
      for (const int j : cluster_)
        sum += std::real(projection.overlap(i, j) * projection.coherence(i, j));
    }
    if (own <= worst.excess * allowed * sum) return;
    const bool partner_weaker =
        partner < fit.count() && projection.power(partner) < projection.power(centre);
    worst = {centre, partner, partner_weaker ? partner : centre, own / (allowed * sum)};
  }

  // Pushes offenders apart until they pass, holds them there and fits the rest around them.
  bool spread(Fit& fit) {
    bool refined = true;
    for (int attempt = 0; attempt < kMostSpreads; ++attempt) {
      const Pair pair = worst(fit);
      if (pair.excess <= 1) {
        if (refined) return true;
        work_.ije.refine(fit, kFinal);
        fit.converged = false;
        refined = true;
        continue;
      }
      const Point gap = work_.geometry.difference(fit.support[pair.component].at,
                                                  work_.projection.place(pair.partner));
      const double share = kSpreadStepCells / std::max(work_.geometry.cells(gap), 1e-3);
      push(fit.support[pair.component], gap, share);
      if (pair.partner < fit.count()) push(fit.support[pair.partner], gap, -share);
      if (!work_.projection.fit(fit.support)) return false;
      refined = false;
    }
    return false;
  }

  void push(Component& component, Point gap, double share) const {
    component.at = work_.problem.domain.nearest(
        {component.at[0] + share * gap[0], component.at[1] + share * gap[1]});
    component.held = true;
  }

  bool move_elsewhere(Fit& merged, Fit& out) {
    for (const Peak& peak : work_.residual_peaks(merged, 2 * work_.most + 2, 1e-3)) {
      work_.projection.fit(merged.support);
      if (work_.clearance(peak.at) < 1) continue;
      out.support = merged.support;
      out.support.push_back({peak.at});
      return work_.ije.refine(out, kFinal) && (!offends(out) || spread(out));
    }
    return false;
  }

  Workspace<Atoms>& work_;
  std::vector<double> allowance_;
  std::vector<int> cluster_;
  Fit merged_, moved_;
};

}  // namespace ampctls
