// Inner products of atoms a = exp(j 2 pi T g), and of their derivatives, with each other and with
// data. Two families share one interface; the fit is a template over them.
#pragma once

#include "kernels/kernels.hpp"
#include "problem/geometry.hpp"

namespace ampctls {

// For a vector x: a^H x, (da/dg_u)^H x and -(d2a/dg_u dg_v)^H x, the last at index u + v.
template <class T, int Axes>
struct Products {
  T value;
  std::array<T, Axes> slope;
  std::array<T, 2 * Axes - 1> bend;

  static Products from_moments(const Complex* sums) {
    Products products;
    products.value = *sums++;
    for (T& entry : products.slope) {
      entry = {kTwoPi * sums->imag(), -kTwoPi * sums->real()};
      ++sums;
    }
    for (T& entry : products.bend) entry = square(kTwoPi) * *sums++;
    return products;
  }
};

// Any geometry: atoms are stored sample by sample.
template <int Axes>
class StoredAtoms {
 public:
  using Scalar = Complex;
  static constexpr int kAxes = Axes;

  StoredAtoms(const Problem& problem, const Geometry& geometry, int most)
      : length_(problem.length), geometry_(geometry), atoms_(problem.length, most) {}

  void place(const std::vector<Point>& places) {
    for (int i = 0; i < static_cast<int>(places.size()); ++i) {
      kernels::atom(geometry_.column(0), geometry_.column(1), places[i], atoms_.stride(),
                    atoms_[i]);
      atoms_[i].clear(length_, atoms_.stride());
    }
  }

  Products<Complex, Axes> with_data(int i, Planar data) const {
    Complex sums[3 * Axes];
    kernels::moments(atoms_[i], data, geometry_.column(0),
                     Axes == 2 ? geometry_.column(1) : nullptr, atoms_.stride(), sums);
    return Products<Complex, Axes>::from_moments(sums);
  }

  Products<Scalar, Axes> with_atom(int i, int j) const { return with_data(i, atoms_[j]); }

  void add(int i, Complex weight, Planar out) const {
    kernels::add_scaled(atoms_[i], weight, atoms_.stride(), out);
  }

 private:
  int length_;
  const Geometry& geometry_;
  PlanarColumns atoms_;
};

// Evenly spaced samples: an atom is its first block and a ratio, and products between atoms are
// the Dirichlet kernel D(x) = sin(pi M x) / sin(pi x) and its derivatives, which are real.
class ToneAtoms {
 public:
  using Scalar = double;
  static constexpr int kAxes = 1;

  ToneAtoms(const Problem& problem, const Geometry& geometry, int most)
      : length_(problem.length),
        geometry_(geometry),
        turns_(padded(most * (kBlock + kExtras))),
        phasors_(most * (kBlock + kExtras), 1) {
    for (int m = 0; m < length_; ++m) {
      const double angle = square(kTwoPi * (m - (length_ - 1) / 2.0) / length_);
      double term = 1;
      for (int n = 0; n < kSeriesTerms; ++n) {
        series_[n] += term;
        term *= -angle;
      }
    }
    double factorial = 1;
    for (int n = 0; n < kSeriesTerms; ++n) {
      series_[n] /= factorial;
      factorial *= (2 * n + 1) * (2 * n + 2);
    }
  }

  void place(const std::vector<Point>& places) {
    const int count = static_cast<int>(places.size());
    const double* times = geometry_.column(0);
    extras_ = count * kBlock;
    for (int i = 0; i < count; ++i) {
      const double at = places[i][0];
      for (int m = 0; m < kBlock; ++m) turns_[i * kBlock + m] = at * (times[0] + m);
      turns_[extra(i, kRatio)] = at * kBlock;
      turns_[extra(i, kHalfStep)] = at / 2;
      turns_[extra(i, kHalfLength)] = at * length_ / 2;
    }
    kernels::phasors(turns_.data(), padded(count * (kBlock + kExtras)), phasors_[0]);
  }

  Products<Complex, 1> with_data(int i, Planar data) const {
    Complex sums[3];
    kernels::tone_moments(head(i), phasor(i, kRatio), data, geometry_.column(0), padded(length_),
                          sums);
    return Products<Complex, 1>::from_moments(sums);
  }

  Products<Scalar, 1> with_atom(int i, int j) const {
    const double length = length_;
    if (i == j) return {length, {0}, {-2 * series_[1] * square(length)}};
    const Complex narrow = phasor(j, kHalfStep) * std::conj(phasor(i, kHalfStep));
    if (std::abs(narrow.imag()) * length < 0.5) return nearly_equal(i, j);
    const Complex wide = phasor(j, kHalfLength) * std::conj(phasor(i, kHalfLength));
    const double cosecant = 1 / narrow.imag();
    const double value = wide.imag() * cosecant;
    const double slope = kPi * (length * wide.real() - value * narrow.real()) * cosecant;
    const double bend =
        square(kPi) * (square(length) - 1) * value + kTwoPi * narrow.real() * cosecant * slope;
    return {value, {-slope}, {bend}};
  }

  void add(int i, Complex weight, Planar out) const {
    kernels::add_tone(head(i), phasor(i, kRatio), weight, padded(length_), out);
    out.clear(length_, padded(length_));
  }

 private:
  enum Extra { kRatio, kHalfStep, kHalfLength, kExtras };
  static constexpr int kSeriesTerms = 9;

  int extra(int i, Extra which) const { return extras_ + i * kExtras + which; }
  Complex phasor(int i, Extra which) const { return phasors_[0][extra(i, which)]; }
  Planar head(int i) const { return phasors_[0].from(i * kBlock); }

  // The closed form cancels badly here; its Taylor series does not.
  Products<Scalar, 1> nearly_equal(int i, int j) const {
    const double gap = 2 * (turns_[extra(j, kHalfStep)] - turns_[extra(i, kHalfStep)]);
    const double periods = std::rint(gap);
    const double sign = std::llrint(periods) * (length_ - 1) % 2 ? -1 : 1;
    const double bins = (gap - periods) * length_;
    double value = series_[0], slope = 0, bend = 0, power = 1;
    for (int n = 1; n < kSeriesTerms; ++n) {
      bend += series_[n] * (2 * n) * (2 * n - 1) * power;
      slope += series_[n] * (2 * n) * power * bins;
      power *= square(bins);
      value += series_[n] * power;
    }
    return {sign * value, {-sign * slope * length_}, {-sign * bend * square(length_)}};
  }

  int length_, extras_ = 0;
  const Geometry& geometry_;
  AlignedVector<double> turns_;
  PlanarColumns phasors_;
  std::array<double, kSeriesTerms> series_{};  // of D, in powers of the squared gap in bins
};

}  // namespace ampctls
