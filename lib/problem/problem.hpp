// What is asked of the solver: y[m, l] = sum_k a[k, l] exp(j 2 pi T[m, :] . g[k]) + noise.
#pragma once

#include <optional>

#include "problem/domain.hpp"

namespace ampctls {

struct Problem {
  int length = 0;     // M
  int axes = 1;       // columns of T
  int snapshots = 1;  // L
  Domain domain;
  bool real = false;    // every component has a mirror image at -g
  bool fit_dc = false;  // a fixed atom at g = 0 is fitted and not reported
  // For tones: T holds whole numbers from 0 up to this span of times. Otherwise 0.
  int span = 0;
  bool has_band = false;      // the domain is the part of the spectrum to report, not all of it
  std::vector<Point> starts;  // where components are expected, the surest first

  int parameters_each() const { return domain.shape == Shape::ring ? 1 : axes; }
  int atoms_for(int count) const { return count * (real ? 2 : 1) + fit_dc; }
  int columns() const { return std::min(snapshots, length); }

  // Real degrees of freedom that a fit of `count` components leaves in the residual.
  double freedom(int count) const {
    const double per_sample = real ? 1 : 2;
    return per_sample * (length - atoms_for(count)) * snapshots - count * parameters_each();
  }

  // The noise power per sample that a residual of this energy implies.
  double noise_from(double energy, int count) const {
    return energy * (real ? 1 : 2) / freedom(count);
  }
};

struct Options {
  int count = 1;  // how many components, or the most allowed if choose_count
  bool choose_count = false;
  double false_alarm = 1e-3;
  std::optional<double> noise_power;
  double dynamic_range = 1e6;  // a power ratio
  bool follow_floor = false;   // of tones: the noise need not be white, and may hold impulses
  bool steady = true;          // of tones: none drifts, decays or is keyed

  bool is_plain() const { return steady && !follow_floor; }
};

}  // namespace ampctls
