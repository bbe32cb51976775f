#include "inspection/spans.hpp"

#include <algorithm>
#include <cmath>

namespace ampctls::inspection {
namespace {

// Averaged until it stands this far over the noise, a signal no longer flickers on and off.
constexpr double kClear = 30;
// A signal is off where it has fallen by this factor, or to the noise.
constexpr double kFall = 1000;

int width_for(const double* power, int length, double noise) {
  double weighted = 0, total = 1e-300;
  for (int n = 0; n < length; ++n)
    weighted += power[n] * std::max(power[n] - noise, 0.0), total += std::abs(power[n]);
  const double excess = std::max({weighted / total - noise, 1e-3 * noise, 1e-300});
  const double width = std::pow(std::max(kClear * noise / excess, 1.0), excess > noise ? 1 : 2);
  return width < length ? static_cast<int>(width) : length;
}

// A running mean less the noise. The ends are mirrored.
std::vector<double> smoothed(const double* power, int length, double noise, int width) {
  const auto at = [&](int n) { return power[n < 0 ? -1 - n : std::min(n, 2 * length - 1 - n)]; };
  std::vector<double> level(length);
  double sum = 0;
  for (int n = 0; n + 1 < width; ++n) sum += at(n - width / 2);
  for (int n = 0; n < length; ++n) {
    sum += at(n - width / 2 + width - 1);
    level[n] = sum / width - noise;
    sum -= at(n - width / 2);
  }
  return level;
}

// A filter blurs a step, which lies where the amplitude is half of that just after it.
double step_at(const std::vector<double>& level, const double* edges, int outer, int inward,
               int count) {
  const int before = outer - inward, length = static_cast<int>(level.size());
  if (before < 0 || before == length) return edges[before < 0 ? 0 : length];
  double top = 0;
  for (int n = 0; n < count; ++n) top = std::max(top, level[before + n * inward]);
  const double half = std::sqrt(top) / 2;
  const auto middle = [&](int n) { return (edges[n] + edges[n + 1]) / 2; };
  double lower = std::sqrt(std::max(level[before], 0.0));
  if (lower > half) return middle(before);
  for (int n = outer;; n += inward) {
    const double upper = std::max(lower, std::sqrt(std::max(level[n], 0.0)));
    if (upper > half)
      return middle(n) + (middle(n - inward) - middle(n)) * (upper - half) / (upper - lower);
    lower = upper;
  }
}

}  // namespace

std::vector<std::pair<double, double>> spans_of(const double* power, int length, double noise,
                                                const double* edges) {
  const int width = width_for(power, length, noise);
  const std::vector<double> level = smoothed(power, length, noise, width);
  const double top = *std::max_element(level.begin(), level.end());
  const double off = std::max(top / kFall, std::min(noise * 4 / std::sqrt(width), top / 3));
  std::vector<std::pair<double, double>> spans;
  for (int first = 0, end = 0; first < length && top > 0; first = end + 1) {
    double highest = 0;
    for (end = first; end < length && level[end] > off; ++end)
      highest = std::max(highest, level[end]);
    if (!(highest > std::min(5 * off, top / 2))) continue;
    const int count = std::min(end - first + 1, width + 5);
    const double start = step_at(level, edges, first, 1, count);
    const double stop = step_at(level, edges, end - 1, -1, count);
    // A beat's null, or a fade, is no gap.
    if (!spans.empty() && start - spans.back().first - spans.back().second <
                              std::min(stop - start, spans.back().second) / 4) {
      spans.back().second = stop - spans.back().first;
    } else {
      spans.emplace_back(start, stop - start);
    }
  }
  if (spans.empty()) spans.emplace_back(edges[0], edges[length] - edges[0]);
  return spans;
}

}  // namespace ampctls::inspection
