// The pipeline's last stage: which tones are reported, and the noise that each is measured against.
#include "heuristics.hpp"
#include "tones/pipeline.hpp"

namespace ampctls::tones {

// Puts the tones in the band in order, and returns how many there are.
int Pipeline::rank_tones() {
  std::vector<int>& order = findings_.order;
  order.clear();
  for (int k = 0; k < static_cast<int>(tones_.size()); ++k) {
    const Tone& tone = tones_[k];
    if (tone.offset || !penalties_.in_band(tone.mean_frequency())) continue;
    if (options_.choose_count && !pursued_ && tone.gain < penalties_.least_energy()) continue;
    auto place = order.end();
    while (place != order.begin() && tones_[*(place - 1)].energy < tone.energy) --place;
    order.insert(place, k);
  }
  return static_cast<int>(order.size());
}

// With the count given, tones that no test would keep are wanted too.
void Pipeline::complete_count() {
  const int found = rank_tones();
  if (found >= options_.count) return;
  const auto is_plain = [&](const Tone& tone) {
    return tone.offset || (tone.joint && tone.linewidth == 0 && penalties_.in_band(tone.frequency));
  };
  if (floor_.is_white() && !timeline_.has_gaps() &&
      std::all_of(tones_.begin(), tones_.end(), is_plain)) {
    pursue(true);
    measure();
    return;
  }
  // They may lie in what was taken for a hump.
  findings_.misfit |= !floor_.is_white();
  for (int count = found; count < options_.count; ++count) {
    const double low = problem_.domain.low[0] * timeline_.length,
                 high = problem_.domain.high[0] * timeline_.length;
    const double step = std::min(0.5, (high - low) / (4 * options_.count));
    double best = -1e300, at = low;
    for (double frequency = low + step / 2; frequency < high; frequency += step) {
      double clearance = 1;
      for (const Tone& tone : tones_)
        clearance = std::min(clearance, timeline_.distance(frequency, tone.mean_frequency()));
      const double value =
          clearance < 1
              ? clearance - 1
              : spectrum_.power(kRectangular)[spectrum_.wrapped(std::lrint(2 * frequency))] *
                    spectrum_.unit() / (floor_.at(frequency) * floor_.leakage(frequency) + 1e-300);
      if (value > best) best = value, at = frequency;
    }
    Tone& spare = tones_.emplace_back(Tone::at(at));
    spare.joint = false;
    polish_.measure_alone(spare);
  }
}

// The floor follows the far part of a skirt, and each wider scale passes over more of it.
double Pipeline::floor_under_skirt(const Tone& tone) {
  floor_.measure_scales();
  double level = tone.floor, offset = 2 * kBlockBins;
  for (int scale = 1; scale < floor_.scales(); ++scale, offset *= 4) {
    const double wide = floor_.wide(scale, floor_.block_of(tone.frequency)) * spectrum_.unit();
    const double skirt = tone.energy * tone.linewidth / (kTwoPi * square(offset));
    if (wide > level || (scale == 1 ? 10 : 1) * wide < level - 8 * skirt) break;
    level = wide;
  }
  return level;
}

void Pipeline::report() {
  const int found = rank_tones(), count = std::min(found, options_.count);
  findings_.scale = polish_.scale();
  findings_.present = timeline_.present;
  findings_.residual_power =
      polish_.energy_without(tones_, findings_.order.data() + count, found - count) /
      timeline_.present;
  findings_.order.resize(count);
  for (const int k : findings_.order) {
    Tone& tone = tones_[k];
    tone.noise = stated_noise_.value_or(floor_.is_flat() && !floor_.is_stated()
                                            ? findings_.noise_power
                                            : floor_.at(tone.mean_frequency()));
    tone.noise = std::max(tone.noise, 1e-300);
    const bool has_skirt = tone.floor == 0 && tone.raised != std::array<double, kTerms>{};
    tone.floor += floor_.is_flat() ? tone.noise : floor_.unbiased(tone.mean_frequency());
    if (!floor_.is_flat() && has_skirt) tone.floor = floor_under_skirt(tone);
    // A coloured floor is broad and robust, while the errors come from the mean power close by.
    if (!floor_.is_flat() && floor_.leakage(tone.frequency) < kLeakage) {
      const double local = std::min(candidates_.phase_noise(tone) - tone.noise, 3 * tone.noise);
      for (const int term : {kFrequency, kDrift})
        tone.raised[term] = std::max(tone.raised[term], local);
    }
    move_near(tone, penalties_.band_middle(), timeline_.length, timeline_.real);
  }
  const double values = timeline_.present / static_cast<double>(timeline_.sides());
  const bool understated =
      stated_noise_ && is_understated(*stated_noise_, findings_.noise_power, values);
  const bool unexpected = !is_exact_ && ((!follows_floor_ && !floor_.is_white()) ||
                                         (!options_.follow_floor && has_impulses_));
  findings_.misfit = findings_.misfit || understated || unexpected || unfinished_;
}

}  // namespace ampctls::tones
