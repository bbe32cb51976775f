#include "tones/spectrum.hpp"

#include <cstdint>
#include <numeric>

#include "kernels/kernels.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// Under a Hann taper, so many bins hold one independent value, and a tone is so much wider.
constexpr double kTaperedBinsEach = 1.94, kTaperedWidth = 1.5;
// The median of the sum of two neighbouring points of noise, over the mean of one.
constexpr double kMedianOfPairs = 1.52;
// However crowded a window is, this share of its noise is taken to be left.
constexpr double kLeastLeft = 0.15;

template <class T>
double median_of(std::vector<T>& values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

void sort_strongest_first(std::vector<Crest>& crests) {
  std::sort(crests.begin(), crests.end(), [](const Crest& a, const Crest& b) {
    return std::pair(a.power, a.frequency) > std::pair(b.power, b.frequency);
  });
}

}  // namespace

Spectrum::Spectrum(const Timeline& timeline)
    : timeline_(timeline),
      size_(static_cast<int>(quick_size(2.0 * timeline.length()))),
      density_(static_cast<double>(size_) / timeline.length()),
      weighted_(timeline.length(), 1),
      power_(size_),
      running_power_(size_ + 1),
      holes_(size_),
      running_holes_(size_ + 1) {
  fft_.resize(size_);
}

void Spectrum::measure(Planar residual, Window window) {
  window_ = window;
  kernels::weigh(residual, timeline_.weights(window), false, timeline_.stride(), weighted_[0]);
  // Unit energy keeps single precision in range whatever the data's scale.
  const double energy = std::max(kernels::energy(weighted_[0], timeline_.stride()), 1e-200);
  kernels::interleave(weighted_[0], 1 / std::sqrt(energy), timeline_.length(), fft_.input());
  kernels::power(fft_.run(), false, size_, power_.data());
  scale_ = energy / timeline_.total_weight(window);
  double total = 0;
  for (int i = 0; i < size_; ++i) running_power_[i + 1] = total += power_[i];
  std::fill(holes_.begin(), holes_.end(), 0.0);
  holes_summed_ = false;
}

void Spectrum::discount(const Tones& tones) {
  const double widening = window_ == Window::tapered ? kTaperedWidth : 1;
  for (const Tone& tone : tones) {
    // Each real parameter takes half a bin's noise, from under the tone's lobe.
    const double taken = widening * (tone.offset ? 1 : 1.5 + (tone.drifts + tone.decays) / 2.0);
    const double reach = taken + tone.reach();
    const auto [first, last] = points(tone.frequency - reach, tone.frequency + reach);
    for (int i = first; i < last; ++i) {
      const double offset = std::abs(i / density_ - tone.frequency) / reach;
      holes_[wrapped(i)] += std::max(0.0, 1 - offset) * taken / reach;
    }
  }
  holes_summed_ = false;
}

// The points from the first up to, but without, the second.
std::pair<int, int> Spectrum::points(double low, double high) const {
  int first = static_cast<int>(std::ceil(low * density_));
  int last = static_cast<int>(std::ceil(high * density_));
  if (timeline_.real()) {
    first = std::clamp(first, 0, size_ / 2 + 1);
    last = std::min(last, size_ / 2 + 1);
  }
  return {first, std::clamp(last, first, first + size_)};
}

double Spectrum::sum(const std::vector<double>& running, int first, int last) const {
  const int start = wrapped(first), end = start + last - first;
  if (end <= size_) return running[end] - running[start];
  return running[size_] - running[start] + running[end - size_];
}

double Spectrum::deepest() const { return kDeepestFloor * running_power_[size_] * scale_ / size_; }

double Spectrum::energy_between(double low, double high) const {
  const auto [first, last] = points(low, high);
  return sum(running_power_, first, last) * scale_ / density_;
}

Level Spectrum::between(double low, double high) const {
  const auto [first, last] = points(low, high);
  if (first == last) return {};
  if (!holes_summed_) std::partial_sum(holes_.begin(), holes_.end(), running_holes_.begin() + 1);
  holes_summed_ = true;
  const double all = last - first;
  const double left = std::max(all - sum(running_holes_, first, last), kLeastLeft * all);
  return {sum(running_power_, first, last) * scale_ / left,
          left / density_ / (window_ == Window::tapered ? kTaperedBinsEach : 1)};
}

double Spectrum::highest_between(double low, double high) const {
  const auto [first, last] = points(low, high);
  float top = 0;
  for (int i = first; i < last; ++i) top = std::max(top, power_[wrapped(i)]);
  return top * scale_;
}

std::vector<Crest> Spectrum::crests(double low, double high, double least) const {
  std::vector<Crest> found;
  const auto [first, last] = points(low, high);
  // Between two points a crest can be a quarter higher than either.
  const double least_point = least / scale_ / 1.25;
  for (int i = first; i < last; ++i) {
    const double here = power_[wrapped(i)];
    if (here <= least_point) continue;
    const double before = power_[wrapped(i - 1)], after = power_[wrapped(i + 1)];
    if (here <= before || here < after) continue;
    const double a = std::sqrt(before), b = std::sqrt(here), c = std::sqrt(after);
    const double offset = (c - a) / (2 * (2 * b - a - c));
    const double power = square(b + offset * (c - a) / 4) * scale_;
    if (power > least) found.push_back({(i + offset) / density_, power});
  }
  sort_strongest_first(found);
  return found;
}

void Spectrum::find_ambient(bool flat) {
  const int blocks = flat ? 1 : std::max(1, timeline_.length() / kAmbientBlockBins);
  std::vector<double> medians(blocks), nearby;
  std::vector<float> values;
  for (int block = 0; block < blocks; ++block) {
    values.clear();
    const auto edge = [&](int n) { return static_cast<int>(std::int64_t{1} * n * size_ / blocks); };
    // Leakage can vanish at every other point, so they are taken in pairs.
    for (int i = edge(block); i + 1 < edge(block + 1); i += 2) {
      values.push_back(power_[i] + power_[i + 1]);
    }
    medians[block] = median_of(values) * scale_ / kMedianOfPairs;
  }
  ambient_.resize(blocks);
  const int side = std::min(kAmbientBlocks, blocks) / 2;
  for (int block = 0; block < blocks; ++block) {
    nearby.clear();
    for (int n = -side; n <= side; ++n) nearby.push_back(medians[(block + n + blocks) % blocks]);
    ambient_[block] = std::max(median_of(nearby), deepest());
  }
}

double Spectrum::ambient(double frequency) const {
  const std::int64_t point = wrapped(static_cast<int>(std::floor(frequency * density_)));
  return ambient_[point * ambient_.size() / size_];
}

double Spectrum::raised_bins(double times) const {
  const double lowest = *std::min_element(ambient_.begin(), ambient_.end());
  const double raised = std::count_if(ambient_.begin(), ambient_.end(),
                                      [&](double level) { return level > times * lowest; });
  return raised / ambient_.size() * high();
}

std::vector<Crest> Spectrum::crests_over_ambient(double times) const {
  std::vector<Crest> found;
  const double width = static_cast<double>(timeline_.length()) / ambient_.size();
  for (std::size_t block = 0; block < ambient_.size() && block * width <= high(); ++block) {
    const auto own = crests(block * width, (block + 1) * width, times * ambient_[block]);
    found.insert(found.end(), own.begin(), own.end());
  }
  sort_strongest_first(found);
  return found;
}

double Spectrum::leakage(double frequency, double low, double high) const {
  const double length = timeline_.length();
  double total = 0;
  for (const double side : {-1, 1}) {
    double near = std::max(side < 0 ? frequency - low : high - frequency, 1.0);
    for (double far; near < length / 2; near = far) {
      far = std::min(1.4 * near, length / 2);
      const double from = frequency + side * near, to = frequency + side * far;
      const double sidelobe = 1 / (2 * square(length * std::sin(kPi * (near + far) / 2 / length)));
      total += sidelobe * energy_between(std::min(from, to), std::max(from, to));
    }
  }
  return total;
}

}  // namespace ampctls::tones
