// Adaptive matching pursuit: grows a fit until the stopping rule is met, revisits its choices, and
// starts again from other first choices while the result is in doubt.
#pragma once

#include "policy/opposed_pairs.hpp"
#include "policy/stopping_rule.hpp"
#include "policy/surplus.hpp"

namespace ampctls {

template <class Atoms>
class Pursuit {
 public:
  Pursuit(Workspace<Atoms>& work, const Options& options)
      : work_(work),
        options_(options),
        rule_(work, options),
        growth_(work),
        exchange_(work, growth_),
        opposed_pairs_(work),
        surplus_(work) {
    work.reserve({&fit_, &ahead_, &trial_, &best_, &sure_});
  }

  // Fits the snapshot that the workspace holds.
  Fit& run() {
    std::optional<double> noise_power = options_.noise_power;
    if (noise_power) *noise_power = *noise_power * work_.snapshot.scale() * work_.snapshot.scale();
    work_.detector.set_noise_power(noise_power);
    fit_.support.clear();
    ahead_.support.clear();
    is_filled_ = cannot_fill_ = false;
    pursue(options_.count);
    if (is_doubtful()) restart();
    if (needs_ring_starts()) restart_around_ring();
    if (!work_.problem.starts.empty()) restart_from_expected();
    settle();
    return fit_;
  }

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  // From the start in `ahead_` to a finished `fit_`.
  void pursue(int most_misses) {
    grow(most_misses);
    if (is_filled_ || work_.is_finished(fit_)) {
      if (rule_.tests()) prune();
      return;
    }
    // Where sidelobes are low, a search that ran until the residual was noise has missed nothing.
    exchange_.improve(fit_, !rule_.tests() || !work_.geometry.evenly_spaced());
    if (rule_.tests()) prune(work_.clean_spectrum() && last_passed_alone_);
  }

  // Components of like strength mask each other while the noise is unknown, since each counts as
  // noise in the others' test. So `ahead_` may run on past failed tests, at stricter rates, while
  // `fit_` stays at the last component that passed.
  void grow(int most_misses) {
    closest_miss_ = kNever;
    horizon_ = 0;
    while (rule_.room(ahead_) > 0 && ahead_.count() - fit_.count() <= most_misses) {
      const int misses = ahead_.count() - fit_.count();
      const auto& peaks = work_.residual_peaks(
          ahead_, work_.clean_spectrum() ? rule_.room(ahead_) : growth_.rival_peaks(),
          rule_.tests() ? kLikeStrength : kClearShare);
      const double before = ahead_.cost, least = rule_.least_gain(ahead_);
      if (peaks.empty() || rule_.is_exhausted(ahead_) || before <= least) return;
      if (is_down_to_noise(peaks[0])) return fill();
      const double needed = std::max(least, rule_.threshold(before, ahead_.count(), misses));
      const std::optional<Starts> starts = starts_worth_trying(peaks, misses, least, needed);
      if (!starts) return;
      if (add_clear_peaks(peaks, misses)) continue;
      if (!growth_.grow(ahead_, peaks, *starts, needed)) return;
      const double gain = rule_.tests() ? before - work_.measure(ahead_) : 0;
      if (gain < rule_.least_gain(ahead_)) return;
      if (rule_.passes(gain, before, ahead_.count() - 1, misses)) {
        fit_ = ahead_;
        last_passed_alone_ = true;
        closest_miss_ = kNever;
      } else if (!work_.geometry.evenly_spaced()) {
        closest_miss_ =
            std::min(closest_miss_, work_.detector.false_peaks(gain, before, ahead_.count() - 1));
      }
    }
  }

  bool is_down_to_noise(const Peak& next) {
    if (rule_.tests() || ahead_.count() < kLongFit || cannot_fill_) return false;
    const auto& projection = work_.linearised(ahead_);
    double strongest = 0;
    for (int k = 0; k < ahead_.count(); ++k) strongest = std::max(strongest, projection.worth(k));
    return std::max(next.gain, projection.least_worth()) < kSpareShare * strongest &&
           work_.detector.false_peaks(next.gain, ahead_.cost, ahead_.count()) > kPlainNoise;
  }

  // Refining spare components takes the cube of their number for each, and only fits the noise.
  void fill() {
    fit_ = ahead_;
    work_.ije.refine(fit_, kRough);
    surplus_.relocate(fit_);
    while (rule_.room(fit_) > 0 &&
           (surplus_.add_clear(fit_, false) || surplus_.add_in_widest_gap(fit_))) {
    }
    is_filled_ = rule_.room(fit_) == 0;
    if (is_filled_) return;
    cannot_fill_ = true;  // there is no room for that, so go the long way
    fit_ = ahead_;
    grow(options_.count);
  }

  // Where sidelobes are high, those of several components can add up to more than any main lobe,
  // and the first greedy choice leads astray. The signs are a strong peak that led nowhere, room
  // for masked components, and a fit whose weakest component is unsure.
  bool is_doubtful() {
    if (work_.geometry.evenly_spaced() || is_filled_) return false;
    if (work_.measure(fit_) < kWellExplained * work_.snapshot.energy()) return false;
    if (work_.many_snapshots()) return fit_.count() > 1 && !work_.residual_is_white(fit_);
    if (closest_miss_ < kSuspicious || may_be_masked()) return true;
    if (fit_.count() < 2) return false;
    const double weakest = work_.linearised(fit_).least_worth();
    return work_.detector.false_peaks(weakest, fit_.cost + weakest, fit_.count() - 1) > kSure;
  }

  // In a short snapshot, several components of like strength have no higher peak than noise has.
  bool may_be_masked() const {
    return rule_.tests() && !work_.geometry.evenly_spaced() && !work_.many_snapshots() &&
           work_.problem.length <= kMaskingLength &&
           (fit_.count() == 0 || fit_.cost > kMuchLeft * work_.snapshot.energy());
  }

  // Follows other first choices to the end, after the components that are beyond doubt.
  void restart() {
    best_ = sure_ = fit_;
    const bool suspicious = closest_miss_ < kSuspicious;
    if (may_be_masked() || !suspicious) sure_.support.clear();
    first_choices_ = work_.residual_peaks(sure_, kRestarts + 1, kLikeStrength);
    for (std::size_t n = 1; n < first_choices_.size(); ++n) {
      fit_ = ahead_ = sure_;
      ahead_.support.push_back({first_choices_[n].at});
      if (!work_.ije.refine(ahead_, kRough)) continue;
      if (!rule_.tests()) fit_ = ahead_;
      pursue(suspicious ? options_.count : kRestartMisses);
      work_.measure(fit_);
      if (!rule_.prefers(fit_, best_)) continue;
      if (!is_doubtful()) return;
      best_ = fit_;
    }
    std::swap(fit_, best_);
  }

  // On a small ring, two coherent sources can add up to peaks that lie near neither. Known noise
  // shows that the fit has gone wrong.
  bool needs_ring_starts() {
    return work_.problem.domain.shape == Shape::ring && work_.few_samples() && fit_.count() > 0 &&
           options_.count > 1 && work_.problem.snapshots == 1 && options_.noise_power &&
           work_.measure(fit_) > *options_.noise_power * square(work_.snapshot.scale()) *
                                     work_.problem.freedom(fit_.count()) / 2;
  }

  void restart_around_ring() {
    best_ = fit_;
    for (int n = 0; n < kRingStarts; ++n) {
      const Complex at = std::polar(work_.problem.domain.radius(), kTwoPi * n / kRingStarts);
      fit_.support.assign(1, {{at.real(), at.imag()}});
      const auto& peaks = work_.residual_peaks(fit_, growth_.rival_peaks(), kLikeStrength);
      if (peaks.empty() || !growth_.grow(fit_, peaks, Starts::peaks)) continue;
      work_.measure(fit_);
      if (rule_.prefers(fit_, best_)) best_ = fit_;
    }
    std::swap(fit_, best_);
  }

  // Expected components pass the same tests as any other, and their fit must beat the plain one.
  void restart_from_expected() {
    best_ = fit_;
    work_.measure(best_);
    fit_.support.clear();
    for (const Point& start : work_.problem.starts) {
      if (rule_.room(fit_) == 0) break;
      const Point at = work_.problem.domain.nearest(start);
      if (!work_.projection.fit(fit_.support) || work_.clearance(at) < kSameStartCells) continue;
      fit_.support.push_back({at});
      if (!work_.projection.fit(fit_.support)) fit_.support.pop_back();
    }
    drop_idle();
    if (fit_.count() > 0 && work_.ije.refine(fit_, kRough)) {
      add_newcomers();
      ahead_ = fit_;
      pursue(kRestartMisses);
      if (rule_.tests() && fit_.count() == 1) drop_if_noise();
      work_.measure(fit_);
      if (rule_.prefers(fit_, best_, foreseen())) return;
    }
    std::swap(fit_, best_);
  }

  // A crowd absorbs so much of a new component that its peak does not show what it would gain.
  void add_newcomers() {
    ahead_ = fit_;
    for (int misses = 0; misses < kNewcomers && rule_.tests() && rule_.room(ahead_) > 0; ++misses) {
      const auto& peaks = work_.residual_peaks(ahead_, growth_.rival_peaks(), kLikeStrength);
      const double before = ahead_.cost;
      if (peaks.empty() || !growth_.grow(ahead_, peaks, Starts::peaks)) return;
      if (rule_.passes(before - work_.measure(ahead_), before, ahead_.count() - 1, misses + 1)) {
        fit_ = ahead_;
      }
    }
  }

  int foreseen() const {
    const auto& starts = work_.problem.starts;
    return std::count_if(fit_.support.begin(), fit_.support.end(), [&](const Component& found) {
      return std::any_of(starts.begin(), starts.end(), [&](Point start) {
        return work_.geometry.distance(start, found.at) < kForeseenCells;
      });
    });
  }

  // A start where nothing is would wander off, and take the room of a new component.
  void drop_idle() {
    while (fit_.count() > 0) {
      const double noise = work_.problem.noise_from(work_.measure(fit_), fit_.count());
      const auto& projection = work_.linearised(fit_);
      int weakest = 0;
      for (int k = 1; k < fit_.count(); ++k) {
        if (projection.worth(k) < projection.worth(weakest)) weakest = k;
      }
      if (projection.worth(weakest) > (work_.problem.snapshots + kIdleStart) * noise) return;
      fit_.support.erase(fit_.support.begin() + weakest);
    }
  }

  void drop_if_noise() {
    const double energy = work_.snapshot.energy();
    if (!rule_.passes(energy - work_.measure(fit_), energy, 0, 0)) fit_.support.clear();
  }

  void settle() {
    if (!rule_.tests() && !is_filled_) surplus_.relocate(fit_);
    work_.ije.refine(fit_, kFinal);
    const int count = fit_.count();
    opposed_pairs_.resolve(fit_, !rule_.tests());
    while (!rule_.tests() && fit_.count() < count && surplus_.add_clear(fit_, false)) {
      fit_.converged = false;
    }
    work_.measure(fit_);
  }

  // Nothing if no further component can pass, directly or by looking ahead.
  std::optional<Starts> starts_worth_trying(const std::vector<Peak>& peaks, int misses,
                                            double least, double needed) {
    if (!rule_.tests()) return growth_.usual_starts();
    const bool knows_noise = work_.detector.knows_noise();
    if (misses > 0 && knows_noise) return {};
    if (knows_noise && ahead_.cost < needed) return {};
    const bool white = work_.many_snapshots() && work_.residual_is_white(ahead_);
    if (white && misses > 0) return {};
    if (work_.few_samples() && !white) {
      return misses <= kThoroughLooks ? growth_.usual_starts() : Starts::peaks;
    }
    const double visible = kGridLoss * peaks[0].gain;
    if (white && work_.is_finished(ahead_)) {
      return work_.most_to_gain(ahead_) < needed ? std::nullopt : std::optional(Starts::first_peak);
    }
    if (visible > needed || work_.few_samples()) return Starts::promising;
    const double hidden = misses == 0 ? growth_.hidden_gain(ahead_, peaks) : 0;
    if (hidden > needed) return Starts::promising;
    if (knows_noise || white || std::max(visible, hidden) <= least) return {};
    if (work_.clean_spectrum()) {
      horizon_ = std::max(horizon_, masked_count(peaks));
      return ahead_.count() < horizon_ ? std::optional(Starts::promising) : std::nullopt;
    }
    // Sidelobes look like noise here, so only fitting can tell.
    const bool could_be_sparse = peaks[0].gain * rule_.room(ahead_) > kSparseShare * ahead_.cost;
    const bool may_look =
        fit_.count() == 0 || may_be_masked() || closest_miss_ < kWorthFollowing ||
        work_.detector.false_peaks(visible, ahead_.cost, ahead_.count()) < kWorthFollowing;
    return could_be_sparse && may_look ? std::optional(Starts::peaks) : std::nullopt;
  }

  // The count at which a peak would stand out, were the stronger ones gone; 0 if none would.
  int masked_count(const std::vector<Peak>& peaks) {
    double energy = ahead_.cost - peaks[0].gain;
    for (int n = 1; n < static_cast<int>(peaks.size()); ++n) {
      const int count = ahead_.count() + n;
      // Close components share a peak, so there may be more of them than peaks.
      if (peaks[n].gain > work_.detector.threshold(kWorthALook, energy, count))
        return count + 1 + n;
      energy -= peaks[n].gain;
    }
    return 0;
  }

  // The quick way through separate strong tones: add them together, keep them if each passes.
  bool add_clear_peaks(const std::vector<Peak>& peaks, int misses) {
    if (peaks.size() < 2) return false;
    trial_ = ahead_;
    if (!growth_.add_clear_peaks(trial_, peaks, rule_.room(ahead_))) return false;
    if (rule_.tests()) {
      const double cost = work_.measure(trial_), least = rule_.least_gain(trial_);
      const double weakest = work_.projection.least_worth(ahead_.count());
      const int skipped = misses + trial_.count() - ahead_.count() - 1;
      if (weakest < least || !rule_.passes(weakest, cost + weakest, trial_.count() - 1, skipped)) {
        return false;
      }
    }
    fit_ = ahead_ = trial_;
    last_passed_alone_ = false;
    return true;
  }

  // Drops components that later ones have made needless. The last may just have passed its test.
  void prune(bool keep_last = false) {
    for (; fit_.count() > 1; keep_last = false) {
      const double cost = work_.measure(fit_), least = rule_.least_gain(fit_);
      const auto needed = [&](double gain) {
        return gain >= least && rule_.passes(gain, cost + gain, fit_.count() - 1, 0);
      };
      // Any gain that is surely enough bounds the search for a smaller fit.
      double enough = std::max({least, cost / 4, work_.projection.rounding()});
      for (int doubling = 0; doubling < 200 && !needed(enough); ++doubling) enough *= 2;
      if (!exchange_.shrink(fit_, cost + enough, trial_, keep_last ? fit_.count() - 1 : -1)) return;
      if (needed(work_.measure(trial_) - cost)) return;
      std::swap(fit_, trial_);
    }
  }

  Workspace<Atoms>& work_;
  const Options& options_;
  StoppingRule<Atoms> rule_;
  Growth<Atoms> growth_;
  Exchange<Atoms> exchange_;
  OpposedPairs<Atoms> opposed_pairs_;
  Surplus<Atoms> surplus_;
  Fit fit_, ahead_, trial_, best_, sure_;
  std::vector<Peak> first_choices_;
  double closest_miss_ = 0;  // the fewest false peaks of a component since the last that passed
  bool cannot_fill_ = false, last_passed_alone_ = false;
  bool is_filled_ = false;  // with spare components that are held where they are
  int horizon_ = 0;         // the count up to which the spectrum has shown a reason to look
};

}  // namespace ampctls
