// Value types and buffers shared by every stage of the solver.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace ampctls {

using Complex = std::complex<double>;

// A place in parameter space, in turns per unit of the phase matrix. One-dimensional models leave
// the second entry zero.
using Point = std::array<double, 2>;

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kTwoPi = 2 * kPi;

// Sample arrays are padded with zeros to whole blocks, so that kernels need no tail loop.
inline constexpr int kBlock = 8;
constexpr int padded(int length) { return (length + kBlock - 1) / kBlock * kBlock; }

constexpr double square(double value) { return value * value; }

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};
  AlignedAllocator() = default;
  template <class U>
  AlignedAllocator(const AlignedAllocator<U>&) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* block, std::size_t) { ::operator delete(block, kAlignment); }
  friend bool operator==(AlignedAllocator, AlignedAllocator) { return true; }
  friend bool operator!=(AlignedAllocator, AlignedAllocator) { return false; }
};

template <class T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

// Complex samples with the real and imaginary parts in separate arrays, as SIMD wants them.
struct Planar {
  double* re;
  double* im;
  Complex operator[](int index) const { return {re[index], im[index]}; }
  Planar from(int index) const { return {re + index, im + index}; }
  void clear(int first, int last) const {
    std::fill(re + first, re + last, 0.0);
    std::fill(im + first, im + last, 0.0);
  }
};

// Equally long planar vectors in one allocation.
class PlanarColumns {
 public:
  PlanarColumns(int length, int columns)
      : stride_(padded(length)), values_(std::size_t{2} * stride_ * columns) {}
  Planar operator[](int column) const {
    double* start = values_.data() + std::size_t{2} * stride_ * column;
    return {start, start + stride_};
  }
  int stride() const { return stride_; }

 private:
  int stride_;
  mutable AlignedVector<double> values_;
};

// The components of a fit. Refinement leaves a held one where it is.
struct Component {
  Point at{};
  bool held = false;
};
using Support = std::vector<Component>;

}  // namespace ampctls
