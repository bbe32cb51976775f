#include "tones/humps.hpp"

namespace ampctls::tones {
namespace {

constexpr int kBlocks = Hump::kBlocks;

// What bins of this energy gain at their own level, if that is over the floor's.
double gain_at_own_level(double energy, double values) {
  if (!(values > 0 && energy > values)) return 0;
  return energy - values * (1 + std::log(static_cast<float>(energy / values)));
}

}  // namespace

Humps::Humps(const Neighbourhood& neighbourhood, const Penalties& penalties)
    : neighbourhood_(neighbourhood), penalties_(penalties), power_(neighbourhood.bins()) {}

// The best of all partitions into stretches of one level, by dynamic programming.
void Humps::try_steps(Hump& best, double penalty) const {
  const int narrowest = (kNarrowestHump * kBlocks - 1) / neighbourhood_.bins() + 1;
  double gain[kBlocks + 1] = {0};
  int from[kBlocks + 1];
  for (int last = 1; last <= kBlocks; ++last) {
    gain[last] = gain[last - 1], from[last] = last;
    for (int first = 0; first <= last - narrowest; ++first) {
      const double energy = energy_[last] - energy_[first], values = values_[last] - values_[first];
      if (gain[first] + energy - values - kLevelPenalty <= gain[last]) continue;
      const double total = gain[first] + gain_at_own_level(energy, values) - kLevelPenalty;
      if (total > gain[last]) gain[last] = total, from[last] = first;
    }
  }
  const double evidence = gain[kBlocks] - (penalty - kLevelPenalty);
  if (evidence <= best.evidence) return;
  best.evidence = evidence;
  best.levels.fill(1);
  for (int last = kBlocks; last > 0; last = std::min(from[last], last - 1)) {
    for (int block = from[last]; block < last; ++block) {
      best.levels[block] =
          (energy_[last] - energy_[from[last]]) / (values_[last] - values_[from[last]]);
    }
  }
}

void Humps::reset() {
  const Floor& floor = neighbourhood_.floor();
  const Timeline& timeline = neighbourhood_.timeline();
  const double offset = timeline.offset(0, neighbourhood_.centre());
  may_flicker_ = std::abs(offset) <= 3 * kCoreBins && neighbourhood_.bins() <= 8 * kCoreBins;
  if (!may_flicker_) return;
  zero_ = neighbourhood_.bins() / 2 + offset;
  const double far = std::min(12 * kBlockBins, timeline.length / 3);
  const double rise = 2 * floor.at(0) / (floor.at(-far) + floor.at(far));
  flicker_penalty_ = penalties_.hump() + (timeline.real ? kRealFlickerPenalty : kFlickerPenalty) -
                     kFlickerHint * std::clamp(std::log(rise), 0.0, 1.0);
}

// A power law that rises toward 0 Hz, fitted by Fisher scoring.
void Humps::try_flicker(Hump& best, bool steep) const {
  const int bins = neighbourhood_.bins();
  float shape[8 * kCoreBins], strength = 0;
  for (int i = 0; i < bins; ++i) {
    const float fall = 1 / std::max<float>(std::abs(i - zero_), kSlowestFlicker);
    shape[i] = steep ? fall * fall : fall;
    strength += power_[i] / shape[i] / bins;
  }
  for (int step = 0; step < 4; ++step) {
    float pull = 0, information = 0;
    for (int i = 0; i < bins; ++i) {
      const float weight = shape[i] / ((1 + strength * shape[i]) * (1 + strength * shape[i]));
      pull += weight * (power_[i] - neighbourhood_.share(i));
      information += weight * shape[i] * neighbourhood_.share(i);
    }
    strength = std::min<float>(std::max(pull / information, strength / 30),
                               steep ? square(kStrongestFlicker) : kStrongestFlicker);
  }
  double evidence = 0, levels = 1;
  for (int i = 0; i < bins; ++i) {
    const double level = 1 + strength * shape[i];
    evidence += power_[i] - power_[i] / level;
    if (neighbourhood_.share(i) > 0) levels *= level;
    if (i % 16 == 15 || i + 1 == bins) evidence -= std::log(levels), levels = 1;
  }
  if (!steep && evidence > kSuspectedFlicker) best.flicker = strength;
  evidence -= flicker_penalty_ + steep * kSteepPenalty;
  if (evidence <= best.evidence) return;
  best.evidence = evidence, best.is_flicker = true;
  for (int block = 0; block < kBlocks; ++block) {
    best.levels[block] = 1 + strength * std::max(shape[block * bins / kBlocks],
                                                 shape[(block + 1) * bins / kBlocks - 1]);
  }
}

Hump Humps::likeliest(const float* residual, bool own) {
  const int bins = neighbourhood_.bins();
  const float* im = residual + neighbourhood_.column_size() / 2;
  double excess = 0;
  for (int block = 0, i = 0; block < kBlocks; ++block) {
    float energy = 0, values = 0;
    for (; i < (block + 1) * bins / kBlocks; ++i) {
      energy += power_[i] = residual[i] * residual[i] + im[i] * im[i];
      values += neighbourhood_.share(i);
    }
    energy_[block + 1] = energy_[block] + energy, values_[block + 1] = values_[block] + values;
    excess += std::max(0.0f, energy - values);
  }
  Hump best;
  const double raised = gain_at_own_level(energy_[kBlocks], values_[kBlocks]) - kRaisedFloorPenalty;
  if (!neighbourhood_.floor().is_flat() && raised > 0) {
    best.evidence = raised;
    best.levels.fill(energy_[kBlocks] / values_[kBlocks]);
  }
  if (excess > penalties_.term())
    try_steps(best, own ? penalties_.term() + kLevelPenalty : penalties_.hump());
  if (may_flicker_) try_flicker(best, false);
  // Steeper complex noise cannot be told from a keyed or wandering carrier at the centre.
  if (may_flicker_ && neighbourhood_.timeline().real) try_flicker(best, true);
  return best;
}

double Humps::level(const Hump& hump, double frequency) const {
  if (hump.evidence == 0) return 1;
  const double block =
      (frequency - neighbourhood_.frequency(0) + 0.5) * kBlocks / neighbourhood_.bins();
  return hump.levels[std::clamp(static_cast<int>(block), 0, kBlocks - 1)];
}

double Humps::width(const Hump& hump, double factor) const {
  if (hump.evidence == 0) return 0;
  const auto raised = std::count_if(hump.levels.begin(), hump.levels.end(),
                                    [&](float level) { return level > factor; });
  return static_cast<double>(raised) * neighbourhood_.bins() / kBlocks;
}

}  // namespace ampctls::tones
