// The evenly spaced times of a snapshot, which of them hold a usable sample, and tones on them.
#pragma once

#include <cmath>

#include "tones/tone.hpp"

namespace ampctls::tones {

class Timeline {
 public:
  // `slots` gives the place of each sample among `length` times.
  Timeline(int length, bool real, std::vector<int> slots);

  int length() const { return length_; }
  int stride() const { return padded(length_); }
  bool real() const { return real_; }
  double sides() const { return real_ ? 2 : 1; }
  const double* times() const { return times_.data(); }

  // Puts samples in their places, with zeros between.
  void scatter(Planar samples, Planar out) const;

  // Leaves out the samples marked in `impulses`, which may be empty, and takes back all others.
  void leave_out(const std::vector<char>& impulses);
  bool present(int index) const { return present_[index]; }
  int samples() const { return static_cast<int>(slots_.size()); }

  // The sum of the weights equals that of their squares, so a gain means the same under both
  // windows.
  const double* weights(Window window) const { return weights_[window == Window::tapered].data(); }
  double total_weight(Window window) const { return totals_[window == Window::tapered]; }

  // The tone with unit amplitude; and out += factor * the tone as it is in the samples.
  void draw(const Tone& tone, Planar out) const;
  void add(const Tones& tones, double factor, Planar out) const;

  // The alias of `frequency` that is nearest to `centre`.
  double near(double frequency, double centre) const {
    return real_ ? frequency : frequency - length_ * std::rint((frequency - centre) / length_);
  }
  double distance(double first, double second) const {
    return std::abs(near(first, second) - second);
  }

  // Keeps a real tone from 0 Hz and Nyquist, where it meets its image.
  double clear_of_images(double frequency, double margin) const {
    return real_ ? std::clamp(frequency, margin, length_ / 2.0 - margin) : frequency;
  }

 private:
  int length_;
  bool real_, in_order_ = false, all_in_use_ = false;
  std::vector<int> slots_;
  std::vector<char> present_;
  AlignedVector<double> times_, taper_;
  std::array<AlignedVector<double>, 2> weights_;
  std::array<double, 2> totals_{};
  PlanarColumns wave_;
};

}  // namespace ampctls::tones
