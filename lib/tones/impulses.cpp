#include "tones/impulses.hpp"

#include <cstdint>

#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// The mean power of Gaussian samples over their median, for complex and for real ones.
constexpr double kComplexMean = 1.4427, kRealMean = 2.198;

double typical_power(const Timeline& timeline, Planar residual, int first, int last) {
  std::vector<double> powers;
  for (int m = first; m < last; ++m) {
    if (timeline.present(m)) powers.push_back(std::norm(residual[m]));
  }
  if (powers.empty()) return 0;
  const auto middle = powers.begin() + powers.size() / 2;
  std::nth_element(powers.begin(), middle, powers.end());
  return *middle * (timeline.real() ? kRealMean : kComplexMean);
}

// Whether any sample could be an impulse. The mean of the smaller samples stands in for the
// medians, which take far longer.
bool has_outliers(const Timeline& timeline, Planar residual, double ratio, double& energy) {
  double highest = 0, small = 0;
  for (int m = 0; m < timeline.length(); ++m) {
    const double power = std::norm(residual[m]) * timeline.present(m);
    energy += power;
    highest = std::max(highest, power);
  }
  const double cap = 2 * energy / timeline.samples();
  for (int m = 0; m < timeline.length(); ++m) small += std::min(std::norm(residual[m]), cap);
  return highest > ratio * std::min(small, energy) / timeline.samples();
}

}  // namespace

std::vector<char> find_impulses(const Timeline& timeline, Planar residual, double least_power) {
  const int length = timeline.length();
  const double ratio = (std::log(length) + kImpulseOverLength) * timeline.sides();
  double energy = 0, marked = 0;
  if (!has_outliers(timeline, residual, ratio, energy)) return {};

  const int blocks = std::clamp(length / kShortestImpulseBlock, 1, kImpulseBlocks);
  const auto edge = [&](int n) { return static_cast<int>(std::int64_t{1} * n * length / blocks); };
  std::vector<double> powers(blocks);
  for (int n = 0; n < blocks; ++n) {
    powers[n] = typical_power(timeline, residual, edge(n), edge(n + 1));
  }
  const double overall = std::max(typical_power(timeline, residual, 0, length), least_power);
  std::vector<char> marks(length);
  for (int n = 0; n < blocks; ++n) {
    const double local = *std::max_element(powers.begin() + std::max(n - 1, 0),
                                           powers.begin() + std::min(n + 2, blocks));
    // Only a clear change of level counts, since the highest of three medians errs upward.
    const double usual = std::max(overall, local / 1.5);
    const auto over = [&](int m, double times) {
      return m >= 0 && m < length && timeline.present(m) && !marks[m] &&
             std::norm(residual[m]) > times * usual;
    };
    for (int m = edge(n); m < edge(n + 1); ++m) {
      if (!over(m, ratio)) continue;
      marks[m] = true;
      // A filtered impulse rings, so its tails are followed across a zero crossing.
      for (const int side : {-1, 1}) {
        for (int at = m + side, gap = 0; gap < 3; at += side) {
          gap = over(at, kImpulseTail * timeline.sides()) ? 0 : gap + 1;
          if (gap == 0) marks[at] = true;
        }
      }
    }
  }
  int count = 0;
  for (int m = 0; m < length; ++m) {
    marked += marks[m] * std::norm(residual[m]);
    count += marks[m];
  }
  const bool matters = marked > kHarmlessImpulses * energy && count < timeline.samples() / 4;
  return matters ? marks : std::vector<char>{};
}

}  // namespace ampctls::tones
