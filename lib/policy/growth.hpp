// Adds components to a fit, from as many starts as can make a difference.
#pragma once

#include "policy/workspace.hpp"

namespace ampctls {

// Where a new component may start: at the residual's highest peak or peaks, and also in the lobes
// of some or all of the fitted ones.
enum class Starts { first_peak, peaks, promising, all };

template <class Atoms>
class Growth {
 public:
  explicit Growth(Workspace<Atoms>& work) : work_(work), hidden_(work.most) {
    work.reserve({&best_, &trial_});
  }

  // How many peaks grow() may try.
  int rival_peaks() const { return work_.clean_spectrum() ? 1 : 3; }

  // The most that a component hidden in the lobe of a fitted one might gain. The search sees
  // little of such a component, since its neighbours have absorbed most of it.
  double hidden_gain(const Fit& fit, const std::vector<Peak>& peaks) {
    if (fit.count() == 0 || peaks.empty()) return 0;
    const auto& projection = work_.linearised(fit);
    const Problem& problem = work_.problem;
    // What an atom gains from the noise in all snapshots but one, wherever it is.
    const double from_noise = (problem.snapshots - 1) * problem.noise_from(fit.cost, fit.count()) *
                              (problem.real ? 2 : 1);
    double most = 0;
    for (int k = 0; k < fit.count(); ++k) {
      const double clearance = work_.clearance(fit.support[k].at, k);
      const double absorbed = 1.5 + std::min(square(square(kCrowdedCells / clearance)) * 2, 200.0);
      const double excess = std::max(projection.misfit(k) - Atoms::kAxes * from_noise, 0.0);
      hidden_[k] = std::min({excess * absorbed + from_noise,
                             kHiddenOverPeak * nearby_gain(peaks, fit.support[k].at), fit.cost});
      most = std::max(most, hidden_[k]);
    }
    return most;
  }

  Starts usual_starts() const {
    return work_.problem.length <= kAllStartsLength ? Starts::all : Starts::promising;
  }

  // Adds the one component that lowers the cost most. A promising split is one that could gain
  // `needed`. A peak at `known` is not tried. False if no start gave a fit.
  bool grow(Fit& fit, const std::vector<Peak>& peaks, Starts starts, double needed = 0,
            const Point* known = nullptr) {
    if (starts == Starts::promising) hidden_gain(fit, peaks);
    best_.cost = std::numeric_limits<double>::infinity();
    for (int n = 0; n < std::min<int>(peaks.size(), rival_peaks()); ++n) {
      if (peaks[n].gain < kRivalShare * peaks[0].gain && !work_.few_samples()) break;
      if (n > 0 && work_.coherence(peaks[0].at, peaks[n].at) > kTwinCoherence)
        work_.has_twins = true;
      if (known && work_.geometry.distance(*known, peaks[n].at) < kSplitCells) continue;
      try_place(fit, peaks[n].at);
      if (starts == Starts::first_peak || (std::isfinite(best_.cost) && work_.is_finished(best_))) {
        starts = Starts::peaks;
        break;
      }
    }
    if (starts == Starts::promising && work_.clean_spectrum() && is_settled(fit.cost))
      starts = Starts::peaks;
    const auto promising = [&](int k) {
      return starts == Starts::all || hidden_[k] > std::max(needed, fit.cost - best_.cost);
    };
    for (int k = 0; k < fit.count() && starts > Starts::peaks; ++k) {
      if (promising(k)) try_splits(fit, k);
      for (int other = 0; other < k; ++other) {
        if (promising(k) || promising(other)) try_between(fit, k, other);
      }
    }
    if (!std::isfinite(best_.cost)) return false;
    std::swap(fit, best_);
    return true;
  }

  // Adds at once up to `room` peaks that are strong and far from each other and from the fit.
  // False, with the fit unchanged, unless there are at least two.
  bool add_clear_peaks(Fit& fit, const std::vector<Peak>& peaks, int room) {
    if (!work_.clean_spectrum() || peaks.size() < 2) return false;
    work_.projection.fit(fit.support);
    trial_.support = fit.support;
    for (const Peak& peak : peaks) {
      if (trial_.count() == fit.count() + room || peak.gain < kClearShare * peaks[0].gain) break;
      const auto near = [&](const Component& other) {
        return work_.geometry.distance(other.at, peak.at) < kCrowdedCells;
      };
      if (work_.clearance(peak.at) < kCrowdedCells ||
          std::any_of(trial_.support.begin() + fit.count(), trial_.support.end(), near)) {
        break;
      }
      trial_.support.push_back({peak.at});
    }
    if (trial_.count() < fit.count() + 2 || !work_.ije.refine(trial_, kRough)) return false;
    std::swap(fit, trial_);
    return true;
  }

 private:
  // Whether the best start has gained far more than noise and left none in any lobe. Other starts
  // would then only come to the same fit.
  bool is_settled(double before) {
    if (!std::isfinite(best_.cost)) return false;
    const double noise = work_.problem.noise_from(best_.cost, best_.count());
    if (before - best_.cost < kSettledGain * noise) return false;
    const auto& projection = work_.linearised(best_);
    for (int k = 0; k < best_.count(); ++k) {
      if (projection.misfit(k) > kSettledMisfit * noise) return false;
    }
    return true;
  }

  // An upper bound on the residual's peaks around a place.
  double nearby_gain(const std::vector<Peak>& peaks, Point at) const {
    if (!work_.clean_spectrum()) return peaks[0].gain;
    for (const Peak& peak : peaks) {
      if (work_.geometry.distance(peak.at, at) < kNeighbourCells) return peak.gain;
    }
    return peaks.back().gain;
  }

  bool try_trial() {
    if (!work_.ije.refine(trial_, kRough, best_.cost)) return false;
    if (trial_.cost < best_.cost) std::swap(best_, trial_);
    return true;
  }

  Point shifted(Point from, Point step, double share) const {
    return work_.problem.domain.nearest({from[0] + share * step[0], from[1] + share * step[1]});
  }

  // A vector one cell long.
  Point one_cell(Point direction) const {
    const double cells = work_.geometry.cells(direction);
    return cells > 0 ? Point{direction[0] / cells, direction[1] / cells} : Point{};
  }

  void try_place(const Fit& fit, Point at) {
    const Domain& domain = work_.problem.domain;
    const Point cell = one_cell({1, 0});
    if (work_.problem.real) {
      // At 0 and at Nyquist a tone meets its image, and the cost has no slope to follow.
      const double margin = std::min(kSplitCells * cell[0], (domain.high[0] - domain.low[0]) / 2);
      at[0] = std::clamp(at[0], domain.low[0] + margin * 0.99, domain.high[0] - margin * 0.99);
    }
    // A peak on top of a fitted atom is stepped aside.
    for (const double cells : {0.0, kSplitCells, -kSplitCells}) {
      trial_.support = fit.support;
      trial_.support.push_back({shifted(at, cell, cells)});
      if (try_trial()) return;
    }
  }

  void try_splits(const Fit& fit, int k) {
    const Point at = fit.support[k].at;
    const Point first = one_cell({1, 0}), second = one_cell({0, 1});
    const auto split_along = [&](Point direction) {
      const Point cell = one_cell(direction);
      trial_.support = fit.support;
      trial_.support[k].at = shifted(at, cell, -kSplitCells);
      trial_.support.push_back({shifted(at, cell, kSplitCells)});
      try_trial();
    };
    if (work_.problem.domain.shape == Shape::ring) return split_along({-at[1], at[0]});
    split_along(first);
    if (Atoms::kAxes == 1) return;
    split_along(second);
    split_along({first[0], second[1]});
    split_along({first[0], -second[1]});
  }

  void try_between(const Fit& fit, int k, int other) {
    const Point gap = work_.geometry.difference(fit.support[other].at, fit.support[k].at);
    if (work_.geometry.cells(gap) > kNeighbourCells) return;
    trial_.support = fit.support;
    trial_.support.push_back({shifted(fit.support[k].at, gap, 0.5)});
    try_trial();
  }

  Workspace<Atoms>& work_;
  std::vector<double> hidden_;
  Fit best_, trial_;
};

}  // namespace ampctls
