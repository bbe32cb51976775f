#include "tracking/motion.hpp"

#include <cmath>
#include <limits>

#include "problem/types.hpp"

namespace ampctls::tracking {

double Axis::difference(double from, double to) const {
  const double gap = to - from;
  return period > 0 && std::abs(gap) > period / 2 ? std::remainder(gap, period) : gap;
}

double Axis::wrapped(double value) const {
  if (period <= 0 || (value >= low && value < low + period)) return value;
  return value - period * std::floor((value - low) / period);
}

void Course::begin(const Axis& axis, const Reading& reading) {
  used_ = 0;
  for (const Motion& motion : kMotions) {
    if (motion.reads_rate && !axis.has_rate) break;
    const bool measured = motion.reads_rate && reading.rate_variance > 0;
    const double unknown = motion.moves ? -1 : 0;
    filters_[used_++] = {reading.value,
                         measured ? reading.rate : 0,
                         reading.variance,
                         0,
                         measured ? reading.rate_variance : unknown,
                         measured || reading.rate_variance == 0 ? 0 : -kTrustInRate};
  }
  blend(axis);
}

void Course::predict(const Axis& axis, double seconds, double step) {
  const double steps = seconds / step;
  for (std::size_t n = 0; n < used_; ++n) {
    Filter& filter = filters_[n];
    if (filter.rate_variance < 0) filter.rate_variance = square(kFirstRate * axis.cell / step);
    const double swerve = square(kMotions[n].swerve * axis.cell / step) * steps;
    filter.value += filter.rate * seconds;
    filter.value_variance +=
        seconds * (2 * filter.covariance + seconds * (filter.rate_variance + swerve / 3)) +
        square(kMotions[n].walk * axis.cell) * steps;
    filter.covariance += seconds * (filter.rate_variance + swerve / 2);
    filter.rate_variance += swerve;
  }
  value_ += rate_ * seconds;
}

double Course::cost(const Axis& axis, const Reading& reading) const {
  const double unit = square(axis.cell);
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t n = 0; n < used_; ++n) {
    const Filter& filter = filters_[n];
    if (filter.score < -kFarBehind) continue;
    const double miss = square(axis.difference(filter.value, reading.value)) / unit;
    const double spread =
        std::min(filter.value_variance / unit, square(kWidestPrediction)) + reading.variance / unit;
    if (miss > 50 * (spread + square(kStrayCells))) continue;
    const double usual = (miss / spread + std::log(spread)) / 2;
    const double stray = kStrayCost + miss / square(kStrayCells) / 2 + std::log(kStrayCells);
    least = std::min(least, std::min(usual, stray) - filter.score);
  }
  return least;
}

void Course::update(const Axis& axis, const Reading& reading) {
  double best = -std::numeric_limits<double>::infinity();
  for (std::size_t n = 0; n < used_; ++n) {
    Filter& filter = filters_[n];
    const double miss = axis.difference(filter.value, reading.value);
    double spread = filter.value_variance + reading.variance;
    const double surprise = square(miss) / spread, limit = square(kJumpDeviations);
    // Beyond a jump's size the cost grows slowly, so that one outlier does not unseat a motion.
    const double cost = surprise < limit ? surprise : limit + 2 * std::log(surprise / limit);
    filter.score = kMemory * filter.score - (cost + std::log(spread / square(axis.cell))) / 2;
    if (surprise > limit) {
      filter.value_variance += square(miss);
      spread += square(miss);
    }
    const double gain = filter.value_variance / spread, rate_gain = filter.covariance / spread;
    filter.value += gain * miss;
    filter.rate += rate_gain * miss;
    if (filter.rate_variance > 0) {
      filter.rate_variance = std::max(filter.rate_variance - rate_gain * filter.covariance, 0.0);
    }
    filter.covariance *= reading.variance / spread;
    filter.value_variance *= reading.variance / spread;
    if (kMotions[n].reads_rate && reading.rate_variance > 0) {
      read_rate(filter, reading);
      filter.score += (1 - kMemory) * kTrustInRate;
    }
    best = std::max(best, filter.score);
  }
  for (std::size_t n = 0; n < used_; ++n) filters_[n].score -= best;
  blend(axis);
}

void Course::read_rate(Filter& filter, const Reading& reading) {
  const double miss = reading.rate - filter.rate;
  filter.rate_variance = std::max(filter.rate_variance, 0.0);
  if (square(miss) > square(kJumpDeviations) * (filter.rate_variance + reading.rate_variance)) {
    filter.rate_variance += square(miss);
  }
  const double spread = filter.rate_variance + reading.rate_variance;
  filter.value += filter.covariance / spread * miss;
  filter.rate += filter.rate_variance / spread * miss;
  filter.value_variance = std::max(filter.value_variance - square(filter.covariance) / spread, 0.0);
  filter.covariance *= reading.rate_variance / spread;
  filter.rate_variance *= reading.rate_variance / spread;
}

void Course::blend(const Axis& axis) {
  const double origin = filters_[0].value;
  double total = 0, value = 0, rate = 0;
  for (std::size_t n = 0; n < used_; ++n) {
    const Filter& filter = filters_[n];
    if (filter.score < -kFarBehind) continue;
    const double weight = std::exp(filter.score);
    total += weight;
    value += weight * axis.difference(origin, filter.value);
    rate += weight * filter.rate;
  }
  value_ = axis.wrapped(origin + value / total);
  rate_ = rate / total;
}

}  // namespace ampctls::tracking
