#include "problem/geometry.hpp"

namespace ampctls {

bool is_evenly_spaced(const double* phase, int length, int axes) {
  if (axes != 1) return false;
  for (int m = 1; m < length; ++m) {
    if (phase[m] - phase[0] != m) return false;
  }
  return true;
}

Geometry::Geometry(const Problem& problem) : length_(problem.length), axes_(problem.axes) {
  for (auto& column : columns_) column.resize(padded(length_));
}

void Geometry::assign(const double* phase) {
  evenly_spaced_ = is_evenly_spaced(phase, length_, axes_);
  on_lattice_ = true;
  for (int m = 0; m < length_ && !evenly_spaced_; ++m) {
    const double step = phase[m * axes_] - phase[0];
    on_lattice_ = on_lattice_ && step == std::rint(step);
  }
  for (int axis = 0; axis < axes_; ++axis) {
    auto& column = columns_[axis];
    double sum = 0, least = 0, most = 0, fourth = 0;
    for (int m = 0; m < length_; ++m) {
      column[m] = phase[m * axes_ + axis] - phase[axis];
      sum += column[m];
      least = std::min(least, column[m]);
      most = std::max(most, column[m]);
    }
    const double centre = sum / length_;
    for (int m = 0; m < length_; ++m) {
      column[m] -= centre;
      fourth += square(square(column[m]));
    }
    mean_[axis] = phase[axis] + centre;
    extent_[axis] = most - least;
    fourth_moment_[axis] = fourth / length_;
  }
  covariance_ = {};
  for (int m = 0; m < length_; ++m) {
    covariance_[0] += square(columns_[0][m]);
    covariance_[1] += columns_[0][m] * columns_[1][m];
    covariance_[2] += square(columns_[1][m]);
  }
  for (double& entry : covariance_) entry /= length_;
}

}  // namespace ampctls
