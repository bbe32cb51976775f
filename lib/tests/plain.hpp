// The plain versions that the tests compare against. They call nothing of the solver.
#pragma once

#include <doctest/doctest.h>
#include <cstdint>

#include "tones/tone.hpp"

namespace ampctls::tests {

using Signal = std::vector<Complex>;

// The standard distributions differ between libraries, and so would the tests' margins.
class Random {
 public:
  double uniform(double low = 0, double high = 1);
  double normal();
  Signal noise(int length, double power = 1, bool real = false);

 private:
  std::uint64_t state_ = 1;
};

// Samples in the solver's layout.
class Columns {
 public:
  explicit Columns(int length) : columns_(length, 1) {}
  explicit Columns(const Signal& samples);
  operator Planar() const { return columns_[0]; }
  Signal signal() const;  // with the padding

 private:
  PlanarColumns columns_;
};

// From -1/2 to 1/2.
inline double time_of(int m, int length) { return (m + 0.5) / length - 0.5; }
inline Complex turned(double turns) { return std::polar(1.0, kTwoPi * turns); }

// It has a drift or a decay if that is not zero.
tones::Tone make_tone(double frequency, Complex amplitude, double drift = 0, double decay = 0);
// By the formula in tones/tone.hpp, for a tone that is not keyed.
Signal samples_of(const tones::Tone& tone, int length, bool real = false);

// The sum of samples[m] exp(-j 2 pi frequency m / length).
Complex dft(const Signal& samples, double frequency);
double energy_of(const Signal& samples);
double largest_error(const Signal& a, const Signal& b);
Signal operator+(Signal a, const Signal& b);
Signal operator-(Signal a, const Signal& b);

// Equal to whatever is within this share of `value`.
inline doctest::Approx within(double share, double value) {
  return doctest::Approx(value).epsilon(share).scale(0);
}

}  // namespace ampctls::tests
