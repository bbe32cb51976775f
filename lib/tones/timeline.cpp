#include "tones/timeline.hpp"

#include "kernels/kernels.hpp"

namespace ampctls::tones {

Timeline::Timeline(int length, bool real, std::vector<int> slots)
    : length_(length),
      real_(real),
      slots_(std::move(slots)),
      present_(length),
      times_(stride()),
      taper_(stride()),
      wave_(length, 1) {
  in_order_ = samples() == length_ && std::is_sorted(slots_.begin(), slots_.end());
  for (const int slot : slots_) present_[slot] = true;
  for (int m = 0; m < length_; ++m) {
    times_[m] = (m - (length_ - 1) / 2.0) / length_;
  }
  draw(Tone::at(1), wave_[0]);
  for (int m = 0; m < length_; ++m) taper_[m] = (1 + wave_[0].re[m]) * 2 / 3;
  for (auto& weights : weights_) weights.resize(stride());
  leave_out({});
}

void Timeline::scatter(Planar samples, Planar out) const {
  if (in_order_) {
    std::copy_n(samples.re, stride(), out.re);
    std::copy_n(samples.im, stride(), out.im);
  } else {
    out.clear(0, stride());
    for (int n = 0; n < this->samples(); ++n) {
      out.re[slots_[n]] = samples.re[n];
      out.im[slots_[n]] = samples.im[n];
    }
  }
  if (real_) std::fill_n(out.im, stride(), 0.0);
}

void Timeline::leave_out(const std::vector<char>& impulses) {
  if (impulses.empty() && all_in_use_) return;
  all_in_use_ = impulses.empty();
  totals_ = {};
  for (int m = 0; m < length_; ++m) {
    const bool used = present_[m] && (all_in_use_ || !impulses[m]);
    totals_[0] += weights_[0][m] = used;
    totals_[1] += weights_[1][m] = used * taper_[m];
  }
}

void Timeline::draw(const Tone& tone, Planar out) const {
  const double first = times_[0], step = 1.0 / length_;
  const Complex rate(-tone.decay, kTwoPi * tone.frequency), bend(0, kPi * tone.drift);
  kernels::glide((rate + bend * first) * first, (rate + 2.0 * bend * first) * step,
                 bend.imag() * square(step), stride(), out);
  out.clear(length_, stride());
  for (std::size_t n = 0; n < tone.keying.size(); ++n) {
    const int end = n + 1 < tone.keying.size() ? tone.keying[n + 1].first : length_;
    const double gain = tone.keying[n].gain;
    for (int m = tone.keying[n].first; m < end; ++m) {
      out.re[m] *= gain;
      out.im[m] *= gain;
    }
  }
}

void Timeline::add(const Tones& tones, double factor, Planar out) const {
  for (const Tone& tone : tones) {
    draw(tone, wave_[0]);
    kernels::add_scaled(wave_[0], factor * tone.amplitude, stride(), out);
  }
  if (real_) std::fill_n(out.im, stride(), 0.0);
}

}  // namespace ampctls::tones
