// Matrices of a few rows, for the inner loop. At one to eight components a general library's
// dispatch on run-time sizes costs more than the arithmetic.
#pragma once

#include "problem/types.hpp"

namespace ampctls {

inline double conjugate(double value) { return value; }
inline Complex conjugate(Complex value) { return std::conj(value); }

// Row-major, allocated once at its largest size.
template <class T>
class SmallMatrix {
 public:
  SmallMatrix(int rows, int columns)
      : stride_(std::max(columns, 1)), values_(std::max(rows, 1) * stride_) {}
  T* operator[](int row) { return values_.data() + row * stride_; }
  const T* operator[](int row) const { return values_.data() + row * stride_; }

 private:
  std::ptrdiff_t stride_;
  std::vector<T> values_;
};

// L D L^H of a Hermitian positive definite matrix.
template <class T>
class Cholesky {
 public:
  explicit Cholesky(int largest)
      : lower_(largest, largest), scaled_(largest), reciprocal_(largest) {}

  int largest() const { return static_cast<int>(scaled_.size()); }

  // Reads the lower triangle. Fails if a pivot is at most `least` times its diagonal entry.
  template <class Matrix>
  bool factor(const Matrix& matrix, int size, double least) {
    size_ = size;
    for (int i = 0; i < size; ++i) {
      T* row = lower_[i];
      const double diagonal = std::real(matrix[i][i]);
      double pivot = diagonal;
      for (int j = 0; j < i; ++j) {
        T sum = matrix[i][j];
        for (int k = 0; k < j; ++k) sum -= scaled_[k] * conjugate(lower_[j][k]);
        scaled_[j] = sum;
        row[j] = sum * reciprocal_[j];
        pivot -= std::real(sum * conjugate(row[j]));
      }
      if (!(diagonal > 0 && pivot > least * diagonal)) return false;
      reciprocal_[i] = 1 / pivot;
    }
    return true;
  }

  template <class U>
  void solve(U* vector) const {
    for (int i = 1; i < size_; ++i) {
      U sum = vector[i];
      for (int k = 0; k < i; ++k) sum -= lower_[i][k] * vector[k];
      vector[i] = sum;
    }
    for (int i = size_ - 1; i >= 0; --i) {
      U sum = vector[i] * reciprocal_[i];
      for (int k = size_ - 1; k > i; --k) sum -= conjugate(lower_[k][i]) * vector[k];
      vector[i] = sum;
    }
  }

  // Row j of `columns` receives column j of the inverse.
  template <class Matrix>
  void invert(Matrix& columns) const {
    // Column j is 0 above row j until the way back, and its upper part mirrors the earlier ones.
    for (int j = 0; j < size_; ++j) {
      T* column = columns[j];
      column[j] = 1;
      for (int i = j + 1; i < size_; ++i) {
        T sum = 0;
        for (int k = j; k < i; ++k) sum -= lower_[i][k] * column[k];
        column[i] = sum;
      }
      for (int i = j; i < size_; ++i) column[i] *= reciprocal_[i];
      for (int i = size_ - 1; i > j; --i) {
        const T known = column[i];
        for (int k = j; k < i; ++k) column[k] -= conjugate(lower_[i][k]) * known;
      }
      for (int i = 0; i < j; ++i) column[i] = conjugate(columns[i][j]);
    }
  }

 private:
  SmallMatrix<T> lower_;
  std::vector<T> scaled_;
  std::vector<double> reciprocal_;
  int size_ = 0;
};

}  // namespace ampctls
