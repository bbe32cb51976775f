// The pipeline's local fits: which regions need one, and what becomes of its tones.
#include "tones/pipeline.hpp"

namespace ampctls::tones {
namespace {

constexpr double kNever = 1e150;

// Whether another tone lies within a few standard errors of this one.
bool is_unresolved(const Tones& tones, std::size_t k) {
  const auto variance = [](const Tone& tone) { return tone.variance[kFrequency] * tone.noise; };
  return tones.size() != 2 || tones[1 - k].offset ||
         square(tones[0].frequency - tones[1].frequency) <
             50 * (variance(tones[0]) + variance(tones[1]));
}

}  // namespace

bool Pipeline::is_visited(double frequency, int scale, double depth) const {
  int times = 0;
  for (const Visit& visit : visits_) {
    if (visit.scale < scale || timeline_.distance(frequency, visit.centre) > visit.reach) continue;
    // A floor that has fallen since may show more.
    if (floor_.at(visit.centre) > visit.noise * depth || ++times > 2) return true;
  }
  return false;
}

// Whether a tone and its neighbours may be how steady tones imitate one that is not. A faint one
// that is resolved would win a tie anyway.
bool Pipeline::may_be_split(const Tone& tone) const {
  int close = 0;
  for (const Tone& other : tones_) {
    if (&other == &tone || other.offset) continue;
    const double gap = timeline_.distance(tone.frequency, other.frequency);
    const bool alike =
        std::min(tone.energy, other.energy) > kAlikeShare * std::max(tone.energy, other.energy);
    if (gap < (alike ? 4 : 1.5) * kResolvedGap) return true;
    close += gap < kClusterBins ? 1 + alike : 0;
  }
  return close > 3;
}

bool Pipeline::needs_local_fit(const Tone& tone) const {
  if (tone.offset || is_exact_) return false;
  const double noise = floor_.at(tone.frequency), term = penalties_.term() * noise;
  if (tone.tested > 0) return noise < tone.tested / 2;
  if (!tone.joint || tone.score[kDrift] > 0.9 * term || tone.score[kFrequency] > 1.4 * term)
    return true;
  if (!is_isolated(tone.frequency, &tone))
    return !pursued_ || (options_.choose_count && may_be_split(tone));
  if (pursued_ && timeline_.length < kShortestFloor) return false;
  // Flicker makes the highest peaks that noise has.
  const bool near_zero = follows_floor_ && timeline_.distance(tone.frequency, 0) < kCoreBins / 2;
  const double sure = kSureMultiple * (near_zero ? 3 : 1);
  return tone.gain < (floor_.is_flat() && pursues_ ? 1.5 : sure) * penalties_.tone(tone.frequency) *
                         noise ||
         timeline_.has_gaps() || floor_.leakage(tone.frequency) > kLeakage ||
         (timeline_.length >= kShortestFloor && candidates_.has_excess(tone.frequency));
}

LocalSearch& Pipeline::search_for(double reach) {
  std::size_t index = 0;
  int bins = 4 * kCoreBins;
  for (; bins < 4 * reach && bins < std::min(timeline_.length, kWidestNeighbourhood); bins *= 2)
    ++index;
  if (searches_.size() <= index) searches_.resize(index + 1);
  if (!searches_[index]) {
    bins = 2 * bins > timeline_.length ? timeline_.length : bins;
    searches_[index] = std::make_unique<LocalSearch>(timeline_, penalties_, bins, most_);
  }
  return *searches_[index];
}

// Fits a region afresh, with the tones that lie in its core.
void Pipeline::explain(Region region, std::optional<double> peak) {
  for (const Change& change : changes_) {
    // The spectrum is out of date here until the next round.
    const double gap = timeline_.distance(region.centre, change.centre);
    if (gap < change.reach + region.reach) return;
    if (gap < 4 * change.reach && change.energy > square(kPi * gap) * floor_.at(region.centre))
      return;
  }
  if (timeline_.real) region.centre = timeline_.distance(region.centre, 0);
  if (peak)
    peak = timeline_.real ? timeline_.distance(*peak, 0)
                          : region.centre + timeline_.offset(*peak, region.centre);
  LocalSearch& search = search_for(region.reach);
  Neighbourhood& neighbourhood = search.neighbourhood();
  const double reach = neighbourhood.core() + 0.5;
  const auto is_inside = [&](const Tone& tone) {
    // A wide fit leaves alone the lines that a narrow one has explained.
    const bool is_steady = !tone.shaped() && tone.raised[kDecay] < tone.energy / 30;
    if (region.scale && is_steady && !tone.offset &&
        tone.gain > kSureMultiple * penalties_.least_tone() * floor_.at(tone.frequency))
      return false;
    return timeline_.distance(tone.mean_frequency(), std::rint(region.centre)) <= reach;
  };
  group_.clear();
  for (const Tone& tone : tones_) {
    if (!is_inside(tone)) continue;
    move_near(group_.emplace_back(tone), region.centre, timeline_.length,
              timeline_.real && !tone.offset);
  }
  neighbourhood.assign(spectrum_, floor_, region, group_);
  const bool trusts_pursuit = pursued_ && !peak;
  Freedoms freedoms{true,
                    follows_floor_,
                    region.scale > 0,
                    region.steep,
                    region.reach,
                    trusts_pursuit,
                    trusts_pursuit && !options_.choose_count,
                    count_of(group_),
                    most_ - count_of(tones_) + count_of(group_)};
  const Hypothesis* best = search.run(group_, peak, freedoms);
  const auto has_envelope = [&] {
    return best && (best->wander.count > 0 || has_shapes(best->tones));
  };
  if (options_.steady && has_envelope()) {
    findings_.misfit = true;
    freedoms.envelopes = false;
    best = trusts_pursuit ? nullptr : search.run(group_, peak, freedoms);
  }
  const Visit visit{region.centre, reach, floor_.at(region.centre), region.scale};
  for (Tone& tone : tones_) {
    if (is_inside(tone)) tone.tested = floor_.at(tone.frequency);
  }
  if (!best || (trusts_pursuit && !has_envelope())) return visits_.push_back(visit);
  const bool doubtful = search.scoring().is_doubtful(*best) && penalties_.in_band(region.centre);

  const bool joint = !has_shapes(best->tones) && !neighbourhood.is_leaky();
  const double change =
      std::abs(search.scoring().cost_without_leakage(neighbourhood.residual()) - best->cost);
  const bool same =
      joint && best->tones.size() == group_.size() && change < 10 &&
      std::all_of(group_.begin(), group_.end(), [](const Tone& tone) { return tone.joint; });
  // A fit that has come far is repeated on the exact residual.
  const bool has_come_far = !same && count_of(best->tones) > 0 &&
                            !is_visited(region.centre, region.scale, kNever) &&
                            (change > 300 * std::max(1.0, best->cost / neighbourhood.bins()) ||
                             best->tones.size() > group_.size() + 1);
  visits_.push_back(visit);
  if (has_come_far) visits_.back().noise = kNever;
  findings_.misfit |= doubtful && !has_come_far;
  const bool in_hump = best->has_hump() && !search.scoring().is_line(*best);
  const auto note_noise = [&](const Tone& fitted, Tone& tone) {
    for (int term = 0; term < kTerms; ++term)
      tone.raised[term] = (fitted.widening[term] - 1) * fitted.noise;
    tone.linewidth = fitted.linewidth, tone.floor = in_hump ? tone.raised[kFrequency] : 0;
  };
  std::size_t next = 0;
  if (!same) tones_.erase(std::remove_if(tones_.begin(), tones_.end(), is_inside), tones_.end());
  for (Tone& tone : tones_) {
    if (!same || !is_inside(tone)) continue;
    note_noise(best->tones[next++], tone);
  }
  for (std::size_t k = 0; k < best->tones.size() && !same; ++k) {
    Tone& tone = tones_.emplace_back(best->tones[k]);
    note_noise(best->tones[k], tone);
    tone.joint = joint;
    // Without the local fit's prior, tones that are barely told apart would merge and cancel.
    tone.held =
        tone.gain < std::min(tone.energy / 4, 100 * tone.noise) && is_unresolved(best->tones, k);
    tone.tested = has_come_far ? 0 : floor_.at(tone.mean_frequency());
    const double clearance = std::min(tone.frequency, timeline_.length / 2.0 - tone.frequency);
    tone.leaky = neighbourhood.is_leaky() ||
                 (timeline_.real && !tone.offset && clearance < 1 + tone.reach());
    if (timeline_.real && !tone.offset)
      move_near(tone, penalties_.band_middle(), timeline_.length, true);
  }
  if (!same)
    changes_.push_back({region.centre, reach, change * neighbourhood.noise(region.centre)});
}

// True if any tone has changed.
bool Pipeline::fit_locally() {
  changes_.clear(), queue_.clear();
  if (options_.is_plain() && !peaks_->empty()) {
    const Candidate& peak = (*peaks_)[0];
    findings_.misfit = peak.energy > 1.2 * penalties_.tone(peak.frequency) * floor_.white() &&
                       count_of(tones_) == options_.count;
  }
  for (const Candidate& peak : *peaks_) {
    // The pursuit has weighed all faint peaks.
    const double noise = floor_.at(peak.frequency);
    if (options_.is_plain() ||
        (pursued_ && peak.energy < 1.3 * penalties_.tone(peak.frequency) * noise))
      continue;
    queue_.push_back(peak);
  }
  const std::size_t peaks = queue_.size();
  for (const Tone& tone : tones_) {
    if (needs_local_fit(tone)) queue_.push_back({tone.mean_frequency(), tone.energy, kWindows});
  }
  if (queue_.size() > peaks) {
    std::sort(queue_.begin(), queue_.end(),
              [](const Candidate& a, const Candidate& b) { return a.energy > b.energy; });
  }
  for (const Candidate& candidate : queue_) {
    const auto is_waiting = [&](const Tone& tone) {
      return tone.mean_frequency() == candidate.frequency && needs_local_fit(tone);
    };
    const bool is_done = candidate.window == kWindows
                             ? std::none_of(tones_.begin(), tones_.end(), is_waiting)
                             : is_visited(candidate.frequency);
    if (is_done || (options_.is_plain() && findings_.misfit)) continue;
    spectrum_.apply_hann();
    Region region = candidates_.region_around(candidate.frequency);
    for (const Tone& tone : tones_) {
      const double gap = timeline_.distance(tone.mean_frequency(), region.centre);
      if (tone.shaped() && gap < kCoreBins + tone.reach())
        region.reach = std::max(region.reach, gap + tone.reach());
    }
    explain(region,
            candidate.window == kWindows ? std::nullopt : std::optional(candidate.frequency));
  }
  if (changes_.empty() && !floor_.is_flat() && !options_.steady) {
    floor_.measure_scales();
    for (const Region& region : candidates_.wide_regions()) {
      // A hump under a far stronger tone is that tone's skirt.
      const auto owns = [&](const Tone& tone) {
        return timeline_.distance(tone.mean_frequency(), region.centre) < region.reach &&
               tone.energy > 10 * region.reach * floor_.at(region.centre);
      };
      if (!is_visited(region.centre, region.scale) &&
          std::none_of(tones_.begin(), tones_.end(), owns))
        explain(region, {});
    }
  }
  return !changes_.empty();
}

}  // namespace ampctls::tones
