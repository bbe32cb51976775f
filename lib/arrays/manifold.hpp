// An array's response to a plane wave, over the directions in which one may lie.
#pragma once

#include <Eigen/Core>

#include "arrays/array_heuristics.hpp"

namespace ampctls::arrays {

using Direction = Eigen::Vector3d;  // direction cosines; those that the array lacks are 0
using Directions = std::vector<Direction>;
using Matrix = Eigen::MatrixXcd;

// A dome and a sphere are for elements that differ in height, and so may a ring's.
enum class Sky { line, ring, disc, dome, sphere };

struct Field {
  Sky sky = Sky::line;
  double low = -1, high = 1;  // a line's ends; `high` is also a ring's radius
  bool periodic = false;      // a line repeats with period 1
};

class Manifold {
 public:
  Manifold(Field field, int channels) : field_(field), places_(channels, 3) {}

  // A row-major channels x axes matrix, in wavelengths.
  void assign(const double* places, int axes);

  int channels() const { return static_cast<int>(places_.rows()); }
  int parameters() const { return field_.sky == Sky::line || field_.sky == Sky::ring ? 1 : 2; }
  double volume() const;
  // A step's length in resolution cells.
  double cells(const Direction& step) const { return std::sqrt(step.dot(moments_ * step)); }

  Matrix atoms(const Directions& directions) const;
  // The radians that each element's phase turns along a tangent.
  Eigen::VectorXd slope(const Direction& tangent) const { return kTwoPi * places_ * tangent; }
  // The first runs along the azimuth, and the second toward the zenith.
  Direction tangent(const Direction& at, int which) const;
  bool is_on_horizon(const Direction& at) const;
  Direction nearest(Direction at) const;
  // 1 between each element and its nearest neighbours, and 0 elsewhere.
  const Eigen::MatrixXd& neighbours() const { return neighbours_; }

  // Up to `wanted` separate directions at which one more wave would take the most from `residual`,
  // beside the orthonormal columns of `basis`.
  Directions peaks(const Matrix& residual, const Matrix& basis, int wanted);
  // The energy that a beamformer passes of these columns, toward each point of the grid.
  const std::vector<double>& beams(const Matrix& columns) { return scan(columns, gain_), gain_; }
  const Directions& grid() const { return grid_; }
  // So many directions, spread over the whole field.
  Directions spread(int count) const;

 private:
  void lay_grid();
  void scan(const Matrix& columns, std::vector<double>& power);

  Field field_;
  Eigen::MatrixX3d places_;  // centred
  Eigen::Matrix3d moments_;
  Eigen::MatrixXd neighbours_;
  std::vector<double> given_, gain_, taken_, dots_;
  Directions grid_;
  AlignedVector<float> grid_atoms_, probe_;  // real parts, then imaginary ones
};

}  // namespace ampctls::arrays
