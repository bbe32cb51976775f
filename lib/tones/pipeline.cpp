#include "tones/pipeline.hpp"

#include "heuristics.hpp"
#include "interruption.hpp"

namespace ampctls::tones {
namespace {
constexpr double kNever = 1e150;

int room_for(const Problem& whole, const Options& options, int present) {
  Problem counted = whole;
  counted.length = present;
  int most = options.count + kSpareRoom * (1 + (present >= kShortestFloor));
  while (most > options.count && counted.freedom(most) < present / 2.0) --most;
  return most;
}

}  // namespace

Pipeline::Pipeline(const Problem& problem, const Options& options, std::vector<int> slots)
    : problem_(problem),
      options_(options),
      whole_(whole_spectrum(problem)),
      slots_(std::move(slots)),
      most_(room_for(whole_, options, problem.length)),
      follows_floor_(options.follow_floor && !options.noise_power &&
                     problem.span >= kShortestFloor),
      pursues_(problem.span < kShortestFloor || options.is_plain()),
      given_(problem.span, problem.real),
      timeline_(given_),
      penalties_(problem, options),
      polish_(whole_, timeline_, penalties_, most_),
      impulses_(given_),
      spectrum_(timeline_),
      floor_(timeline_, spectrum_, follows_floor_),
      candidates_(timeline_, spectrum_, floor_, penalties_, most_),
      spread_(slots_.empty() ? 0 : problem.span) {
  if (!slots_.empty()) {
    std::fill(given_.weights.begin(), given_.weights.end(), 0);
    for (const int slot : slots_) given_.weights[slot] = 1;
    given_.present = problem.length;
    timeline_ = given_;
  }
  tones_.reserve(most_ + 1), group_.reserve(most_ + 1), findings_.order.reserve(most_);
}

const Findings* Pipeline::execute(Samples samples) {
  if (!prepare(samples)) return nullptr;
  for (int round = 0; measure(); ++round) {
    unfinished_ = round == kMostPasses;
    if (unfinished_) break;
    if (add_lone_tones()) {
      polish_.run(tones_);
    } else if (pursues_ && !pursued_ && !is_clear()) {
      pursue(options_.is_plain());
    } else if (fit_locally()) {
      polish_.run(tones_);
    } else {
      break;
    }
  }
  if (!options_.choose_count) complete_count();
  report();
  return &findings_;
}

bool Pipeline::prepare(Samples samples) {
  if (!slots_.empty()) {
    for (std::size_t m = 0; m < slots_.size(); ++m) spread_[slots_[m]] = samples[m];
    samples = {spread_.data()};
  }
  if (!polish_.load(samples)) return false;
  impulses_.blank(timeline_, false);
  tones_.clear(), visits_.clear();
  findings_.misfit = pursued_ = has_impulses_ = unfinished_ = false;
  stated_noise_ = options_.noise_power;
  if (stated_noise_) *stated_noise_ *= square(polish_.scale());
  if (problem_.fit_dc) tones_.emplace_back().offset = true;
  for (const Point& start : problem_.starts) {
    // The spectrum shows a lone tone as well as any start does.
    const auto is_close = [&](const Point& other) {
      const double gap =
          timeline_.distance(start[0] * timeline_.length, other[0] * timeline_.length);
      return gap > kSameStartCells && gap < kClusterBins;
    };
    if (pursues_ || count_of(tones_) == most_ ||
        std::none_of(problem_.starts.begin(), problem_.starts.end(), is_close))
      continue;
    tones_.push_back(Tone::at(start[0] * timeline_.length));
    tones_.back().held = true;
  }
  for (Tone& tone : tones_) tone.noise = polish_.sample_energy() / timeline_.length + 1e-300;
  if (!tones_.empty()) polish_.run(tones_);
  return true;
}

// The spectrum of what is left, its floor and its peaks. False if nothing is left.
bool Pipeline::measure() {
  note_work(30.0 * timeline_.length);
  const double mean_power = polish_.sample_energy() / timeline_.present;
  const double least = std::min(kDeepestFloor, 1e-3 / options_.dynamic_range) * mean_power;
  const auto white = [&] {
    const double energy =
        timeline_.has_gaps() ? timeline_.energy(polish_.residual()) : polish_.energy();
    double values = timeline_.present / static_cast<double>(timeline_.sides());
    for (const Tone& tone : tones_) {
      values -= tone.offset ? 1.0 / timeline_.sides()
                            : 1.5 + (tone.drifts + tone.decays) / 2.0 + tone.segments.size();
    }
    values = std::max(values, 0.5);
    return std::pair(energy / timeline_.sides() / values, values);
  };
  is_exact_ = polish_.energy() <= kDeepestFloor * polish_.sample_energy();
  if (polish_.energy() <= 1e-28 * polish_.sample_energy()) {
    findings_.noise_power = white().first;
    floor_.assume_white(stated_noise_.value_or(findings_.noise_power));
    return false;
  }
  const std::complex<float>* residual = spectrum_.load(polish_.residual(), polish_.energy());
  has_impulses_ = !is_exact_ && impulses_.find(residual, least / spectrum_.unit());
  if (options_.follow_floor && impulses_.blank(timeline_, has_impulses_) && !tones_.empty()) {
    polish_.run(tones_);
    spectrum_.load(polish_.residual(), polish_.energy());
  }
  spectrum_.transform();
  const auto [noise, values] = white();
  findings_.noise_power = noise;
  floor_.measure(noise, least);
  if (stated_noise_) floor_.assume_white(*stated_noise_);

  double strongest = 0;
  for (const Tone& tone : tones_) {
    if (!tone.offset && penalties_.in_band(tone.mean_frequency()))
      strongest = std::max(strongest, tone.gain);
  }
  penalties_.set_noise(
      stated_noise_      ? 0
      : floor_.is_flat() ? values
                         : kFloorFreedom,
      options_.choose_count ? strongest / options_.dynamic_range : strongest * kDeepestFloor);
  peaks_ = &candidates_.peaks();
  return true;
}

bool Pipeline::is_visited(double frequency, double reach, double depth) const {
  int times = 0;
  for (const Visit& visit : visits_) {
    if (visit.reach < reach || timeline_.distance(frequency, visit.centre) > visit.reach) continue;
    // A floor that has fallen since may show more.
    if (floor_.at(visit.centre) > visit.noise * depth || ++times > 2) return true;
  }
  return false;
}

bool Pipeline::is_isolated(double frequency, const Tone* except) const {
  if (timeline_.real && timeline_.distance(frequency, timeline_.length / 2.0) < kClusterBins / 2)
    return false;
  return std::all_of(tones_.begin(), tones_.end(), [&](const Tone& tone) {
    const double reach = kClusterBins + (tone.shaped() ? tone.reach() : 0);
    return &tone == except || timeline_.distance(frequency, tone.mean_frequency()) > reach;
  });
}

// A lone narrow peak needs no local fit to start from: the next round shows what it has left.
bool Pipeline::add_lone_tones() {
  if (pursued_ || (pursues_ && (problem_.has_band || !problem_.starts.empty()))) return false;
  const std::size_t before = tones_.size();
  for (const Candidate& peak : *peaks_) {
    if (count_of(tones_) == (pursues_ ? options_.count : most_)) break;
    const double noise = floor_.at(peak.frequency);
    // Beside a coloured floor, a faint peak is more often noise than not.
    const double leaked = noise * std::max(1.0, floor_.leakage(peak.frequency));
    if (!floor_.is_flat() && peak.energy < 1.5 * penalties_.least_tone() * leaked) continue;
    if (!candidates_.is_narrow(peak) || !is_isolated(peak.frequency) || is_visited(peak.frequency))
      continue;
    Tone& tone = tones_.emplace_back(Tone::at(peak.frequency));
    tone.noise = noise;
    if (timeline_.real) move_near(tone, penalties_.band_middle(), timeline_.length, true);
  }
  return tones_.size() > before;
}

// Whether a tone and its neighbours may be how steady tones imitate one that is not. A faint one
// that is resolved would win a tie anyway.
bool Pipeline::may_be_split(const Tone& tone) const {
  int close = 0;
  for (const Tone& other : tones_) {
    if (&other == &tone || other.offset) continue;
    const double gap = timeline_.distance(tone.frequency, other.frequency);
    const bool alike =
        std::min(tone.energy, other.energy) > std::max(tone.energy, other.energy) / 30;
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

bool Pipeline::is_clear() const {
  if (!peaks_->empty() || problem_.has_band || !problem_.starts.empty()) return false;
  if (!options_.choose_count && count_of(tones_) != options_.count) return false;
  return std::none_of(tones_.begin(), tones_.end(),
                      [&](const Tone& tone) { return needs_local_fit(tone); });
}

// In a short snapshot the neighbourhood is all of it, and the joint pursuit is its fit.
void Pipeline::pursue(bool in_band) {
  in_band = in_band || !problem_.has_band;
  Options options = options_;
  if (!in_band) {
    const Domain& band = problem_.domain;
    options.count = most_, options.choose_count = true, options.dynamic_range *= 1e6;
    options.false_alarm =
        std::min(0.1, options.false_alarm / ((band.high[0] - band.low[0]) * timeline_.sides()));
  }
  auto& pursuit = pursuits_[in_band];
  if (!pursuit) pursuit = std::make_unique<JointPursuit>(in_band ? problem_ : whole_, options);
  pursuit->run(polish_.samples(), options.count, stated_noise_, tones_);
  polish_.adopt(pursuit->residual());
  pursued_ = true;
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
    if (region.scale && tone.joint && !tone.offset &&
        tone.gain > 10 * penalties_.least_tone() * floor_.at(tone.frequency))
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
  const Visit visit{region.centre, reach, floor_.at(region.centre)};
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
                            !is_visited(region.centre, region.reach / 2, kNever) &&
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
    tone.held = tone.gain < std::min(tone.energy / 4, 100 * tone.noise);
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
      if (!is_visited(region.centre, region.reach / 2) &&
          std::none_of(tones_.begin(), tones_.end(), owns))
        explain(region, {});
    }
  }
  return !changes_.empty();
}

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
    if (!floor_.is_flat() && floor_.scales() > 1 && has_skirt) {
      // The floor follows the far part of a skirt, and the next scale passes over it.
      floor_.measure_scales();
      const double wide = floor_.wide(1, floor_.block_of(tone.frequency)) * spectrum_.unit();
      const double skirt = tone.energy * tone.linewidth / (kTwoPi * square(2 * kBlockBins));
      if (wide < tone.floor && 10 * wide > tone.floor - 2 * skirt) tone.floor = wide;
    }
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
