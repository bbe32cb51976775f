// Adaptive matching pursuit: grows a fit to the count asked for, or for as long as the data
// justify another component.
#pragma once

#include "policy/opposed_pairs.hpp"
#include "policy/surplus.hpp"

namespace ampctls {

template <class Atoms>
class Pursuit {
 public:
  Pursuit(Workspace<Atoms>& work, const Options& options)
      : work_(work),
        options_(options),
        allowed_false_peaks_(-std::log1p(-options.false_alarm)),
        growth_(work),
        exchange_(work, growth_),
        opposed_pairs_(work),
        surplus_(work) {}

  // Fits the snapshot that the workspace holds.
  Fit& run() {
    std::optional<double> noise_power = options_.noise_power;
    if (noise_power) *noise_power = *noise_power * work_.snapshot.scale() * work_.snapshot.scale();
    work_.detector.set_noise_power(noise_power);
    fit_.support.clear();
    if (options_.choose_count) {
      ahead_.support.clear();
      grow_while_significant();
      restart_if_suspicious();
      exchange_.improve(fit_, false);
      prune();
    } else {
      grow_to_count(fit_);
      restart_if_doubtful();
      surplus_.relocate(fit_);
    }
    work_.ije.refine(fit_, kFinal);
    const int count = fit_.count();
    opposed_pairs_.resolve(fit_, !options_.choose_count);
    while (!options_.choose_count && fit_.count() < count && surplus_.add_clear(fit_, false)) {
      fit_.converged = false;
    }
    work_.measure(fit_);
    return fit_;
  }

 private:
  using Grower = Growth<Atoms>;

  // A residual this small is the rounding of a perfect fit.
  bool is_exhausted(const Fit& fit) const { return fit.cost <= 1e-28 * work_.snapshot.energy(); }

  void grow_to_count(Fit& fit) {
    while (fit.count() < options_.count) {
      const int room = options_.count - fit.count();
      const auto& peaks = work_.residual_peaks(
          fit, work_.clean_spectrum() ? room : growth_.rival_peaks(), kClearShare);
      if (peaks.empty() || (fit.count() == 0 && is_exhausted(fit))) return;
      if (growth_.add_clear_peaks(fit, peaks, room)) continue;
      if (!growth_.grow(fit, peaks, growth_.usual_starts())) return;
    }
    exchange_.improve(fit, true);
  }

  // Where sidelobes are high, those of several components can add up to more than any main lobe,
  // and the first greedy choice leads astray. Then other first choices are followed to the end.
  void restart_if_doubtful() {
    if (work_.geometry.evenly_spaced() || fit_.count() < 2 || !is_doubtful(fit_)) return;
    ahead_.support.clear();
    first_choices_ = work_.residual_peaks(ahead_, kRestarts + 1, kLikeStrength);
    for (std::size_t n = 1; n < first_choices_.size(); ++n) {
      ahead_.support.assign(1, {first_choices_[n].at});
      if (!work_.ije.refine(ahead_, kRough)) continue;
      grow_to_count(ahead_);
      if (ahead_.count() < fit_.count() || work_.measure(ahead_) >= fit_.cost) continue;
      std::swap(fit_, ahead_);
      if (!is_doubtful(fit_)) return;
    }
  }

  bool is_doubtful(Fit& fit) {
    if (work_.measure(fit) < kWellExplained * work_.snapshot.energy()) return false;
    if (work_.many_snapshots()) return !work_.residual_is_white(fit);
    const double weakest = work_.linearised(fit).least_worth();
    return work_.detector.false_peaks(weakest, fit.cost + weakest, fit.count() - 1) > kSure;
  }

  // Components of like strength mask each other while the noise is unknown, since each counts as
  // noise in the others' test. So `ahead_` may run on past failed tests, at stricter rates, while
  // `fit_` stays at the last component that passed.
  void grow_while_significant() {
    closest_miss_ = std::numeric_limits<double>::infinity();
    horizon_ = 0;
    while (ahead_.count() < options_.count) {
      const int room = options_.count - ahead_.count();
      const int misses = ahead_.count() - fit_.count();
      const auto& peaks = work_.residual_peaks(
          ahead_, work_.clean_spectrum() ? room : growth_.rival_peaks(), kLikeStrength);
      const double before = ahead_.cost, least = least_gain(ahead_);
      if (peaks.empty() || is_exhausted(ahead_) || before <= least) return;
      const double needed = std::max(least, threshold(before, ahead_.count(), misses));
      const std::optional<Starts> starts = starts_worth_trying(peaks, misses, least, needed);
      if (!starts) return;
      if (add_significant_peaks(peaks, misses)) continue;
      if (!growth_.grow(ahead_, peaks, *starts, needed)) return;
      const double gain = before - work_.measure(ahead_);
      if (gain < least_gain(ahead_)) return;
      if (passes(gain, before, ahead_.count() - 1, misses)) {
        fit_ = ahead_;
        closest_miss_ = std::numeric_limits<double>::infinity();
      } else if (!work_.geometry.evenly_spaced()) {
        closest_miss_ =
            std::min(closest_miss_, work_.detector.false_peaks(gain, before, ahead_.count() - 1));
      }
    }
  }

  // As restart_if_doubtful, for a look ahead that met strong peaks and yet led nowhere.
  void restart_if_suspicious() {
    if (closest_miss_ > kSuspicious || work_.many_snapshots()) return;
    const int count = fit_.count();
    first_choices_ = work_.residual_peaks(fit_, kRestarts / 2 + 1, 2 * kLikeStrength);
    for (std::size_t n = 1; n < first_choices_.size(); ++n) {
      ahead_.support = fit_.support;
      ahead_.support.push_back({first_choices_[n].at});
      if (!work_.ije.refine(ahead_, kRough)) continue;
      grow_while_significant();
      if (fit_.count() > count) return restart_if_suspicious();
    }
  }

  double threshold(double energy, int count, int misses) {
    const double share = misses == 0 ? kDirectShare : std::ldexp(kLookAheadShare, 1 - misses);
    return work_.detector.threshold(share * allowed_false_peaks_, energy, count);
  }

  bool passes(double gain, double energy, int count, int misses) {
    return gain >= threshold(energy, count, misses);
  }

  // The dynamic-range limit, as an energy. It bounds what a component gains, not its amplitude,
  // so that a slight drift cannot split a strong component in two.
  double least_gain(const Fit& fit) {
    const auto& projection = work_.linearised(fit);
    double strongest = 0;
    for (int k = 0; k < fit.count(); ++k) strongest = std::max(strongest, projection.worth(k));
    return strongest / options_.dynamic_range;
  }

  // Nothing if no further component can pass, directly or by looking ahead.
  std::optional<Starts> starts_worth_trying(const std::vector<Peak>& peaks, int misses,
                                            double least, double needed) {
    const bool knows_noise = work_.detector.knows_noise();
    if (misses > 0 && knows_noise) return {};
    if (knows_noise && ahead_.cost < needed) return {};
    const bool white = work_.many_snapshots() && work_.residual_is_white(ahead_);
    if (white && misses > 0) return {};
    if (work_.few_samples() && !white) {
      return misses <= kThoroughLooks ? growth_.usual_starts() : Starts::peaks;
    }
    const double visible = kGridLoss * peaks[0].gain;
    if (visible > needed || work_.few_samples()) return Starts::promising;
    const double hidden = misses == 0 ? growth_.hidden_gain(ahead_, peaks) : 0;
    if (hidden > needed) return Starts::promising;
    if (knows_noise || white || std::max(visible, hidden) <= least) return {};
    if (work_.clean_spectrum()) {
      horizon_ = std::max(horizon_, masked_count(peaks));
      return ahead_.count() < horizon_ ? std::optional(Starts::promising) : std::nullopt;
    }
    // Sidelobes look like noise here, so only fitting can tell.
    const bool could_be_sparse =
        peaks[0].gain * (options_.count - ahead_.count()) > kSparseShare * ahead_.cost;
    const bool may_look =
        fit_.count() == 0 || closest_miss_ < kWorthFollowing ||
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
  bool add_significant_peaks(const std::vector<Peak>& peaks, int misses) {
    if (peaks.size() < 2) return false;
    trial_ = ahead_;
    if (!growth_.add_clear_peaks(trial_, peaks, options_.count - ahead_.count())) return false;
    const double cost = work_.measure(trial_), least = least_gain(trial_);
    const double weakest = work_.projection.least_worth(ahead_.count());
    const int skipped = misses + trial_.count() - ahead_.count() - 1;
    if (weakest < least || !passes(weakest, cost + weakest, trial_.count() - 1, skipped)) {
      return false;
    }
    fit_ = ahead_ = trial_;
    return true;
  }

  // Drops components that later ones have made needless.
  void prune() {
    while (fit_.count() > 1) {
      const double cost = work_.measure(fit_), least = least_gain(fit_);
      const auto needed = [&](double gain) {
        return gain >= least && passes(gain, cost + gain, fit_.count() - 1, 0);
      };
      // Any gain that is surely enough bounds the search for a smaller fit.
      double enough = std::max({least, cost / 4, work_.projection.rounding()});
      for (int doubling = 0; doubling < 200 && !needed(enough); ++doubling) enough *= 2;
      if (!exchange_.shrink(fit_, cost + enough, trial_)) return;
      if (needed(work_.measure(trial_) - cost)) return;
      std::swap(fit_, trial_);
    }
  }

  Workspace<Atoms>& work_;
  const Options& options_;
  double allowed_false_peaks_;
  Grower growth_;
  Exchange<Atoms> exchange_;
  OpposedPairs<Atoms> opposed_pairs_;
  Surplus<Atoms> surplus_;
  Fit fit_, ahead_, trial_;
  std::vector<Peak> first_choices_;
  double closest_miss_ = 0;  // the fewest false peaks of a component since the last that passed
  int horizon_ = 0;          // the count up to which the spectrum has shown a reason to look
};

}  // namespace ampctls
