// One quantity of one track: a bank of Kalman filters, weighed by how well each has predicted.
#pragma once

#include "tracking/track_heuristics.hpp"

namespace ampctls::tracking {

struct Axis {
  double cell = 1;
  double low = 0, period = 0;  // values repeat from `low` on, unless the period is 0
  bool has_rate = false;       // snapshots may measure its rate of change

  double difference(double from, double to) const;
  double wrapped(double value) const;
};

struct Reading {
  double value, variance;
  double rate, rate_variance;  // the latter is 0 if there is no rate
};

class Course {
 public:
  void begin(const Axis& axis, const Reading& reading);
  void predict(const Axis& axis, double seconds, double step);
  double cost(const Axis& axis, const Reading& reading) const;
  void update(const Axis& axis, const Reading& reading);

  double value() const { return value_; }
  double rate() const { return rate_; }

 private:
  struct Filter {
    double value, rate;
    double value_variance, covariance, rate_variance;  // the last is negative until time has passed
    double score;                                      // 0 for the best, and else negative
  };

  static void read_rate(Filter& filter, const Reading& reading);
  void blend(const Axis& axis);

  std::array<Filter, kMotions.size()> filters_{};
  std::size_t used_ = 0;
  double value_ = 0, rate_ = 0;
};

}  // namespace ampctls::tracking
