// Least-squares amplitudes for given positions, and how the residual changes as those move.
// Everything comes from the atoms' inner products: no matrix here has a row per sample.
#pragma once

#include <limits>

#include "fit/atoms.hpp"
#include "interruption.hpp"
#include "kernels/small_matrix.hpp"
#include "problem/snapshot.hpp"

namespace ampctls {

// Atoms are ordered: the components, their mirror images if the signal is real, then DC.
// A slot is one coordinate of one component: component * kAxes + axis.
template <class Atoms>
class Projection {
 public:
  using Scalar = typename Atoms::Scalar;
  static constexpr int kAxes = Atoms::kAxes;

  Projection(const Problem& problem, const Geometry& geometry, const Snapshot& snapshot, int most)
      : problem_(problem),
        geometry_(geometry),
        snapshot_(snapshot),
        most_(problem.atoms_for(most)),
        atoms_(problem, geometry, most_),
        overlaps_(most_, most_),
        gram_(most_, most_),
        inverse_(most_, most_),
        absorbed_(most_ * kAxes, most_),
        factor_(most_),
        matches_(problem.columns(), most_),
        leftovers_(problem.columns(), most_),
        amplitudes_(problem.columns(), most_),
        gauss_newton_(most_ * kAxes, most_ * kAxes),
        newton_(most_ * kAxes, most_ * kAxes),
        pull_(most_ * kAxes),
        residual_(problem.length, problem.columns()) {
    places_.reserve(most_);
  }

  // Call when the snapshot or the geometry has changed.
  void forget() { count_ = -1; }

  // Fits the amplitudes. False if two atoms are too alike to be told apart.
  bool fit(const Support& support) {
    if (is_current(support)) return true;
    place(support);
    note_work(size() *
              (size() * (size() + (std::is_same_v<Scalar, double> ? 0.0 : problem_.length)) +
               problem_.length + 200.0));
    linearised_ = has_residual_ = false;
    if (!factor_gram()) {
      forget();
      return false;
    }
    cost_ = snapshot_.energy();
    double own_energy = 0;
    for (int c = 0; c < snapshot_.columns(); ++c) {
      Complex* amplitudes = amplitudes_[c];
      for (int i = 0; i < size(); ++i) {
        matches_[c][i] = atoms_.with_data(i, snapshot_[c]);
        amplitudes[i] = matches_[c][i].value;
      }
      factor_.solve(amplitudes);
      for (int i = 0; i < size(); ++i) {
        cost_ -= std::real(std::conj(matches_[c][i].value) * amplitudes[i]);
        own_energy += std::norm(amplitudes[i]) * problem_.length;
      }
    }
    rounding_ = 4e-16 * (problem_.length + 16) * std::max(own_energy, snapshot_.energy());
    cost_ = std::max(cost_, 0.0);
    return true;
  }

  // The residual's energy as a difference of large numbers, good to rounding().
  double cost() const { return cost_; }
  double rounding() const { return rounding_; }

  int size() const { return static_cast<int>(places_.size()); }
  Point place(int atom) const { return places_[atom]; }
  Complex amplitude(int atom, int column) const { return amplitudes_[column][atom]; }
  Scalar overlap(int i, int j) const { return overlaps_[i][j].value; }
  const Atoms& atoms() const { return atoms_; }

  // Summed over the snapshots: conj(amplitude i) * amplitude j.
  Complex coherence(int i, int j) const {
    Complex sum = 0;
    for (int c = 0; c < snapshot_.columns(); ++c) {
      sum += std::conj(amplitudes_[c][i]) * amplitudes_[c][j];
    }
    return sum;
  }
  double power(int atom) const { return coherence(atom, atom).real(); }

  // The residual sample by sample; returns its energy, which is exact.
  double form_residual() {
    if (has_residual_) return residual_energy_;
    const int stride = residual_.stride();
    residual_energy_ = 0;
    for (int c = 0; c < snapshot_.columns(); ++c) {
      std::copy_n(snapshot_[c].re, 2 * stride, residual_[c].re);
      for (int i = 0; i < size(); ++i) atoms_.add(i, -amplitudes_[c][i], residual_[c]);
      residual_energy_ += kernels::energy(residual_[c], stride);
    }
    has_residual_ = true;
    return residual_energy_;
  }
  const PlanarColumns& residual() const { return residual_; }

  // Everything below needs this call first.
  void linearise() {
    if (linearised_) return;
    linearised_ = true;
    factor_.invert(inverse_);
    find_leftovers();
    const int moving = size() - problem_.fit_dc;
    for (int slot = 0; slot < moving * kAxes; ++slot) {
      Scalar* absorbed = absorbed_[slot];
      for (int k = 0; k < size(); ++k) absorbed[k] = conjugate(slope(slot, k));
      factor_.solve(absorbed);
      for (int other = 0; other <= slot; ++other) find_curvature(slot, other);
    }
    if (problem_.real) fold_mirrors();
  }

  // Minus half the cost's gradient, and half its Hessian without and with the residual's terms.
  double pull(int slot) const { return pull_[slot]; }
  double gauss_newton(int slot, int other) const { return gauss_newton_[slot][other]; }
  double newton(int slot, int other) const { return newton_[slot][other]; }

  Scalar inverse_gram(int i, int j) const { return inverse_[j][i]; }

  // The part of a slot's derivative that the atoms can imitate, as their coefficients.
  Scalar absorbed(int slot, int atom) const { return absorbed_[slot][atom]; }

  // How much the cost would rise without this component, the others staying where they are.
  double worth(int k) const {
    return power(k) / std::real(inverse_[k][k]) * (problem_.real ? 2 : 1);
  }

  // The least worth among the components from `first` on.
  double least_worth(int first = 0) const {
    double least = std::numeric_limits<double>::infinity();
    for (int k = first; k < count_; ++k) least = std::min(least, worth(k));
    return least;
  }

  // The residual's energy along this component's first two derivatives: what a second component
  // hiding in its lobe leaves behind.
  double misfit(int k) const {
    double energy = 0;
    for (int axis = 0; axis < kAxes; ++axis) {
      const double second = geometry_.covariance(axis, axis);
      const double fourth = geometry_.fourth_moment(axis) - square(second);
      for (int c = 0; c < snapshot_.columns(); ++c) {
        const auto& left = leftovers_[c][k];
        if (second > 0) energy += std::norm(left.slope[axis]) / (square(kTwoPi) * second);
        if (fourth > 1e-9 * square(second)) {
          energy += std::norm(left.bend[2 * axis]) / (square(square(kTwoPi)) * fourth);
        }
      }
    }
    return energy / problem_.length * (problem_.real ? 2 : 1);
  }

  // For a tone, the most of that along a decay or a drift alone.
  double largest_misfit(int k) const {
    const double second = geometry_.covariance(0, 0),
                 fourth = geometry_.fourth_moment(0) - square(second);
    const auto& left = leftovers_[0][k];
    const Complex bend = left.bend[0] * std::conj(amplitudes_[0][k]);
    const double bent = square(bend.imag()) / power(k);
    return std::max(std::norm(left.slope[0]) / second, bent / (square(kTwoPi) * fourth)) /
           (square(kTwoPi) * problem_.length);
  }

 private:
  // Atoms about a hundredth of a cell apart, and sets whose Gram matrix has lost ten digits.
  static constexpr double kMostCoherence = 1 - 2e-4;
  static constexpr double kLeastPivot = 1e-10;

  bool is_current(const Support& support) const {
    if (count_ != static_cast<int>(support.size())) return false;
    for (int k = 0; k < count_; ++k) {
      if (support[k].at != places_[k]) return false;
    }
    return true;
  }

  void place(const Support& support) {
    count_ = static_cast<int>(support.size());
    places_.clear();
    for (const Component& component : support) places_.push_back(component.at);
    for (int k = 0; problem_.real && k < count_; ++k) places_.push_back({-places_[k][0], 0});
    if (problem_.fit_dc) places_.push_back({0, 0});
    atoms_.place(places_);
  }

  bool factor_gram() {
    const double limit = kMostCoherence * square(problem_.length);
    for (int i = 0; i < size(); ++i) {
      for (int j = 0; j <= i; ++j) {
        auto products = atoms_.with_atom(i, j);
        overlaps_[i][j] = products;
        gram_[i][j] = products.value;
        if (i == j) continue;
        if (std::norm(products.value) > limit) return false;
        products.value = conjugate(products.value);
        for (Scalar& entry : products.slope) entry = -conjugate(entry);
        for (Scalar& entry : products.bend) entry = conjugate(entry);
        overlaps_[j][i] = products;
      }
    }
    return factor_.factor(gram_, size(), kLeastPivot);
  }

  Scalar slope(int slot, int atom) const {
    return overlaps_[slot / kAxes][atom].slope[slot % kAxes];
  }

  void find_leftovers() {
    std::fill_n(pull_.begin(), size() * kAxes, 0.0);
    for (int c = 0; c < snapshot_.columns(); ++c) {
      const Complex* amplitudes = amplitudes_[c];
      for (int i = 0; i < size(); ++i) {
        auto left = matches_[c][i];
        for (int j = 0; j < size(); ++j) {
          const auto& overlap = overlaps_[i][j];
          for (int u = 0; u < kAxes; ++u) left.slope[u] -= overlap.slope[u] * amplitudes[j];
          for (int u = 0; u < 2 * kAxes - 1; ++u) left.bend[u] -= overlap.bend[u] * amplitudes[j];
        }
        leftovers_[c][i] = left;
        for (int u = 0; u < kAxes; ++u) {
          pull_[i * kAxes + u] += std::real(std::conj(amplitudes[i]) * left.slope[u]);
        }
      }
    }
  }

  // Variable projection: the amplitudes are eliminated, so they follow every move.
  void find_curvature(int slot, int other) {
    const int i = slot / kAxes, u = slot % kAxes, j = other / kAxes, v = other % kAxes;
    Scalar outside = overlaps_[i][j].bend[u + v];
    for (int k = 0; k < size(); ++k) outside -= slope(slot, k) * absorbed_[other][k];
    double first_order = 0, from_residual = 0;
    for (int c = 0; c < snapshot_.columns(); ++c) {
      const Complex a_i = amplitudes_[c][i], a_j = amplitudes_[c][j];
      const Complex e_i = leftovers_[c][i].slope[u], e_j = leftovers_[c][j].slope[v];
      first_order += std::real(std::conj(a_i) * (outside * a_j));
      from_residual +=
          std::real(std::conj(e_i) * (absorbed_[other][i] * a_j - inverse_[j][i] * e_j) +
                    std::conj(e_j) * (absorbed_[slot][j] * a_i));
      if (i == j) from_residual += std::real(std::conj(a_i) * leftovers_[c][i].bend[u + v]);
    }
    gauss_newton_[slot][other] = gauss_newton_[other][slot] = first_order;
    newton_[slot][other] = newton_[other][slot] = first_order + from_residual;
  }

  // A mirror image moves against its component.
  void fold_mirrors() {
    for (int i = 0; i < count_; ++i) {
      pull_[i] -= pull_[count_ + i];
      for (SmallMatrix<double>* matrix : {&gauss_newton_, &newton_}) {
        double* row = (*matrix)[i];
        const double* mirror = (*matrix)[count_ + i];
        for (int j = 0; j < count_; ++j) row[j] += mirror[count_ + j] - mirror[j] - row[count_ + j];
      }
    }
  }

  const Problem& problem_;
  const Geometry& geometry_;
  const Snapshot& snapshot_;
  int most_, count_ = -1;
  Atoms atoms_;
  std::vector<Point> places_;
  SmallMatrix<Products<Scalar, kAxes>> overlaps_;
  SmallMatrix<Scalar> gram_, inverse_, absorbed_;
  Cholesky<Scalar> factor_;
  SmallMatrix<Products<Complex, kAxes>> matches_, leftovers_;  // with the data; with the residual
  SmallMatrix<Complex> amplitudes_;
  SmallMatrix<double> gauss_newton_, newton_;
  std::vector<double> pull_;
  PlanarColumns residual_;
  double cost_ = 0, rounding_ = 0, residual_energy_ = 0;
  bool linearised_ = false, has_residual_ = false;
};

}  // namespace ampctls
