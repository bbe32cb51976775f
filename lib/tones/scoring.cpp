#include "tones/scoring.hpp"

#include <limits>

namespace ampctls::tones {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The longest run of tones that use up the bins they lie in. Such a run can imitate any noise.
int longest_run(const Tones& tones) {
  int longest = 0;
  for (const Tone& low : tones) {
    for (const Tone& high : tones) {
      const auto is_between = [&](const Tone& tone) {
        return !tone.offset && tone.frequency >= low.frequency && tone.frequency <= high.frequency;
      };
      if (low.offset || high.offset || high.frequency < low.frequency) continue;
      const int count = std::count_if(tones.begin(), tones.end(), is_between);
      if (high.frequency - low.frequency <= kCrowdedGap * (count - 1))
        longest = std::max(longest, count);
    }
  }
  return longest;
}

// Tones within each other's width cannot be told from one with another envelope.
bool has_overlap(const Tones& tones) {
  for (const Tone& tone : tones) {
    for (const Tone& other : tones) {
      const double width = tone.keyed() && other.keyed()
                               ? kClusterBins
                               : std::min(std::abs(tone.decay), std::abs(other.decay)) / kPi;
      if (&other != &tone && std::abs(tone.mean_frequency() - other.mean_frequency()) < width)
        return true;
    }
  }
  return false;
}

}  // namespace

Scoring::Scoring(Neighbourhood& neighbourhood, const Penalties& penalties, int most)
    : neighbourhood_(neighbourhood),
      penalties_(penalties),
      most_(most + 1),
      fit_(neighbourhood, most_),
      skirts_(neighbourhood, penalties),
      humps_(neighbourhood, penalties) {
  reserve(simpler_);
}

void Scoring::reset(const Freedoms& freedoms) {
  freedoms_ = freedoms;
  fit_.reset();
  if (freedoms.humps) humps_.reset();
}

void Scoring::reserve(Hypothesis& hypothesis) const {
  hypothesis.tones.reserve(most_);
  hypothesis.residual.resize(neighbourhood_.column_size());
}

double Scoring::penalty_of(const Tone& tone) const {
  const double at = tone.mean_frequency();
  // Flicker that is too faint to show still lifts the peaks around 0 Hz.
  const bool lifted = freedoms_.humps && neighbourhood_.timeline().distance(at, 0) < 2 * kCoreBins;
  return std::max(penalties_.tone(at), lifted ? penalties_.hump() : 0) * neighbourhood_.ripple();
}

double Scoring::penalty_of(const Tones& tones) const {
  double penalty = 0;
  for (const Tone& tone : tones) {
    if (tone.offset) continue;
    penalty += (tone.drifts + tone.decays) * penalties_.term();
    penalty += std::max(tone.segments.size() - 1, 0) *
               (penalties_.step() + (tone.keying == Keying::phase) * kPhaseStepPenalty);
    const Tone* nearest = nullptr;  // of the stronger ones
    double gap = kInfinity;
    for (const Tone& other : tones) {
      const double own = std::abs(tone.mean_frequency() - other.mean_frequency());
      if (!other.offset && other.energy > tone.energy && own < gap) nearest = &other, gap = own;
    }
    const double alone = penalty_of(tone), gain = tone.gain / tone.noise;
    if (!nearest || freedoms_.counted) {
      penalty += nearest ? penalties_.term() - 2 : alone;
      continue;
    }
    // One whose amplitude is not even sure imitates any envelope, and a faint one at 0 Hz flicker.
    const double share = tone.energy / nearest->energy;
    const bool imitates = !freedoms_.pursued && gap < (share < 0.01 ? 1 : 0.25) && gain < alone;
    const bool flickers = freedoms_.humps &&
                          neighbourhood_.timeline().distance(tone.frequency, 0) < kCoreBins / 2 &&
                          tone.energy < kFlickerReach * tone.noise;
    penalty += imitates   ? alone + penalties_.term() / 2
               : flickers ? alone
                          : penalties_.neighbour(share, gap, gain);
  }
  return penalty;
}

// A line holds most of the energy around it, whatever its modulation.
bool Scoring::is_line(const Hypothesis& hypothesis) const {
  const int first = strongest(hypothesis.tones), bins = neighbourhood_.bins();
  if (first < 0) return false;
  const Tone& tone = hypothesis.tones[first];
  const double energy = tone.energy / tone.noise, left = hypothesis.cost - bins;
  if (energy < kSureMultiple * penalty_of(tone) || left > kMostSkirtShare * energy) return false;
  if (left < kMostTailShare * energy) return true;
  double tail = left;
  for (int i = 0; i < bins; ++i) {
    if (std::abs(neighbourhood_.frequency(i) - tone.mean_frequency()) > 3) continue;
    tail -= square(hypothesis.residual[i]) +
            square(hypothesis.residual[hypothesis.residual.size() / 2 + i]);
  }
  return tail < kMostTailShare * energy && !tone.drifts;
}

// How many times a tone gains what noise would: that of the floor, of a skirt or a hump around it,
// or of flicker, whose peak is a few places and not a band to be searched.
double Scoring::margin(const Hypothesis& hypothesis, int k) const {
  const Tone& tone = hypothesis.tones[k];
  const double at = tone.mean_frequency(), penalty = penalty_of(tone);
  // No hump that is left can imitate a resolved tone that outweighs all of it.
  if (count_of(hypothesis.tones) > 1 && !hypothesis.is_on_floor() &&
      tone.gain > 2 * hypothesis.cost * tone.noise && longest_run(hypothesis.tones) == 1)
    return tone.gain / tone.noise / penalty;
  const bool owns_skirt =
      k == strongest(hypothesis.tones) && !hypothesis.hump.is_flicker && is_line(hypothesis);
  const double raised = owns_skirt || hypothesis.hump.is_flicker ? 0 : level(hypothesis, at) - 1;
  // Tones that each hold a part of a hump leave the rest of it between them.
  const double left =
      count_of(hypothesis.tones) > 1 && !hypothesis.is_on_floor() && !is_line(hypothesis)
          ? (hypothesis.cost - neighbourhood_.bins()) / kNarrowestHump
          : 0;
  const double offset = std::max(neighbourhood_.timeline().distance(at, 0), kSlowestFlicker);
  return tone.gain / tone.noise /
         (penalty + std::max(std::max(raised, left) * allowing_for(kHumpFreedom, penalty),
                             kFlickerPeak * hypothesis.hump.flicker / offset));
}

bool Scoring::evaluate(Hypothesis& hypothesis, double rival) {
  auto& [tones, wander, hump, residual, cost, score, cancellation] = hypothesis;
  const auto is_crowd = [&](int longest) {
    return freedoms_.humps && count_of(hypothesis.tones) > longest &&
           longest_run(hypothesis.tones) > longest;
  };
  score = cost = is_crowd(kLongestRun) ? kInfinity : fit_.fit(tones, rival);
  cancellation = fit_.cancellation();
  if (has_shapes(tones) ? is_crowd(kShapedRun) || has_overlap(tones) ||
                              (count_of(tones) > 1 && cancellation > kAmplitudePrior)
                        : cancellation > 1.5 && is_crowd(kShortRun)) {
    score = cost = kInfinity;
  }
  if (!std::isfinite(cost)) return false;
  std::copy_n(fit_.residual(), residual.size(), residual.begin());
  for (Tone& tone : tones) tone.widening = {1, 1, 1}, tone.linewidth = 0;
  wander = freedoms_.envelopes ? skirts_.likeliest(tones, residual.data()) : Wander();
  hump = freedoms_.humps ? humps_.likeliest(residual.data(), is_line(hypothesis)) : Hump();
  // Single precision cannot say how well a huge residual is explained.
  score += penalty_of(tones) - std::max(wander.evidence, hump.evidence) + 1e-5 * cost;
  if (hump.evidence > wander.evidence) {
    wander = {};
  } else {
    hump.evidence = hump.is_flicker = 0;
  }
  for (Tone& tone : tones) {
    if (wander.count == 0) tone.linewidth = 0;
    if (hypothesis.has_hump()) {
      for (double& factor : tone.widening)
        factor = std::max(factor, level(hypothesis, tone.mean_frequency()));
    }
  }
  return true;
}

double Scoring::level(const Hypothesis& hypothesis, double frequency) const {
  return hypothesis.wander.level(frequency) * humps_.level(hypothesis.hump, frequency);
}

// The term that is least clear of its error.
bool Scoring::drop_a_term(Hypothesis& hypothesis) {
  double least = penalties_.term();
  int which = -1, kind = 0;
  for (int k = 0; k < static_cast<int>(hypothesis.tones.size()); ++k) {
    Tone& tone = hypothesis.tones[k];
    for (const int term : {kDrift, kDecay}) {
      if (!tone.has(term) || tone.keyed()) continue;
      const double gain =
          square(tone.value(term)) / (2 * tone.variance[term] * tone.noise * tone.widening[term]);
      if (gain < least) least = gain, which = k, kind = term;
    }
  }
  if (which < 0) return false;
  simpler_.tones = hypothesis.tones;
  Tone& tone = simpler_.tones[which];
  if (kind == kDrift) tone.frequency = tone.mean_frequency();
  tone.set(kind, false);
  if (!evaluate(simpler_, kInfinity) || simpler_.score > hypothesis.score + 1) return false;
  std::swap(hypothesis, simpler_);
  return true;
}

// A neighbour's small penalty decides between rivals, but each tone must gain the full one.
bool Scoring::drop_a_tone(Hypothesis& hypothesis) {
  if (freedoms_.counted) return false;
  double least = 2;
  int which = -1;
  for (int k = 0; k < static_cast<int>(hypothesis.tones.size()); ++k) {
    if (hypothesis.tones[k].offset) continue;
    const double multiple = margin(hypothesis, k);
    if (!(multiple >= least)) least = multiple, which = k;
  }
  if (which < 0) return false;
  simpler_.tones = hypothesis.tones;
  // Many new tones have raised the floor, and are tested again once it has been measured without
  // them.
  const bool is_provisional = count_of(hypothesis.tones) > freedoms_.known + 2;
  const double needed = penalty_of(hypothesis.tones[which]) / (is_provisional ? 2 : 1);
  if (is_provisional && least > 0.7 && hypothesis.is_on_floor()) return false;
  const bool on_floor = hypothesis.is_on_floor() && hypothesis.hump.flicker == 0;
  simpler_.tones.erase(simpler_.tones.begin() + which);
  if (!evaluate(simpler_, on_floor ? hypothesis.cost + 2 * needed : kInfinity)) {
    if (!on_floor && least < 1) hypothesis.score = kInfinity;
    return false;
  }
  // The others may move, which the gain of close tones understates. Raised noise is fitted so
  // loosely that a tone can score by mending its shape.
  const bool passes =
      on_floor ? simpler_.cost > hypothesis.cost + needed : least >= 1 || !freedoms_.humps;
  if (passes && simpler_.score > hypothesis.score) return false;
  std::swap(hypothesis, simpler_);
  return true;
}

void Scoring::simplify(Hypothesis& hypothesis) {
  while (drop_a_term(hypothesis) || drop_a_tone(hypothesis)) {
  }
}

bool Scoring::is_doubtful(const Hypothesis& hypothesis) const {
  const auto& [tones, wander, hump, residual, cost, score, cancellation] = hypothesis;
  const int first = strongest(tones);
  // Tones would have explained a strong, narrow hump if the model held.
  if (first < 0)
    return !hump.is_flicker && humps_.width(hump, 100) > 0 &&
           humps_.width(hump, 10) <= kCoreBins + 2;
  // The harmonics of a real tone of so few cycles are not resolved, from it or from each other.
  if (neighbourhood_.timeline().real && tones[first].mean_frequency() < kFewestCycles) {
    return count_of(tones) > 1 || has_shapes(tones) || !hypothesis.is_on_floor();
  }
  // A long run may be the Fourier series of one envelope.
  if (count_of(tones) > kShortRun && longest_run(tones) > kShortRun) return true;
  return count_of(tones) > 2 && hypothesis.cancellation > 1.5 &&
         tones[first].gain < penalty_of(tones[first]) * tones[first].noise;
}

}  // namespace ampctls::tones
