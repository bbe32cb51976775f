#include "tones/sweep.hpp"

#include <cstdint>

#include "kernels/kernels.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// The samples are summed in so many blocks, which keeps half as many bins on either side.
constexpr int kMostPoints = 256;
// A drift that is off by half of this loses 0.25 dB.
constexpr double kDriftStep = 2;

}  // namespace

Sweep::Sweep(const Timeline& timeline)
    : timeline_(timeline),
      points_(std::min(kMostPoints, timeline.length())),
      carrier_(timeline.length(), 1),
      chirp_(points_, 1),
      spectrum_(timeline) {
  fft_.resize(2 * points_);
}

Tone Sweep::through(double frequency, double widest, Planar target, Window window) {
  const int length = timeline_.length();
  timeline_.draw(Tone::at(frequency), carrier_[0]);
  const double* weights = timeline_.weights(window);
  const double size = std::sqrt(std::max(kernels::energy(target, timeline_.stride()), 1e-200));
  std::vector<Complex> blocks(points_);
  for (int m = 0; m < length; ++m) {
    blocks[std::int64_t{1} * m * points_ / length] +=
        std::conj(carrier_[0][m]) * target[m] * (weights[m] / size);
  }
  Tone best = Tone::at(frequency);
  float most = 0;
  const int steps = static_cast<int>(std::min(widest, points_ / 2.0) / kDriftStep);
  for (int step = -steps; step <= steps; ++step) {
    const double drift = step * kDriftStep, bend = -kPi * drift / square(points_);
    kernels::glide(0, {0, -bend * (points_ - 1)}, bend, chirp_.stride(), chirp_[0]);
    for (int n = 0; n < points_; ++n) {
      fft_.input()[n] = std::complex<float>(blocks[n] * chirp_[0][n]);
    }
    const std::complex<float>* spectrum = fft_.run();
    const int half_bins = static_cast<int>(std::abs(drift)) + 3;
    for (int i = -half_bins; i <= half_bins; ++i) {
      const float power = std::norm(spectrum[(i + fft_.size()) % fft_.size()]);
      if (power <= most) continue;
      most = power;
      best.frequency = timeline_.clear_of_images(frequency + i / 2.0, 0.3);
      best.drift = drift;
    }
  }
  best.drifts = true;
  return best;
}

// Half a snapshot later such a tone is half its drift higher, so the product of the two halves is a
// steady tone at that difference.
std::optional<Tone> Sweep::across_spectrum(Planar target, double threshold) {
  const int length = timeline_.length(), lag = length / 2;
  const Planar work = carrier_[0];
  const double* weights = timeline_.weights(Window::flat);
  const auto store = [&](int m, Complex value) {
    work.re[m] = value.real();
    work.im[m] = value.imag();
  };
  const double energy = std::max(kernels::energy(target, timeline_.stride()), 1e-200);
  work.clear(0, timeline_.stride());
  for (int m = 0; m + lag < length; ++m) {
    store(m, target[m + lag] * std::conj(target[m]) * (weights[m + lag] / energy));
  }
  spectrum_.measure(work, Window::flat);
  const double last = timeline_.real() ? spectrum_.high() : length - kWideDrift / 2;
  const std::vector<Crest> lines =
      spectrum_.crests(kWideDrift / 2, last, threshold * spectrum_.between(0, length).power);
  if (lines.empty()) return {};
  const double drift = timeline_.near(lines[0].frequency, 0) * length / lag;

  std::optional<Tone> best;
  double most = 0;
  // Real samples do not show which way it goes.
  for (const double sign : {1, -1}) {
    Tone tone;
    tone.drift = sign * drift;
    tone.drifts = true;
    timeline_.draw(tone, work);
    for (int m = 0; m < length; ++m) store(m, std::conj(work[m]) * target[m]);
    spectrum_.measure(work, Window::flat);
    const std::vector<Crest> peaks =
        spectrum_.crests(0, spectrum_.high(), kSweptShare * energy / 2);
    if (peaks.empty() || peaks[0].power <= most) continue;
    most = peaks[0].power;
    tone.frequency = peaks[0].frequency;
    best = tone;
  }
  return best;
}

}  // namespace ampctls::tones
