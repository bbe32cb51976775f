#include "tones/local_search.hpp"

#include <limits>

#include "tones/envelope.hpp"

namespace ampctls::tones {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The nearest other tone, if one lies within a cluster's distance; else -1.
int close_neighbour(const Tones& tones, int k) {
  int nearest = -1;
  double least = kClusterBins;
  for (int other = 0; other < static_cast<int>(tones.size()); ++other) {
    if (other == k || tones[other].offset || tones[k].offset) continue;
    const double gap = std::abs(tones[other].mean_frequency() - tones[k].mean_frequency()) /
                       (1 + tones[other].reach() / kClusterBins);
    if (gap < least) nearest = other, least = gap;
  }
  return nearest;
}

}  // namespace

LocalSearch::LocalSearch(const Timeline& timeline, const Penalties& penalties, int bins, int most)
    : penalties_(penalties),
      neighbourhood_(timeline, bins),
      scoring_(neighbourhood_, penalties, most),
      keying_(neighbourhood_.local_timeline()),
      scratch_(bins, 2) {
  fft_.resize(2 * bins);
  peaks_.reserve(bins);
  for (Tones* tones : {&offsets_, &found_}) tones->reserve(kLongestRun);
  for (Hypothesis* hypothesis : {&best_, &trial_, &start_, &current_, &next_})
    scoring_.reserve(*hypothesis);
}

// Scores the trial and keeps it if it is the best. One that scores over `bar` is not worth
// simplifying, since that would only lead back to where it came from.
bool LocalSearch::consider(double rival, double bar) {
  if (count_of(trial_.tones) > freedoms_.most || !scoring_.evaluate(trial_, rival)) return false;
  if (freedoms_.wide && count_of(trial_.tones) > 0 && excess(trial_) > energy_ / 2) return false;
  // Tones under a hump may yet stand once their terms are fitted, so the descent keeps them.
  const bool is_promising = trial_.has_hump() && count_of(trial_.tones) > 1 &&
                            (is_compact_ || holds_most(trial_)) && trial_.cost < next_.cost / 2;
  if (is_promising) next_ = trial_;
  if (trial_.score < bar) scoring_.simplify(trial_);
  if (!is_promising && trial_.score < next_.score && trial_.cost < 4 * next_.cost) next_ = trial_;
  if (trial_.score < std::min(bar, best_.score)) best_ = trial_;
  return true;
}

// The residual's peaks in the core, at two points per bin, strongest first.
void LocalSearch::find_peaks(Planar samples) {
  const int bins = neighbourhood_.bins(), reach = 2 * neighbourhood_.core();
  kernels::interleave(samples, 1 / std::sqrt(bins), bins, fft_.input());
  const std::complex<float>* spectrum = fft_.run();
  const auto power = [&](int point) {
    return std::norm(spectrum[point < 0 ? point + 2 * bins : point]);
  };
  const Timeline& timeline = neighbourhood_.timeline();
  peaks_.clear();
  for (int point = -reach; point < reach; ++point) {
    const float top = power(point);
    if (top < penalties_.term() || top < power(point - 1) || top <= power(point + 1)) continue;
    const double before = std::sqrt(power(point - 1)), after = std::sqrt(power(point + 1));
    const double offset = (after - before) / (2 * (2 * std::sqrt(top) - before - after));
    double frequency = neighbourhood_.centre() + (point + offset) / 2;
    if (timeline.real) frequency = std::clamp(frequency, 0.3, timeline.length / 2.0 - 0.3);
    peaks_.push_back({frequency, square(std::sqrt(top) + offset * (after - before) / 4)});
  }
  std::sort(peaks_.begin(), peaks_.end(), [](Peak a, Peak b) { return a.energy > b.energy; });
}

void LocalSearch::try_terms(const Hypothesis& from) {
  trial_.tones = from.tones;
  int added = 0;
  for (Tone& tone : trial_.tones) {
    for (const int term : {kDrift, kDecay}) {
      // A term that a skirt has absorbed may yet take the skirt's place.
      const double gain = tone.score[term] / tone.noise,
                   least = kCandidateShare * penalties_.term();
      if (gain < least ||
          gain < std::min(least * tone.widening[term], excess(from) / (from.has_hump() ? 20 : 3)))
        continue;
      tone.set(term, ++added);
    }
  }
  if (added) consider(from.cost - penalties_.term() + 1, added == 1 ? from.score : kInfinity);
}

// Adds the peak that stands highest over the noise, and then all strong ones together: sidebands
// and the teeth of a comb each pass for noise while the others are left.
void LocalSearch::try_peaks(const Hypothesis& from) {
  const int room = freedoms_.most - count_of(from.tones);
  if (room <= 0) return;
  neighbourhood_.to_samples(from.residual.data(), scratch_[0]);
  find_peaks(scratch_[0]);
  const auto add = [&](double frequency) {
    trial_.tones.push_back(Tone::at(frequency));
    // Modes of one resonator decay alike.
    const int near = close_neighbour(trial_.tones, trial_.tones.size() - 1);
    if (near >= 0 && trial_.tones[near].decay > 1) {
      trial_.tones.back().decays = true, trial_.tones.back().decay = trial_.tones[near].decay;
    }
  };
  const double gate = kCandidateShare * std::max(penalties_.least_tone(),
                                                 penalties_.least_energy() /
                                                     neighbourhood_.noise(neighbourhood_.centre()));
  const Peak* highest = nullptr;
  double most = gate, together = 0;
  int strong = 0;
  for (const Peak& peak : peaks_) {
    // A peak that holds much of what is left has itself raised the level.
    const bool rules = count_of(from.tones) > 0 &&
                       peak.energy > (has_shapes(from.tones) ? 0.3 : 0.6) * excess(from);
    const double level = rules                               ? 1
                         : freedoms_.wide && from.has_hump() ? kInfinity
                                                             : scoring_.level(from, peak.frequency);
    if (peak.energy > most * level) most = peak.energy / level, highest = &peak;
  }
  if (highest) {
    trial_.tones = from.tones;
    add(highest->frequency);
    consider(from.cost - gate, from.score);
  }
  bool resolved = true;
  for (const Peak& peak : peaks_) {
    // What is left on top of a tone belongs to its envelope.
    const auto is_under = [&](const Tone& tone) {
      return std::abs(tone.mean_frequency() - peak.frequency) < 1;
    };
    if (from.has_hump() && std::any_of(from.tones.begin(), from.tones.end(), is_under)) continue;
    double sidelobes = 0, nearest = kInfinity;
    for (int n = 0; n < strong; ++n) {
      const double gap = std::abs(peak.frequency - peaks_[n].frequency);
      sidelobes += kSidelobe * peaks_[n].energy / square(gap), nearest = std::min(nearest, gap);
    }
    const bool is_clear = from.has_hump() && resolved && nearest > kClusterBins &&
                          peak.energy > std::max(sidelobes, kAlikeShare * peaks_[0].energy);
    if (peak.energy < gate || (peak.energy < peaks_[0].energy / 6 && !is_clear) || strong == room)
      continue;
    together += peak.energy, peaks_[strong++] = peak, resolved &= nearest > kCrowdedGap;
  }
  const bool could_pay =
      from.has_hump() || 1.2 * together > from.evidence() + strong * penalties_.term();
  if (strong > 1 && could_pay &&
      together > (is_compact_ && from.has_hump() ? 0.4 : kCandidateShare) * excess(from) &&
      next_.cost > from.cost - kCandidateShare * together) {
    if (!is_compact_ && !scoring_.is_line(from) && !freedoms_.steep &&
        !(resolved && together > kLoneShare * excess(from)))
      return;
    trial_.tones = from.tones;
    for (int n = 0; n < strong; ++n) add(peaks_[n].frequency);
    const bool are_modes = resolved && count_of(trial_.tones) <= kShortRun;
    consider(1.5 * values_ + (is_compact_ ? 0.35
                              : are_modes ? 0.15
                                          : 0.03) *
                                 excess(from),
             from.score + penalties_.term());
  }
}

// Takes the best small change for as long as there is one. A change that halves what is left is
// followed even if it scores worse, since the next may clear the rest.
void LocalSearch::descend(const Hypothesis& start) {
  current_ = start;
  for (int step = 0, patience = 3; step < 2 * kMostSteps && std::isfinite(current_.score); ++step) {
    // The edges of new keying are coarse until the polish, and further tones would only fit that.
    const auto is_coarse = [](const Tone& tone) { return tone.keyed() && tone.joint; };
    if (std::any_of(current_.tones.begin(), current_.tones.end(), is_coarse)) return;
    next_.score = next_.cost = kInfinity;
    if (freedoms_.envelopes) try_terms(current_);
    const bool may_add = !freedoms_.pursued || has_shapes(current_.tones);
    if (may_add && next_.score > current_.score - penalties_.term()) try_peaks(current_);
    if (!(next_.score < current_.score - 1)) {
      const bool halves = excess(next_) < excess(current_) / 2 && excess(next_) > 4 * values_;
      if (!halves || patience-- == 0) return;
    }
    std::swap(current_, next_);
  }
}

void LocalSearch::try_no_tone() {
  if (std::isfinite(best_.score) && scoring_.is_line(best_) && !scoring_.may_flicker()) return;
  trial_.tones = offsets_;
  consider(kInfinity, kInfinity);
}

// A trial of one tone that was found among the neighbourhood's samples.
void LocalSearch::start_with(Tone tone) {
  tone.frequency += neighbourhood_.centre();
  trial_.tones = offsets_;
  trial_.tones.push_back(tone);
}

void LocalSearch::try_keying(Tone carrier) {
  const Planar samples = neighbourhood_.samples();
  const double energy = neighbourhood_.local_timeline().energy(samples);
  // A steady modulus leaves the steps to the phase.
  double fourth = 0;
  for (int m = 0; m < neighbourhood_.bins(); ++m) fourth += square(std::norm(samples[m]));
  const double each =
      penalties_.step() + (fourth * neighbourhood_.bins() < 1.3 * square(energy) && !is_close()
                               ? kPhaseStepPenalty / 2
                               : 0);
  const auto could_win = [&](double hope) {
    const double left = std::max(hope * (energy - carrier.energy) / values_, 1.0);
    const int steps = carrier.segments.size() - 1;
    return steps > 0 && values_ * (0.85 + std::min(left - 1, 0.2 + 0.6 * std::log(left))) +
                                steps * each + penalties_.least_tone() <
                            best_.score;
  };
  const double noise = keying_.partition(carrier, samples, scratch_[0], penalties_.step());
  if (!could_win(freedoms_.wide ? 0.5 : 0.85)) return;
  keying_.refine(carrier, samples, scratch_[0], noise, penalties_.step(),
                 neighbourhood_.bins() / kKeyingPlaces + 1);
  if (!could_win(1)) return;
  start_with(carrier);
  consider(energy_ / 4 + values_, kInfinity);
}

// Fresh starts from the samples, for an envelope that no small step leads to.
void LocalSearch::try_one_source() {
  const int count = count_of(best_.tones);
  const bool may_be_keyed =
      best_.score > std::min(best_.cost, values_) + penalties_.least_tone() + penalties_.step() - 3;
  const bool may_be_smooth = count != 1 || !is_close();
  if (!may_be_keyed && !may_be_smooth) return;
  const Timeline& local = neighbourhood_.local_timeline();
  const Planar samples = neighbourhood_.samples();
  const double energy = local.energy(samples);
  const Tone guess = guess_envelope(local, samples);
  if (may_be_smooth) {
    const double rival = std::min(energy_ * kMostSkirtShare / (1 + kMostSkirtShare) + values_,
                                  30 * best_.score + best_.cost);
    Tone smooth = guess;
    fit_envelope(smooth, local, samples, scratch_[0], 0.02 * energy_);
    start_with(smooth);
    if (energy - smooth.energy < rival + 0.03 * energy_ && consider(rival, kInfinity) &&
        trial_.score > best_.score && count_of(trial_.tones) > 0)
      descend(trial_);
  }
  if (!may_be_keyed) return;
  Tone carrier = Tone::at(guess.mean_frequency());
  try_keying(carrier);
  // Silence before an onset does not change the ratio of one sample to the last.
  Complex product = 0;
  double loudest = 0;
  for (int m = 1; m < local.length; ++m) {
    product += samples[m] * std::conj(samples[m - 1]),
        loudest = std::max(loudest, std::norm(samples[m]));
  }
  const double earlier = energy - local.length - std::norm(samples[local.length - 1]);
  carrier.decay = -std::log(std::abs(product) / earlier) * local.length;
  carrier.decays = carrier.decay > 0.3 && carrier.decay < local.fastest_decay;
  const bool starts_late =
      std::norm(samples[1]) < loudest / 30 + 5 && std::norm(samples[0]) < loudest / 10 + 5;
  if (carrier.decays && starts_late) try_keying(carrier);
  if (!is_close() || (!best_.is_on_floor() && has_shapes(best_.tones)))
    try_several_sources(guess.decay);
}

// A source at each of a few peaks: modes that decay alike, or else tones that take turns.
void LocalSearch::try_several_sources(double decay) {
  const Timeline& local = neighbourhood_.local_timeline();
  find_peaks(neighbourhood_.samples());
  const int most = std::min<int>(peaks_.size(), freedoms_.most);
  int count = 0;
  while (count < most && peaks_[count].energy > peaks_[0].energy / (decay > 1 ? 12 : 6)) ++count;
  if (count < 2 || count > (decay > 1 ? kShortRun : 3)) return;
  trial_.tones = offsets_;
  if (decay > 1) {
    for (int n = 0; n < count; ++n) {
      Tone& tone = trial_.tones.emplace_back(Tone::at(peaks_[n].frequency));
      tone.decays = true, tone.decay = decay;
    }
    if (consider(values_ + energy_ / 20, kInfinity)) return descend(trial_);
    trial_.tones = offsets_;
  }
  const Planar left = scratch_[1];
  std::copy_n(neighbourhood_.samples().re, 2 * local.stride(), left.re);
  double energy = local.energy(left);
  for (int n = 0; n < std::min(count, 3); ++n) {
    Tone tone = Tone::at(peaks_[n].frequency - neighbourhood_.centre());
    // The others are noise to it.
    const double noise = keying_.partition(tone, left, scratch_[0], penalties_.step(),
                                           energy / 10 / penalties_.step());
    if (tone.segments.size() < 2 || tone.segments.size() > 6) return;
    keying_.refine(tone, left, scratch_[0], noise, penalties_.step(), 2);
    if (!tone.keyed()) return;
    local.add(tone, -1, scratch_[0], left);
    energy = local.energy(left);
    tone.frequency += neighbourhood_.centre();
    trial_.tones.push_back(tone);
    if (n > 0 && energy < values_ + energy_ / 8) break;
  }
  if (energy < values_ + energy_ / 8) consider(values_ + energy_ / 6, kInfinity);
}

// The beat of a close pair passes for a skirt, since a smooth walk explains it cheaply.
void LocalSearch::try_split() {
  if (best_.wander.count == 0 || count_of(best_.tones) > 1) return;
  trial_.tones = best_.tones;
  Tone& tone = trial_.tones[strongest(trial_.tones)];
  if (tone.keyed()) return;
  const double middle = tone.mean_frequency();
  tone = Tone::at(middle - kResolvedGap / 2);
  trial_.tones.push_back(Tone::at(middle + kResolvedGap / 2));
  consider(best_.score, best_.score);
}

// The steady tones that explain the samples best, if so many could still win.
void LocalSearch::try_pursuit() {
  const double spare = best_.score - penalties_.least_tone() - std::min(best_.cost, values_);
  int most = std::min({freedoms_.most, freedoms_.steep ? kLongestRun : kShapedRun,
                       2 + static_cast<int>(spare / penalties_.term())});
  const int first = strongest(best_.tones);
  if (first >= 0 && is_close() && count_of(best_.tones) < 3 && !best_.tones[first].keyed()) {
    // That leaves one more tone within the lobe, which has no peak of its own.
    const Tone& tone = best_.tones[first];
    double lobe = 0;
    for (int i = 0; i < neighbourhood_.bins(); ++i) {
      if (std::abs(neighbourhood_.frequency(i) - tone.frequency) > kClusterBins) continue;
      lobe += square(best_.residual[i]) + square(best_.residual[best_.residual.size() / 2 + i]);
    }
    const double needed = has_shapes(best_.tones) ? 0
                                                  : std::max(0.6 * penalties_.least_tone(),
                                                             best_.evidence() + penalties_.term());
    if (lobe < std::max(needed, best_.evidence())) return;
  }
  // Tones that leave so little lack one more at most.
  if (first >= 0 && excess(best_) < energy_ / 50) most = std::min(most, count_of(best_.tones) + 1);
  if (most < 2) return;
  if (!pursuit_) {
    Problem problem;
    problem.length = neighbourhood_.bins();
    const double reach = (neighbourhood_.core() + 0.0) / problem.length;
    problem.domain = {Shape::box, {-reach, 0}, {reach, 0}, reach >= 0.5};
    pursuit_ = std::make_unique<JointPursuit>(problem, Options{kLongestRun, true, 0.01, 1.0});
  }
  pursuit_->run(neighbourhood_.samples(), most, 1 + 3 * kModelError * energy_ / values_, found_);
  if (found_.size() < 2) return;
  trial_.tones = offsets_;
  for (const Tone& tone : found_) {
    trial_.tones.push_back(
        Tone::at(neighbourhood_.centre() + std::remainder(tone.frequency, neighbourhood_.bins())));
  }
  const double before = best_.score;
  consider(best_.cost + 2 * penalties_.term(), best_.score + penalties_.term());
  if (best_.score < before - 1) descend(best_);
}

const Hypothesis* LocalSearch::run(const Tones& tones, std::optional<double> peak,
                                   const Freedoms& freedoms) {
  scoring_.reset(freedoms_ = freedoms);
  values_ = -neighbourhood_.leakage_columns() / 2.0;
  for (int i = 0; i < neighbourhood_.bins(); ++i) values_ += neighbourhood_.share(i);
  energy_ = scoring_.cost_without_leakage(neighbourhood_.data());
  is_compact_ = (freedoms.steep && freedoms.reach <= kCoreBins + 2) ||
                neighbourhood_.core() <= kCoreBins ||
                neighbourhood_.timeline().length < kShortestFloor;
  offsets_.clear();
  for (const Tone& tone : tones) {
    if (tone.offset) offsets_.push_back(tone);
  }
  best_.tones.clear();
  best_.score = best_.cost = next_.score = kInfinity;

  trial_.tones = tones;
  if (count_of(tones) == 0 && peak && is_compact_ && freedoms.most > 0)
    trial_.tones.push_back(Tone::at(*peak));
  const bool has_start = scoring_.evaluate(trial_, kInfinity);
  if (has_start) {
    start_ = trial_;
    // What the pursuit has kept needs no second test.
    if (!freedoms.pursued) scoring_.simplify(trial_);
    best_ = trial_;
  }
  if (!freedoms.pursued && count_of(best_.tones) + !has_start > 0) try_no_tone();
  if (!std::isfinite(best_.score)) return nullptr;
  // One tone on the floor is the least that anything else would cost.
  if (count_of(best_.tones) == 0 && best_.score < values_ + penalties_.least_tone() &&
      count_of(start_.tones) < 2)
    return &best_;
  const bool was_close = is_close();
  const double before = best_.score;
  if (freedoms.envelopes && !was_close) try_one_source();
  // Tones that pass for a hump may yet stand once their terms and their neighbours are fitted.
  const bool restarted = best_.score < before;
  descend(has_start && !restarted && (is_compact_ || !best_.has_hump() || holds_most(start_))
              ? start_
              : best_);
  if (has_start && is_compact_ && best_.has_hump() && restarted) descend(start_);
  if (freedoms.envelopes && was_close) try_one_source();
  if (is_compact_ && !freedoms.pursued) try_split(), try_pursuit();
  return &best_;
}

}  // namespace ampctls::tones
