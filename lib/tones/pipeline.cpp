#include "tones/pipeline.hpp"

#include <utility>

#include "heuristics.hpp"
#include "interruption.hpp"

namespace ampctls::tones {
namespace {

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
  if (add_dominant_tones()) polish_.run(tones_), transformed_ = nullptr;
  for (int round = 0; measure(); ++round) {
    unfinished_ = round == kMostPasses;
    if (unfinished_) break;
    if (add_lone_tones()) {
      polish_.run(tones_);
    } else if (pursues_ && !pursued_) {
      if (is_clear()) break;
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
  tones_.clear(), visits_.clear(), transformed_ = nullptr;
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

// Peaks that hold most of the energy need no floor, and their leakage would only colour it.
bool Pipeline::add_dominant_tones() {
  if (timeline_.length < kShortestFloor || count_of(tones_) > 0 || !(polish_.energy() > 0))
    return false;
  transformed_ = spectrum_.load(polish_.residual(), polish_.energy());
  spectrum_.transform();
  const double energy = polish_.energy() / timeline_.sides();
  if (spectrum_.top() * spectrum_.unit() < kDominantShare * energy / kLongestRun) return false;
  floor_.assume_white(polish_.energy() / timeline_.present);
  penalties_.set_noise(0, 0);
  peaks_ = &candidates_.peaks();
  double held = 0;
  for (const Candidate& peak : *peaks_) {
    const auto is_close = [&](const Candidate& other) {
      return &other != &peak && timeline_.distance(peak.frequency, other.frequency) < kClusterBins;
    };
    held += std::any_of(peaks_->begin(), peaks_->end(), is_close) ? 0 : peak.energy;
  }
  return held > kDominantShare * energy && add_lone_tones();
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
  bool is_current = transformed_;
  const std::complex<float>* residual = is_current
                                            ? std::exchange(transformed_, nullptr)
                                            : spectrum_.load(polish_.residual(), polish_.energy());
  has_impulses_ =
      !is_exact_ && impulses_.find(residual, least * timeline_.length / polish_.energy());
  if (options_.follow_floor && impulses_.blank(timeline_, has_impulses_)) {
    if (!tones_.empty()) polish_.run(tones_);
    spectrum_.load(polish_.residual(), polish_.energy()), is_current = false;
  }
  if (!is_current) spectrum_.transform();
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
  peaks_ = &candidates_.peaks(tones_);
  return true;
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

}  // namespace ampctls::tones
