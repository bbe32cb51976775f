#include "tones/review.hpp"

#include "tones/challenge.hpp"
#include "tones/impulses.hpp"
#include "tones/survey.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

struct Review::Workshop {
  Workshop(Timeline& timeline, Floor& floor, const Options& options)
      : assessor(timeline, floor),
        neighbourhood(timeline, floor, assessor, options),
        challenge(timeline, floor, assessor, neighbourhood, options),
        ledger(timeline, floor, assessor, options),
        survey(timeline, floor, neighbourhood, ledger, options),
        collector(timeline, floor, ledger, options) {}

  Assessor assessor;
  Neighbourhood neighbourhood;
  Challenge challenge;
  Ledger ledger;
  Survey survey;
  Collector collector;
};

Review::Review(const Problem& problem, const Options& options, std::vector<int> slots)
    : plain_(options.is_plain()),
      options_(options),
      timeline_(problem.span, problem.real, std::move(slots)),
      floor_(timeline_, problem, options),
      spectrum_(timeline_),
      buffers_(problem.span, kBuffers) {
  // The plain model is only checked, and an envelope that fits better is a sign that it fails.
  if (plain_) options_.steady = false;
}

Review::~Review() = default;

Review::Workshop& Review::workshop() {
  if (!workshop_) workshop_ = std::make_unique<Workshop>(timeline_, floor_, options_);
  return *workshop_;
}

Verdict Review::judge(const SteadyFit& fit) {
  const double mean_power = fit.energy / timeline_.samples();
  if (!(mean_power > 0) || (!fit.stated && fit.noise_power < kExactShare * mean_power)) return {};
  floor_.reset(fit.stated ? std::optional(fit.noise_power) : std::nullopt,
               kRoundingShare * mean_power);
  const Planar samples = buffers_[kSamples], left = buffers_[kLeft];
  timeline_.leave_out({});
  timeline_.scatter(fit.residual, left);

  using Outcome = Challenge::Outcome;
  Outcome outcome = Outcome::refuted;
  if (!fit.missed && !leaves_more_than_noise(fit)) {
    const std::vector<Tones> clusters = clusters_of(timeline_, fit.tones);
    const bool suspect = count_of(fit.tones) >= kCrowd ||
                         std::any_of(clusters.begin(), clusters.end(), [&](const Tones& cluster) {
                           return is_suspect(cluster, fit.noise_power, options_);
                         });
    if (!suspect) return {};
    outcome = workshop().challenge.run(left, fit.tones, fit.noise_power, fit.converged);
  }
  if (outcome == Outcome::upheld || plain_) return {outcome != Outcome::upheld, {}};

  timeline_.scatter(fit.samples, samples);
  bool unexplained = false;
  if (outcome == Outcome::revised) {
    Ledger& ledger = workshop().ledger;
    ledger.open(samples);
    for (const Group& group : workshop().challenge.groups()) ledger.put(group);
    ledger.settle();
  } else {
    unexplained = workshop().survey.run(samples, fit.tones, left);
  }
  std::optional<Findings> findings = workshop().collector.collect();
  if (findings) findings->misfit |= unexplained;
  return {!findings, std::move(findings)};
}

bool Review::is_plainly_coloured(Planar residual) {
  if (!floor_.follows()) return false;
  timeline_.leave_out({});
  timeline_.scatter(residual, buffers_[kLeft]);
  spectrum_.measure(buffers_[kLeft], Window::tapered);
  spectrum_.find_ambient(false);
  // A comb with as many teeth as may be reported is no colour.
  return spectrum_.raised_bins(kPlainlyColoured) > kLineFar * (options_.count + kSpareRoom);
}

// Whether the floor under a steady tone is high enough to change its test or its errors.
bool Review::has_raised_floor(const Tone& tone, double mean) const {
  const Level floor = floor_.at(tone.frequency);
  const double threshold = allowing_for(floor, floor_.threshold(tone.frequency));
  return floor.power > kRaisedFloor * mean ||
         (floor.power > mean && tone.worth < threshold && floor.freedom < spectrum_.high() / 2) ||
         tone.worth < floor_.flicker_threshold(tone.frequency);
}

bool Review::leaves_more_than_noise(const SteadyFit& fit) {
  const bool long_enough = timeline_.length() >= kShortestFloor;
  if (!long_enough && !floor_.has_band()) return false;
  const auto is_low = [&](const Tone& tone) {
    return !tone.offset && timeline_.distance(tone.frequency, 0) < kFlickerBins / 2;
  };
  const auto is_low_and_faint = [&](const Tone& tone) {
    return is_low(tone) && tone.worth < kFlickerProof * floor_.threshold(0) * fit.noise_power;
  };
  if (floor_.follows() && std::count_if(fit.tones.begin(), fit.tones.end(), is_low) > 1 &&
      std::any_of(fit.tones.begin(), fit.tones.end(), is_low_and_faint)) {
    return true;
  }
  spectrum_.measure(buffers_[kLeft], Window::flat);
  spectrum_.discount(fit.tones);
  if (long_enough && (is_coloured(spectrum_) ||
                      !find_impulses(timeline_, buffers_[kLeft], floor_.least()).empty())) {
    return true;
  }
  const double span = spectrum_.high();
  const Level level = fit.stated ? Level{fit.noise_power, 1e9} : spectrum_.between(0, span);
  double strongest = 0;
  floor_.read(spectrum_, false);
  for (const Tone& tone : fit.tones) {
    if (floor_.follows() && !tone.offset && has_raised_floor(tone, level.power)) return true;
    // A tone at the very edge has been stopped there on its way out of the band.
    if (floor_.has_band() && !tone.offset && floor_.is_at_edge(tone.frequency)) return true;
    strongest = std::max(strongest, tone.worth);
  }
  // In a short snapshot, tones outside the band mask each other; they cannot raise the median.
  double needed = allowing_for(level, floor_.strict_threshold());
  if (!long_enough && !fit.stated) {
    spectrum_.find_ambient(true);
    const Level median{spectrum_.ambient(0), level.freedom / 2};
    needed = std::min(needed, allowing_for(median, floor_.strict_threshold()));
  }
  if (options_.choose_count) needed = std::max(needed, strongest / options_.dynamic_range);
  return !spectrum_.crests(0, span, needed).empty();
}

}  // namespace ampctls::tones
