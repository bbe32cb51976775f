// Gauss-Newton on the directions of plane waves that are to span an array's leading eigenvectors.
#pragma once

#include <optional>

#include "arrays/manifold.hpp"

namespace ampctls::arrays {

struct WaveFit {
  Directions directions;
  std::optional<Complex> coupling;  // each element also hears so much of its neighbours
  Eigen::VectorXd weights;          // of each column: one over its RMS error in an entry

  // What follows from those. Where there are fewer waves than columns, the mixes of the columns
  // that fit worst are left out as strays: a spur, distortion, or what unequal delays leave.
  double cost = HUGE_VAL;
  Matrix basis;                 // orthonormal: the waves, then the strays
  Matrix amplitudes;            // waves x columns, weighted
  Matrix residual;              // weighted
  Eigen::VectorXd kept;         // the share of each column that is no stray
  Eigen::MatrixXd information;  // Fisher's, on each wave's tangents and then on the coupling
  bool converged = false;

  int waves() const { return static_cast<int>(directions.size()); }
  int columns() const { return static_cast<int>(weights.size()); }
  int strays() const { return std::max(columns() - waves(), 0); }
};

// What is left of the columns outside an orthonormal basis.
inline Matrix outside(const Matrix& basis, Matrix columns) {
  columns -= basis.lazyProduct(basis.adjoint().lazyProduct(columns).eval());
  return columns;
}

// How the `atoms` of these directions change along each of their tangents.
Matrix slopes_of(const Manifold& manifold, const Directions& directions, const Matrix& atoms);

// `vectors` has unit columns, of which the fit takes the first. False if waves have merged.
bool refine(const Manifold& manifold, const Matrix& vectors, WaveFit& fit);

}  // namespace ampctls::arrays
