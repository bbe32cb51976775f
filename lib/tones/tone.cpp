#include "tones/tone.hpp"

#include "kernels/kernels.hpp"

namespace ampctls::tones {
namespace {

// The energy of the envelope before `until`, and its first moment in time.
std::pair<double, double> moments(const Tone& tone, double until) {
  const double rate = 2 * tone.decay, peak = tone.loudest();
  double energy = 0, moment = 0;
  for (int n = 0; n < std::max(tone.segments.size(), 1); ++n) {
    const double first = tone.keyed() ? tone.segments[n].start - 0.5 : -0.5;
    const double last = std::min(tone.segments.end(n) - 0.5, until);
    const double power = tone.keyed() ? std::norm(tone.segments[n].gain()) : 1;
    if (power == 0 || last <= first) continue;
    if (std::abs(rate) < 1e-3) {
      energy += power * (last - first);
      moment += power * (square(last) - square(first)) / 2;
      continue;
    }
    const double head = power * std::exp(-rate * (first - peak)) / rate;
    const double tail = power * std::exp(-rate * (last - peak)) / rate;
    energy += head - tail;
    moment += head * (first + 1 / rate) - tail * (last + 1 / rate);
  }
  return {energy, moment};
}

}  // namespace

double Tone::loudest() const {
  for (int n = 0; n < segments.size(); ++n) {
    const int index = decay < 0 ? segments.size() - 1 - n : n;
    if (segments[index].is_silent()) continue;
    return (decay < 0 ? segments.end(index) : segments[index].start) - 0.5;
  }
  return decay < 0 ? 0.5 : -0.5;
}

double Tone::centre() const {
  if (!decays && !keyed()) return 0;
  const auto [all, moment] = moments(*this, 0.5);
  return all > 0 ? moment / all : 0;
}

double Tone::share_before(double time) const {
  return moments(*this, time).first / moments(*this, 0.5).first;
}

double Tone::reach() const {
  return std::abs(drift) / (2 + std::abs(decay) / 2) + std::abs(decay) / 3 + segments.size();
}

void alias(Tone& tone, int periods, int length) {
  if (periods % 2 && length % 2 == 0) tone.amplitude = -tone.amplitude;
  tone.frequency += static_cast<double>(periods) * length;
}

void conjugate(Tone& tone) {
  tone.frequency = -tone.frequency;
  if (tone.drifts) tone.drift = -tone.drift;
  tone.amplitude = std::conj(tone.amplitude);
  for (int n = 0; n < tone.segments.size(); ++n) tone.segments[n].im *= -1;
}

void move_near(Tone& tone, double frequency, int length, bool real) {
  const auto periods = [&](double from) { return std::rint((frequency - from) / length); };
  const auto off = [&](double from) { return std::abs(frequency - from - periods(from) * length); };
  if (real && off(-tone.mean_frequency()) < off(tone.mean_frequency())) conjugate(tone);
  alias(tone, static_cast<int>(periods(tone.mean_frequency())), length);
}

void draw(const Tone& tone, double shift, int points, Planar out, bool gains) {
  for (int first = 0; first < points; first += kPartPoints)
    draw_part(tone, shift, points, first, out.from(first), gains);
}

int draw_part(const Tone& tone, double shift, int points, int first, Planar out, bool gains) {
  const int count = std::min(kPartPoints, points - first);
  const double step = 1.0 / points, time = (step - 1) / 2 + first * step;
  const double frequency = tone.frequency - shift;
  kernels::glide({tone.decays ? -tone.decay * (time - tone.loudest()) : 0,
                  kTwoPi * (frequency + tone.drift * time / 2) * time},
                 {-tone.decay * step, kTwoPi * (frequency + tone.drift * time) * step},
                 kPi * tone.drift * square(step), padded(count), out);
  out.clear(count, padded(count));
  if (!gains || !tone.keyed()) return count;
  const Segments& segments = tone.segments;
  const auto ends_before = [&](int n, int point) {
    return n + 1 < segments.size() && segments.end(n) * points < point - 1e-6;
  };
  int n = 0;
  while (ends_before(n, first)) ++n;
  for (int m = 0; m < count; ++m) {
    // A part that holds an edge gets the mean of its gains.
    Complex gain = segments[n].gain();
    for (const int next = first + m + 1; ends_before(n, next); ++n) {
      const double after = std::min(1.0, next - segments.end(n) * points + 1e-6);
      gain += (segments[n + 1].gain() - segments[n].gain()) * after;
    }
    const Complex value = out[m] * gain;
    out.re[m] = value.real(), out.im[m] = value.imag();
  }
  return count;
}

int strongest(const Tones& tones) {
  int best = -1;
  for (int k = 0; k < static_cast<int>(tones.size()); ++k) {
    if (!tones[k].offset && (best < 0 || tones[k].energy > tones[best].energy)) best = k;
  }
  return best;
}

bool has_shapes(const Tones& tones) {
  return std::any_of(tones.begin(), tones.end(), [](const Tone& tone) { return tone.shaped(); });
}

int count_of(const Tones& tones) {
  return std::count_if(tones.begin(), tones.end(), [](const Tone& tone) { return !tone.offset; });
}

}  // namespace ampctls::tones
