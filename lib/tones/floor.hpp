// The noise floor: a running median of the geometric means of blocks of bins. It passes over lines,
// and over humps up to four blocks wide, and keeps the edges of filters. Each further scale does
// the same to the last, with blocks four times as wide.
#pragma once

#include "tones/spectrum.hpp"

namespace ampctls::tones {

inline constexpr int kBlockBins = kernels::kMeanPoints / 2;

// Values with room before and after them, which a running median fills as if they lay on a ring.
class Ring {
 public:
  explicit Ring(int size) : size_(size), values_(size + 2 * kMargin) {}
  int size() const { return size_; }
  float* data() { return &values_[kMargin]; }
  float operator[](int index) const { return values_[kMargin + index]; }
  void close();

 private:
  static constexpr int kMargin = 2 * kBlock + 4;
  int size_;
  std::vector<float> values_;
};

class Floor {
 public:
  // Unless it `follows`, the floor is flat whatever the spectrum.
  Floor(const Timeline& timeline, Spectrum& spectrum, bool follows);

  // `white` is the noise power if the noise is white, and `least` the least that is believed.
  void measure(double white, double least);
  void measure_scales();
  // Takes the floor to be flat at this level, whatever was measured.
  void assume_white(double level) { white_ = level, is_assumed_ = true; }

  bool is_white() const { return is_white_; }                             // as measured
  bool is_flat() const { return is_white_ || !follows_ || is_assumed_; }  // as used
  bool is_stated() const { return is_assumed_; }
  double white() const { return white_; }
  int scales() const { return static_cast<int>(wider_.size()) + 1; }
  int blocks() const { return means_.size(); }
  int block_of(double frequency) const {
    const int point = spectrum_.wrapped(static_cast<int>(std::lrint(2 * frequency)));
    return std::min(point / kernels::kMeanPoints, blocks() - 1);
  }

  // The level under one window, in the spectrum's units.
  float under(Window window, int block) const { return levels_[window][block]; }
  float wide(int scale, int block) const;

  // The noise power, and by what factor leakage from afar raises the plain spectrum over it.
  double at(double frequency) const { return is_flat() ? white_ : of_block(block_of(frequency)); }
  double of_block(int block) const;
  // The same without the allowance for edges, which errs upward.
  double unbiased(double frequency) const;
  double leakage(double frequency) const;

 private:
  // An exponential variable's mean over its geometric mean.
  static constexpr float kGeometricBias = 1.781f;

  void follow(Window window);
  void widen(Window window);
  bool is_even(float expected);

  Spectrum& spectrum_;
  const Timeline& timeline_;
  const bool follows_;
  Ring means_;
  std::array<Ring, kWindows> medians_;
  std::array<std::vector<float>, kWindows> levels_;
  std::vector<Ring> wider_;
  double white_ = 0, least_ = 0;
  bool is_white_ = true, is_even_ = true, is_assumed_ = false;
};

}  // namespace ampctls::tones
