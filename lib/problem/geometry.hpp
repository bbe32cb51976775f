// The phase matrix T, centred, and the measures that follow from it.
#pragma once

#include "problem/problem.hpp"

namespace ampctls {

// True if T is one column that rises by exactly 1 per row.
bool is_evenly_spaced(const double* phase, int length, int axes);

class Geometry {
 public:
  explicit Geometry(const Problem& problem);

  // Takes a row-major length x axes matrix. Centring the columns decouples each position from its
  // amplitude's phase, which widens the range from which a real-valued step converges.
  void assign(const double* phase);

  const double* column(int axis) const { return columns_[axis].data(); }
  double mean(int axis) const { return mean_[axis]; }
  double extent(int axis) const { return extent_[axis]; }
  double covariance(int first, int second) const { return covariance_[first + second]; }
  double fourth_moment(int axis) const { return fourth_moment_[axis]; }
  bool on_lattice() const { return on_lattice_; }  // the first column moves in whole steps
  bool evenly_spaced() const { return evenly_spaced_; }

  // Lengths in resolution cells; for evenly spaced samples a cell is one FFT bin.
  double cells(Point step) const {
    return std::sqrt(
        std::max(0.0, 12 * (covariance_[0] * square(step[0]) + covariance_[2] * square(step[1]) +
                            2 * covariance_[1] * step[0] * step[1])));
  }
  Point difference(Point to, Point from) const {
    Point step{to[0] - from[0], to[1] - from[1]};
    if (on_lattice_) step[0] -= std::rint(step[0]);
    return step;
  }
  double distance(Point first, Point second) const { return cells(difference(first, second)); }

 private:
  int length_, axes_;
  std::array<AlignedVector<double>, 2> columns_;
  Point mean_{}, extent_{}, fourth_moment_{};
  std::array<double, 3> covariance_{};
  bool on_lattice_ = false, evenly_spaced_ = false;
};

}  // namespace ampctls
