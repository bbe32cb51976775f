#include "tones/impulses.hpp"

namespace ampctls::tones {

namespace {

// Each sample of a tone, real or complex, is a fixed multiple of the sum of its neighbours.
bool is_tone(const std::complex<float>* samples, int count) {
  Complex match = 0;
  double own = 0, around = 0;
  for (int m = 1; m + 1 < count; ++m) {
    const Complex here = samples[m], sum = samples[m - 1] + samples[m + 1];
    match += std::conj(here) * sum, own += std::norm(here), around += std::norm(sum);
  }
  return around - std::norm(match) / own < kBurstMisfit * own;
}

}  // namespace

Impulses::Impulses(const Timeline& given)
    : given_(given),
      ratio_(static_cast<float>((std::log(given.length) + kImpulseOverLength) * given.sides())),
      power_(given.length),
      marks_(given.length),
      means_(std::max(given.length / kernels::kMeanPoints, 1)) {}

bool Impulses::find(const std::complex<float>* residual, double least) {
  const int length = given_.length, blocks = means_.size();
  if (length < kShortestFloor) return false;
  const float highest = kernels::power(residual, false, length, power_.data());
  for (int m = 0; m < length && given_.has_gaps(); ++m) {
    if (given_.weights[m] == 0) power_[m] = 1;
  }
  // A Gaussian sample's mean power over its geometric mean. Exact zeros must not rule the latter.
  const float bias = given_.real ? 3.562f : 1.781f;
  float* means = means_.data();
  kernels::geometric_means(power_.data(), static_cast<float>(least) + 1e-9f * highest, blocks,
                           means);
  float overall = 0;
  for (int n = 0; n < blocks; ++n) overall += std::sqrt(means[n]);
  overall = bias * static_cast<float>(square(overall / blocks));
  if (highest < ratio_ * overall) return false;

  // A burst at either end of the snapshot goes on beyond it.
  std::fill_n(means - 4, 4, std::min(means[0], means[1]));
  std::fill_n(means + blocks, 4, std::min(means[blocks - 1], means[blocks - 2]));
  std::fill(marks_.begin(), marks_.end(), false);
  double marked = 0;
  int count = 0;
  for (int m = 0; m < length; ++m) {
    if (power_[m] < ratio_ * overall || marks_[m]) continue;
    // What lasts for two blocks to either side is a change of level.
    const float* around = means + std::min(m / kernels::kMeanPoints, blocks - 1);
    const float local = std::max(std::min(around[-2], around[-1]), std::min(around[1], around[2]));
    const float usual = std::max(overall, bias * local / 2);
    if (power_[m] < ratio_ * usual) continue;
    // A filtered impulse rings, so its tails are followed across a zero crossing.
    const float tail = static_cast<float>(kImpulseTail) * given_.sides() * usual;
    int ends[2] = {m, m};
    for (const int side : {0, 1}) {
      for (int at = m; std::abs(at - ends[side]) <= 3 && at >= 0 && at < length;
           at += 2 * side - 1) {
        if (power_[at] > tail) ends[side] = at;
      }
    }
    m = ends[1];
    const int shortest = ends[0] > 0 ? kShortestBurst : kShortestHead;
    if (ends[1] - ends[0] >= shortest && is_tone(residual + ends[0], ends[1] - ends[0] + 1))
      continue;
    for (int at = ends[0]; at <= ends[1]; ++at) {
      if (marks_[at]) continue;
      marks_[at] = true, marked += power_[at], ++count;
    }
  }
  return marked > kHarmlessImpulses * length && count < given_.present / 4;
}

bool Impulses::blank(Timeline& timeline, bool any) const {
  if (!any && timeline.present == given_.present) return false;
  int changes = timeline.present = 0;
  for (int m = 0; m < timeline.length; ++m) {
    const double weight = any && marks_[m] ? 0 : given_.weights[m];
    changes += weight != timeline.weights[m];
    timeline.weights[m] = weight, timeline.present += weight != 0;
  }
  return changes > 0;
}

}  // namespace ampctls::tones
