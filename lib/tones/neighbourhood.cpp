#include "tones/neighbourhood.hpp"

#include <cstdint>

#include "interruption.hpp"

namespace ampctls::tones {

Neighbourhood::Neighbourhood(const Timeline& timeline, int bins)
    : timeline_(timeline),
      bins_(bins),
      points_(std::min(2 * bins, timeline.length)),
      stride_(padded(bins)),
      local_(bins, false),
      residual_(column_size()),
      data_(column_size()),
      direct_(column_size()),
      image_(column_size()),
      weights_(stride_),
      shares_(stride_),
      presence_(points_),
      levels_(stride_),
      drawn_(points_, 1),
      samples_(bins, 1) {
  local_.fastest_decay = std::min<double>(timeline.fastest_decay, bins);
  forward_.resize(points_);
  backward_.resize(bins);
  // A sum of exp(s u) over N points is the integral times (s / 2N) / sinh(s / 2N). This is the
  // series of the snapshot's sum over ours, in (s / 2N)^2.
  const double r = square(static_cast<double>(points_) / timeline.length);
  correction_ = {
      static_cast<float>((1 - r) / 6), static_cast<float>(1.0 / 120 - r / 36 + 7 * r * r / 360),
      static_cast<float>(1.0 / 5040 - r / 720 + 7 * r * r / 2160 - 31 * r * r * r / 15120)};
  for (int i = 0; i < 2 * points_; ++i) times_.push_back((i / 2 - (points_ - 1) / 2.0f) / points_);
  for (int i = 0; i < bins; ++i) {
    const int k = i - bins / 2;
    to_points_.push_back(std::polar(1.0, kPi * k * (1.0 / points_ - 1.0 / timeline.length)));
    to_bins_.push_back(std::polar(1.0, kPi * k * (1.0 / bins - 1.0 / points_)));
  }
}

double Neighbourhood::noise(double frequency) const {
  const int bin = static_cast<int>(std::lrint(frequency - centre_)) + bins_ / 2;
  return levels_[std::clamp(bin, 0, bins_ - 1)] * noise_ / gap_factor_;
}

// The share of each point's samples that count, and what the gaps do to the noise that a tone sees.
void Neighbourhood::weigh_samples() {
  gap_factor_ = 1;
  if (!timeline_.has_gaps()) return;
  double squares = 0, cubes = 0;
  for (int i = 0, m = 0; i < points_; ++i) {
    const int first = m, last = static_cast<int>(std::int64_t{i + 1} * timeline_.length / points_);
    double sum = 0;
    for (; m < last; ++m) sum += timeline_.weights[m];
    const double share = sum / (last - first);
    presence_[i] = static_cast<float>(share);
    squares += share * share, cubes += share * share * share;
  }
  gap_factor_ = cubes / squares;
}

// For a residual in units of the noise at the centre.
void Neighbourhood::weigh_bins(const Floor& floor, Region region) {
  const float *re = residual_.data(), *im = re + stride_;
  double energy = 0, fitted = 0;
  for (int i = 0; i < bins_; ++i) energy += square(re[i]) + square(im[i]);
  for (const Tone& tone : *tones_) fitted += tone.energy / noise_;
  // Sampled tones are not exact, so a fit sees only so far below what it changes. It misses the
  // change of an image that lies outside.
  const double clearance = std::min(centre_, timeline_.length / 2.0 - centre_);
  const double image = timeline_.real && !has_images_ ? bins_ / square(kTwoPi * clearance) : 0;
  const double error = (kModelError + image) * energy / bins_ + 1e-12 * fitted;
  const auto hann = [&](int i) {
    i = std::clamp(i, 1, bins_ - 2);
    return (square(re[i] - (re[i - 1] + re[i + 1]) / 2) +
            square(im[i] - (im[i - 1] + im[i + 1]) / 2)) /
           1.5;
  };
  for (int i = 0; i < bins_; ++i) {
    double level =
        error +
        (region.scale || floor.is_flat() ? 1 : floor.at(frequency(i)) * gap_factor_ / noise_);
    if (std::abs(i - bins_ / 2) > core()) {
      // What lies beyond the core is for another fit to explain, and is noise here.
      const double there = (hann(i - 1) + hann(i) + hann(i + 1)) / 3;
      if (there > kRegionRise * level) level = there;
    }
    const double inside = std::min(frequency(i), timeline_.length / 2.0 - frequency(i));
    shares_[i] = !timeline_.real || inside > 0 ? 1 : inside == 0 ? 0.5f : 0;
    levels_[i] = static_cast<float>(level);
    weights_[i] = std::sqrt(shares_[i] / levels_[i]);
  }
}

void Neighbourhood::assign(const Spectrum& spectrum, const Floor& floor, Region region,
                           const Tones& tones) {
  const int length = timeline_.length, middle = static_cast<int>(std::lrint(region.centre));
  spectrum_ = &spectrum, floor_ = &floor, tones_ = &tones, centre_ = middle, has_samples_ = false;
  has_images_ = timeline_.real &&
                (points_ == length || 8 * std::min(middle, length / 2 - middle) <= 3 * bins_);
  weigh_samples();
  noise_ = floor.at(centre_);
  if (region.scale) {
    const double wide = floor.wide(region.scale, floor.block_of(centre_)) * spectrum.unit();
    const double beside =
        std::min(floor.at(centre_ - 2 * region.reach), floor.at(centre_ + 2 * region.reach));
    noise_ = std::clamp(beside, wide / 1000, wide);
  }
  noise_ *= gap_factor_;
  if (floor.is_flat() && !floor.is_stated() && length >= 4 * bins_) {
    // What is still to be fitted here has raised the mean.
    double inside = 0, values = timeline_.present / static_cast<double>(timeline_.sides());
    for (int i = 0; i < bins_; ++i) inside += std::norm(spectrum.bin(middle + i - bins_ / 2));
    const double share = bins_ - 1.5 * tones.size();
    noise_ *= std::clamp((values - inside / noise_) / (values - share), 0.5, 1.0);
  }
  unit_ = std::sqrt(noise_ / length);
  double leakage = region.scale ? 1 : floor.leakage(centre_);
  ripple_ = leakage > kDeepLeakage ? 2 : leakage > kLeakage ? 1.5 : 1;
  // Beside a filter's edge, it is the far side that leaks into.
  for (const int side : {-1, 1}) {
    if (!region.scale) leakage = std::max(leakage, floor.leakage(centre_ + side * bins_ / 2) / 4);
  }
  leakage_terms_ = leakage > kDeepLeakage ? 4 : leakage > kLeakage ? 2 : 0;

  const Complex turn =
      (middle % 2 ? -1.0 : 1.0) * std::polar(1 / std::sqrt(noise_), -kPi * middle / length);
  for (int i = 0; i < bins_; ++i) {
    const Complex value = spectrum.bin(middle + i - bins_ / 2) * turn * to_points_[i];
    residual_[i] = static_cast<float>(value.real());
    residual_[stride_ + i] = static_cast<float>(value.imag());
  }
  weigh_bins(floor, region);
  for (int i = 0; i < bins_; ++i)
    residual_[i] *= weights_[i], residual_[stride_ + i] *= weights_[i];
  data_ = residual_;
  for (const Tone& tone : tones) {
    transform(tone, 0);
    column(tone.amplitude / unit_, direct_.data());
    for (int i = 0; i < column_size(); ++i) data_[i] += direct_[i];
  }
}

void Neighbourhood::leakage_column(int index, float* column) const {
  for (int i = 0; i < bins_; ++i) {
    // These phases put an impulse where the snapshot's end meets its start.
    Complex value =
        to_points_[i] * static_cast<double>(weights_[i]) * (index % 2 ? Complex(0, 1) : 1);
    const double x = (2.0 * i - bins_) / bins_;
    value *= index < 2 ? 1 : index < 4 ? x : index < 6 ? 2 * x * x - 1 : (4 * x * x - 3) * x;
    column[i] = static_cast<float>(value.real());
    column[stride_ + i] = static_cast<float>(value.imag());
  }
}

void Neighbourhood::transform_one(const Tone& tone, int slot, int power, double origin,
                                  float* out) {
  note_work(20.0 * points_);
  const std::size_t size = 2 * points_;
  if (waves_.size() < (slot + 1) * size) waves_.resize((slot + 1) * size);
  float* __restrict__ wave = &waves_[slot * size];
  if (power == 0) {
    draw(tone, centre_, points_, drawn_[0]);
    kernels::interleave(drawn_[0], 1.0 / points_, points_,
                        reinterpret_cast<std::complex<float>*>(wave));
    for (int i = 0; i < 2 * points_ && timeline_.has_gaps(); ++i) wave[i] *= presence_[i / 2];
  }
  float* __restrict__ input = reinterpret_cast<float*>(forward_.input());
  const float step = 1.0f / points_, centre = static_cast<float>(origin), *times = times_.data();
  if (power == 0) std::copy_n(wave, size, input);
  for (std::size_t i = 0; i < size && power == 1; ++i) input[i] = wave[i] * (times[i] - centre);
  for (std::size_t i = 0; i < size && power == 2; ++i)
    input[i] = wave[i] * (times[i] - centre) * (times[i] - centre);
  const float* bins = reinterpret_cast<const float*>(forward_.run());

  const float decay = static_cast<float>(-tone.decay) * step / 2,
              turn = static_cast<float>(kPi) * step;
  const float offset = static_cast<float>(tone.mean_frequency() - frequency(0));
  const auto [c1, c2, c3] = correction_;
  const auto correct = [&, c1 = c1, c2 = c2, c3 = c3](
                           int from, int to, const float* __restrict__ pairs,
                           float* __restrict__ re, float* __restrict__ im) {
    const float* weights = weights_.data();
    for (int i = from; i < to; ++i) {
      const float angle = (offset - i) * turn;
      const float x = decay * decay - angle * angle, y = 2 * decay * angle;
      const float a = c2 + c3 * x, b = c3 * y, c = c1 + a * x - b * y, d = a * y + b * x;
      const float by_re = (1 + c * x - d * y) * weights[i], by_im = (c * y + d * x) * weights[i];
      const float value_re = pairs[2 * (i - from)], value_im = pairs[2 * (i - from) + 1];
      re[i] = value_re * by_re - value_im * by_im;
      im[i] = value_re * by_im + value_im * by_re;
    }
  };
  correct(0, bins_ / 2, bins + 2 * (points_ - bins_ / 2), out, out + stride_);
  correct(bins_ / 2, bins_, bins, out, out + stride_);
}

void Neighbourhood::transform(const Tone& tone, int index, int power, double origin) {
  transform_one(tone, 2 * index, power, origin, direct_.data());
  imaged_ = has_images_ && !tone.offset;
  if (!imaged_) return;
  Tone image = tone;
  image.amplitude = 1;
  conjugate(image);
  move_near(image, centre_, timeline_.length, false);
  transform_one(image, 2 * index + 1, power, origin, image_.data());
  if (image.amplitude.real() > 0) return;
  for (float& value : image_) value = -value;
}

void Neighbourhood::column(Complex weight, float* column) const {
  const float x = static_cast<float>(weight.real()), y = static_cast<float>(weight.imag());
  for (int i = 0; i < stride_; ++i) {
    const float re = direct_[i], im = direct_[stride_ + i];
    column[i] = x * re - y * im, column[stride_ + i] = x * im + y * re;
  }
  for (int i = 0; i < stride_ && imaged_; ++i) {
    const float re = image_[i], im = image_[stride_ + i];
    column[i] += x * re + y * im, column[stride_ + i] += x * im - y * re;
  }
}

// The inverse transform is the conjugate of the forward one of the conjugate.
void Neighbourhood::to_samples(const float* column, Planar out) {
  for (int i = 0; i < bins_; ++i) {
    const int k = i - bins_ / 2;
    backward_.input()[k < 0 ? k + bins_ : k] =
        std::conj(Complex(column[i], column[stride_ + i]) * to_bins_[i]);
  }
  kernels::split(backward_.run(), 1 / std::sqrt(bins_), bins_, out);
  for (int i = 0; i < bins_; ++i) out.im[i] = -out.im[i];
}

Planar Neighbourhood::samples() {
  if (has_samples_) return samples_[0];
  has_samples_ = true;
  // Fewer samples of a tone have higher tails, so the bins get those of one at the centre.
  const double ratio = square(static_cast<double>(bins_) / timeline_.length);
  for (int i = 0; i < bins_; ++i) {
    const double x = square(kPi * (i - bins_ / 2) / bins_);
    // A floor that is lower elsewhere must not sharpen the edges of keying.
    const double lift = (1 - ratio * x / 6 * (1 - ratio * x / 20)) / (1 - x / 6 * (1 - x / 20)) *
                        std::sqrt(std::min(levels_[i], 1.0f));
    direct_[i] = residual_[i] * lift, direct_[stride_ + i] = residual_[stride_ + i] * lift;
  }
  to_samples(direct_.data(), samples_[0]);
  for (const Tone& tone : *tones_) {
    if (tone.offset) continue;
    draw(tone, centre_, bins_, drawn_[0]);
    const double scale = std::sqrt(timeline_.length / (noise(tone.mean_frequency()) * bins_));
    kernels::add_scaled(drawn_[0], tone.amplitude * scale, stride_, samples_[0]);
  }
  return samples_[0];
}

}  // namespace ampctls::tones
