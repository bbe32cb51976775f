#include "tones/floor.hpp"

#include <numeric>

namespace ampctls::tones {

void Ring::close() {
  float* values = data();
  for (int n = 0; n < 4; ++n) {
    values[-1 - n] = values[size_ - 1 - n];
    values[size_ + n] = values[n];
  }
}

Floor::Floor(const Timeline& timeline, Spectrum& spectrum, bool follows)
    : spectrum_(spectrum),
      timeline_(timeline),
      follows_(follows && timeline.length >= kShortestFloor),
      means_(std::max(timeline.length / kBlockBins, 1)),
      medians_{means_, means_} {
  for (auto& levels : levels_) levels.resize(blocks());
  for (int size = blocks() / 4; size >= 4; size /= 4) wider_.emplace_back(size);
}

void Floor::follow(Window window) {
  const double least = std::max(least_ / spectrum_.unit(), kDeepestFloor * timeline_.length);
  kernels::geometric_means(spectrum_.power(window), static_cast<float>(least), blocks(),
                           means_.data());
  means_.close();
  kernels::running_median(means_.data(), blocks(), medians_[window].data());
  medians_[window].close();
}

// A filter's edge may lie anywhere within a block, and draws the median down for some way inside.
void Floor::widen(Window window) {
  const float* __restrict__ medians = medians_[window].data();
  float* __restrict__ levels = levels_[window].data();
  for (int block = 0, count = blocks(); block < count; ++block) {
    const float near = std::max(medians[block], std::max(medians[block - 1], medians[block + 1]));
    const float far = std::max(medians[block - 3], medians[block + 3]);
    levels[block] = kGeometricBias * std::max(near, std::min(0.85f * far, 1.5f * near));
  }
}

// White noise leaves the median near one level everywhere, and its averages nearer still.
bool Floor::is_even(float expected) {
  const float* levels = medians_[kRectangular].data();
  // Long spectra have more places at which to fail by chance.
  float spread = static_cast<float>(kWhiteSpread * std::sqrt(1 + std::ilogb(blocks()) / 5.0));
  for (int size = blocks(), each = 8;;
       size /= each, spread *= each == 8 ? 0.85f : 0.55f, each = 4) {
    const float lowest = expected / (1 + spread + spread * spread / 2);
    const float highest = expected * (1 + spread);
    int strays = 0;
    for (int n = 0; n < size; ++n) strays += (levels[n] < lowest) | (levels[n] > highest);
    if (strays) return false;
    if (size < each) return true;
    for (int n = 0; n < size / each; ++n) {
      float sum = 0;
      for (int i = 0; i < each; ++i) sum += levels[n * each + i];
      means_.data()[n] = sum / each;
    }
    levels = means_.data();
  }
}

void Floor::measure(double white, double least) {
  white_ = std::max(white, least), least_ = least, is_assumed_ = false;
  if (timeline_.length < kShortestFloor) return;
  follow(kRectangular);
  const float* medians = medians_[kRectangular].data();
  const float typical = std::accumulate(medians, medians + blocks(), 0.0f) / blocks();
  const double robust = kGeometricBias * typical * spectrum_.unit(),
               doubt = 1 / std::sqrt(blocks());
  is_even_ = is_even(typical);
  // Peaks and humps raise the mean over the floor.
  is_white_ = is_even_ && white_ < robust * (1.1 + 1.5 * doubt);
  if (is_even_ && !is_white_ && follows_) assume_white(robust * (1 + doubt / 4));
  if (is_flat()) return;
  spectrum_.apply_hann();
  follow(kHann);
  for (const Window window : {kRectangular, kHann}) widen(window);
}

void Floor::measure_scales() {
  const Ring* finer = &medians_[kRectangular];
  for (Ring& medians : wider_) {
    const int size = medians.size();
    for (int n = -4; n < size + 4; ++n) means_.data()[n] = (*finer)[4 * ((n + size) % size) + 2];
    kernels::running_median(means_.data(), size, medians.data());
    finer = &medians;
  }
}

float Floor::wide(int scale, int block) const {
  const Ring& medians = scale == 0 ? medians_[kRectangular] : wider_[scale - 1];
  return kGeometricBias * medians[std::min(block >> 2 * scale, medians.size() - 1)];
}

double Floor::of_block(int block) const {
  const float plain = under(kRectangular, block), tapered = under(kHann, block);
  return spectrum_.unit() * (plain > kLeakage * tapered ? tapered : plain);
}

double Floor::unbiased(double frequency) const {
  return is_flat() ? white_
                   : kGeometricBias * medians_[kHann][block_of(frequency)] * spectrum_.unit();
}

double Floor::leakage(double frequency) const {
  const int block = block_of(frequency);
  return is_flat() ? 1 : under(kRectangular, block) / under(kHann, block);
}

}  // namespace ampctls::tones
