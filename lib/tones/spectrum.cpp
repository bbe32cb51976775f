#include "tones/spectrum.hpp"

#include <utility>

namespace ampctls::tones {

Spectrum::Spectrum(const Timeline& timeline) : timeline_(timeline) {
  fft_.resize(2 * timeline.length);
  for (auto& power : power_) power.resize(points() + 2);
}

const std::complex<float>* Spectrum::load(Planar samples, double energy) {
  unit_ = energy / timeline_.length;
  kernels::interleave(samples, 1 / std::sqrt(unit_), timeline_.length, fft_.input());
  return fft_.input();
}

void Spectrum::transform() {
  for (int m = 0; m < timeline_.length && timeline_.has_gaps(); ++m) {
    if (timeline_.weights[m] == 0) fft_.input()[m] = 0;
  }
  amplitude_ = std::sqrt(unit_ / timeline_.length);
  unit_ /= timeline_.present;
  bins_ = fft_.run(), has_hann_ = false;
  float* power = &power_[kRectangular][1];
  top_ = kernels::power(bins_, false, points(), power);
  power[-1] = power[points() - 1], power[points()] = power[0];
}

void Spectrum::apply_hann() {
  if (std::exchange(has_hann_, true)) return;
  float* power = &power_[kHann][1];
  kernels::hann_power(bins_ + 2, points() - 4, power + 2);
  std::complex<float> around[10];
  for (int n = 0; n < 10; ++n) around[n] = bins_[wrapped(n - 5)];
  float ends[6];
  kernels::hann_power(around + 2, 6, ends);
  std::copy_n(ends + 1, 3, power + points() - 2);
  std::copy_n(ends + 2, 3, power - 1);
}

}  // namespace ampctls::tones
