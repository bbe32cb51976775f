#include "arrays/wave_fit.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "interruption.hpp"

namespace ampctls::arrays {
namespace {

Matrix coupled(const Manifold& manifold, const WaveFit& fit, Matrix columns) {
  if (fit.coupling) columns += *fit.coupling * (manifold.neighbours() * columns).eval();
  return columns;
}

// Fits the amplitudes and the strays. Returns the ideal atoms.
Matrix project(const Manifold& manifold, const Matrix& vectors, WaveFit& fit) {
  const int waves = fit.waves(), strays = fit.strays();
  const Matrix atoms = manifold.atoms(fit.directions);
  fit.basis.resize(atoms.rows(), waves + strays);
  fit.basis.leftCols(waves) = coupled(manifold, fit, atoms);
  fit.residual = vectors.leftCols(fit.columns()) * fit.weights.asDiagonal();
  fit.amplitudes.resize(waves, fit.columns());
  fit.cost = HUGE_VAL;
  Matrix triangle = Matrix::Zero(waves, waves);
  for (int k = 0; k < waves; ++k) {
    auto own = fit.basis.col(k);
    for (int j = 0; j < k; ++j)
      own -= (triangle(j, k) = fit.basis.col(j).dot(own)) * fit.basis.col(j);
    const double size = own.norm();
    if (!(size > 1e-3)) return atoms;
    triangle(k, k) = size, own /= size;
    for (int c = 0; c < fit.columns(); ++c)
      fit.residual.col(c) -= (fit.amplitudes(k, c) = own.dot(fit.residual.col(c))) * own;
  }
  for (int k = waves - 1; k >= 0; --k) {
    for (int j = k + 1; j < waves; ++j)
      fit.amplitudes.row(k) -= triangle(k, j) * fit.amplitudes.row(j);
    fit.amplitudes.row(k) /= triangle(k, k).real();
  }
  fit.kept.setOnes(fit.columns());
  if (strays > 0) {
    const Eigen::SelfAdjointEigenSolver<Matrix> eigen(
        fit.residual.adjoint().lazyProduct(fit.residual));
    const Matrix mixes = eigen.eigenvectors().rightCols(strays),
                 left = fit.residual.lazyProduct(mixes);
    for (int n = 0; n < strays; ++n) fit.basis.col(waves + n) = left.col(n).normalized();
    fit.residual -= left.lazyProduct(mixes.adjoint());
    fit.amplitudes -= fit.amplitudes.lazyProduct(mixes).eval().lazyProduct(mixes.adjoint());
    fit.kept -= mixes.rowwise().squaredNorm();
  }
  fit.cost = fit.residual.squaredNorm();
  return atoms;
}

// Sets the information, and returns the gradient of the log-likelihood.
Eigen::VectorXd linearise(const Manifold& manifold, const Matrix& atoms, WaveFit& fit) {
  const int each = manifold.parameters(), moving = each * fit.waves(), channels = atoms.rows();
  const Matrix slopes =
      outside(fit.basis, coupled(manifold, fit, slopes_of(manifold, fit.directions, atoms)));
  Matrix jacobian(channels * fit.columns(), moving + (fit.coupling ? 2 : 0));
  const Matrix heard =
      fit.coupling ? outside(fit.basis, (manifold.neighbours() * atoms).lazyProduct(fit.amplitudes))
                   : Matrix();
  for (int c = 0; c < fit.columns(); ++c) {
    auto rows = jacobian.middleRows(c * channels, channels);
    for (int n = 0; n < moving; ++n) rows.col(n) = fit.amplitudes(n / each, c) * slopes.col(n);
    if (fit.coupling)
      rows.col(moving) = heard.col(c), rows.col(moving + 1) = Complex(0, 1) * heard.col(c);
  }
  // Real and imaginary parts count alike, so the products are those of real vectors.
  const Eigen::Map<const Eigen::MatrixXd> parts(reinterpret_cast<const double*>(jacobian.data()),
                                                2 * jacobian.rows(), jacobian.cols());
  const Eigen::Map<const Eigen::VectorXd> left(reinterpret_cast<const double*>(fit.residual.data()),
                                               parts.rows());
  note_work(1.0 * parts.size() * parts.cols());
  fit.information = 2 * parts.transpose().lazyProduct(parts);
  return 2 * parts.transpose().lazyProduct(left);
}

}  // namespace

Matrix slopes_of(const Manifold& manifold, const Directions& directions, const Matrix& atoms) {
  const int each = manifold.parameters();
  Matrix slopes(atoms.rows(), each * atoms.cols());
  for (int n = 0; n < slopes.cols(); ++n) {
    const Direction tangent = manifold.tangent(directions[n / each], n % each);
    slopes.col(n) = Complex(0, 1) * manifold.slope(tangent).cwiseProduct(atoms.col(n / each));
  }
  return slopes;
}

bool refine(const Manifold& manifold, const Matrix& vectors, WaveFit& fit) {
  Matrix atoms = project(manifold, vectors, fit);
  if (fit.cost == HUGE_VAL) return false;
  const int each = manifold.parameters();
  Eigen::VectorXd pull = linearise(manifold, atoms, fit);
  WaveFit trial = fit;
  double damping = 1e-6;
  for (int step = 0; step < kMostSteps; ++step) {
    Eigen::MatrixXd damped = fit.information;
    damped.diagonal().array() +=
        damping * (damped.diagonal().array() + 1e-3 * damped.trace()) + 1e-30;
    // A wave on the horizon that is pulled under it can only slide along it.
    for (int k = 0; k < fit.waves(); ++k) {
      if (manifold.is_on_horizon(fit.directions[k]) && pull[2 * k + 1] < 0)
        damped(2 * k + 1, 2 * k + 1) = 1e200;
    }
    const Eigen::VectorXd move = damped.llt().solve(pull);
    fit.converged = !(move.dot(pull) > kSettled * fit.cost + 1e-24 * fit.weights.squaredNorm());
    if (fit.converged) break;
    for (int k = 0; k < fit.waves(); ++k) {
      Direction at = fit.directions[k];
      for (int n = 0; n < each; ++n)
        at += move[each * k + n] * manifold.tangent(fit.directions[k], n);
      trial.directions[k] = manifold.nearest(at);
    }
    if (fit.coupling)
      trial.coupling = *fit.coupling + Complex(move.tail<2>()[0], move.tail<2>()[1]);
    atoms = project(manifold, vectors, trial);
    if (trial.cost < fit.cost) {
      std::swap(fit, trial);
      pull = linearise(manifold, atoms, fit);
      damping /= 10;
    } else {
      damping = std::max(10 * damping, 0.1);
    }
  }
  return true;
}

}  // namespace ampctls::arrays
