#include "search/detector.hpp"

#include <limits>

namespace ampctls {
namespace {

// std::lgamma writes a global, so it cannot be used from several threads.
double log_gamma(double value) {
  int sign = 0;
  return lgamma_r(value, &sign);
}

}  // namespace

Detector::Detector(const Problem& problem, int most)
    : problem_(problem), log_gamma_snapshots_(log_gamma(problem.snapshots)), factors_(most + 1) {
  for (int count = 0; count <= most; ++count) {
    const double dimension = problem.freedom(count) / 2;
    for (int term = 0; term < 3; ++term) {
      const double power = problem.snapshots - 1 + term / 2.0;
      factors_[count][term] = log_gamma(dimension) - log_gamma(std::max(dimension - power, 1e-3));
    }
  }
}

void Detector::measure(const Geometry& geometry) {
  thresholds_.clear();
  const Domain& domain = problem_.domain;
  const auto radians = [&](Point step) { return geometry.cells(step) * kTwoPi / std::sqrt(12.0); };
  const double density =
      square(kTwoPi) *
      std::sqrt(std::max(0.0, geometry.covariance(0, 0) * geometry.covariance(1, 1) -
                                  square(geometry.covariance(0, 1))));
  if (domain.shape == Shape::box) {
    const double width = domain.high[0] - domain.low[0], height = domain.high[1] - domain.low[1];
    corners_ = domain.periodic ? 0 : 1;
    length_ = radians({width, 0}) + corners_ * radians({0, height});
    area_ = density * width * height;
    return;
  }
  constexpr int kSides = 32;
  double perimeter = 0;
  for (int side = 0; side < kSides; ++side) {
    const Complex step = std::polar(kTwoPi * domain.radius() / kSides, kTwoPi * side / kSides);
    perimeter += radians({step.real(), step.imag()});
  }
  const bool disc = domain.shape == Shape::disc;
  corners_ = disc ? 1 : 0;
  length_ = disc ? perimeter / 2 : perimeter;
  area_ = disc ? density * kPi * square(domain.radius()) : 0;
}

double Detector::false_peaks(double gain, double energy, int count) const {
  const double snapshots = problem_.snapshots;
  const double dimension = problem_.freedom(count) / 2;
  const double share = energy > 0 ? gain / energy : 1;
  // The gain in units of the noise power; its mean at any one place is the number of snapshots.
  const double level =
      noise_power_ ? gain / (*noise_power_ * (problem_.real ? 2 : 1)) : share * dimension;
  if (!(gain > 0 && level > snapshots)) return std::numeric_limits<double>::infinity();
  if (!noise_power_ && share >= 1) return 0;

  // level^power exp(-level) / Gamma(L), or its twin on the sphere when the noise is unknown.
  const double log_level = std::log(noise_power_ ? level : share);
  const double log_rest = noise_power_ ? 0 : std::log1p(-share);
  const auto term = [&](int index) {
    const double power = snapshots - 1 + index / 2.0;
    const double decay =
        noise_power_ ? -level : factors_[count][index] + (dimension - power - 1) * log_rest;
    return std::exp(power * log_level + decay - log_gamma_snapshots_);
  };

  double expected = length_ * term(1) / std::sqrt(kPi);
  if (area_ > 0) {
    expected += area_ * std::max(0.0, 2 * term(2) - (2 * snapshots - 1) * term(0)) / kTwoPi;
  }
  // The tail at one place, a sum whose terms fall from its last.
  double tail = 0;
  double summand = corners_ > 0 || length_ < 1 ? term(0) : 0;
  for (double power = snapshots - 1; power >= 0 && summand > 1e-6 * tail; --power) {
    tail += summand;
    summand *= noise_power_ ? power / level : power * (1 - share) / ((dimension - power) * share);
  }
  return std::max(expected + corners_ * tail, tail);
}

double Detector::threshold(double allowed, double energy, int count) {
  const double unit = noise_power_.value_or(energy);
  for (const Threshold& known : thresholds_) {
    if (known.count == count && known.allowed == allowed) return known.gain * unit;
  }
  const std::optional<double> noise_power = noise_power_;
  if (noise_power) noise_power_ = 1;
  double low = 0, high = noise_power ? 8.0 * problem_.snapshots + 400 : 1;
  // Near a share of 1 the rate turns on the last digits.
  for (int halving = 0; halving < 60 && high - low > 1e-4 * std::min(high, std::abs(1 - low));
       ++halving) {
    const double middle = (low + high) / 2;
    (false_peaks(middle, 1, count) > allowed ? low : high) = middle;
  }
  noise_power_ = noise_power;
  thresholds_.push_back({count, allowed, high});
  return high * unit;
}

}  // namespace ampctls
