// Is one more component more than noise?
//
// The best match of noise over a continuous domain is the maximum of a smooth random field. Its
// tail is the field's expected Euler characteristic: one term each for the domain's corners, its
// length and its area, measured in radians of phase change. docs/method.md has the formula.
#pragma once

#include "problem/geometry.hpp"

namespace ampctls {

class Detector {
 public:
  Detector(const Problem& problem, int most);

  void measure(const Geometry& geometry);
  void set_noise_power(std::optional<double> noise_power) { noise_power_ = noise_power; }
  double noise_power() const { return *noise_power_; }
  bool knows_noise() const { return noise_power_.has_value(); }

  // The mean number of noise peaks that remove at least `gain` from a residual of `energy`, when
  // `count` components are already fitted.
  double false_peaks(double gain, double energy, int count) const;

  // The least gain for which false_peaks() is at most `allowed`.
  double threshold(double allowed, double energy, int count);

 private:
  struct Threshold {
    int count;
    double allowed;
    double gain;  // over the noise power if that is known, and over the energy if not
  };

  // Logarithms of the constant factors for the powers L - 1, L - 1/2 and L.
  using Factors = std::array<double, 3>;

  const Problem& problem_;
  std::optional<double> noise_power_;
  double corners_ = 0, length_ = 0, area_ = 0;
  double log_gamma_snapshots_;
  std::vector<Factors> factors_;
  std::vector<Threshold> thresholds_;
};

}  // namespace ampctls
