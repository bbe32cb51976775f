// The residual's spectrum, at two points per bin. Powers are such that white noise has its power
// per sample, and a tone its energy; they are stored as shares of `unit`.
#pragma once

#include "kernels/fft.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

enum Window { kRectangular, kHann, kWindows };

class Spectrum {
 public:
  explicit Spectrum(const Timeline& timeline);

  // Takes samples of this energy, and returns them in single precision with a mean power of 1.
  const std::complex<float>* load(Planar samples, double energy);
  // Transforms those that the timeline counts.
  void transform();
  // Follows from the transform by a convolution of three taps.
  void apply_hann();

  int points() const { return fft_.size(); }
  double unit() const { return unit_; }
  float top() const { return top_; }
  // Also valid one point before the first and after the last.
  const float* power(Window window) const { return &power_[window][1]; }
  int wrapped(int point) const {
    return point >= 0 && point < points() ? point : (point % points() + points()) % points();
  }
  Complex point(int index) const { return Complex(bins_[wrapped(index)]) * amplitude_; }
  Complex bin(int index) const { return point(2 * index); }

 private:
  const Timeline& timeline_;
  Fft fft_;
  const std::complex<float>* bins_ = nullptr;
  std::array<std::vector<float>, kWindows> power_;
  double unit_ = 0, amplitude_ = 0;
  float top_ = 0;
  bool has_hann_ = false;
};

}  // namespace ampctls::tones
