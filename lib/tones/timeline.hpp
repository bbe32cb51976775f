// The times of evenly spaced samples, and which of them count.
#pragma once

#include "kernels/kernels.hpp"
#include "tones/tone.hpp"

namespace ampctls::tones {

struct Timeline {
  Timeline(int length, bool real)
      : length(length),
        real(real),
        present(length),
        times(padded(length)),
        weights(padded(length)) {
    for (int m = 0; m < length; ++m) times[m] = (m - (length - 1) / 2.0) / length, weights[m] = 1;
  }

  int stride() const { return padded(length); }
  bool has_gaps() const { return present < length; }
  int sides() const { return real ? 2 : 1; }

  // From `from` to the nearest alias of `to`, in bins.
  double offset(double to, double from) const {
    const double gap = to - from;
    return 2 * std::abs(gap) <= length ? gap : gap - length * std::rint(gap / length);
  }
  // The same without a sign; for real samples the image of `to` may be nearer.
  double distance(double to, double from) const {
    const double direct = std::abs(offset(to, from));
    return real ? std::min(direct, std::abs(offset(-to, from))) : direct;
  }

  // out += sign * tone, and its image unless that is to be left out.
  void add(const Tone& tone, double sign, Planar scratch, Planar out, bool image = true) const {
    for (int first = 0; first < length; first += kPartPoints) {
      const int count = padded(draw_part(tone, 0, length, first, scratch));
      kernels::add_scaled(scratch, sign * tone.amplitude, count, out.from(first));
      if (!real || tone.offset || !image) continue;
      for (int m = 0; m < count; ++m) scratch.im[m] = -scratch.im[m];
      kernels::add_scaled(scratch, sign * std::conj(tone.amplitude), count, out.from(first));
    }
  }

  double energy(Planar samples) const {
    if (!has_gaps()) return kernels::energy(samples, stride());
    double sum = 0;
    for (int m = 0; m < length; ++m) sum += weights[m] * std::norm(samples[m]);
    return sum;
  }

  int length;
  bool real;
  int present;
  double fastest_decay = std::min(length / kSamplesPerNeper, kFastestDecay);
  AlignedVector<double> times;    // from -1/2 to 1/2
  AlignedVector<double> weights;  // 0 for a sample that is missing or holds an impulse, else 1
};

}  // namespace ampctls::tones
