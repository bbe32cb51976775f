// Adaptive matching pursuit: grows a fit to the count asked for, or for as long as the data
// justify another component.
#pragma once

#include "opposed_pairs.hpp"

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
        opposed_pairs_(work) {}

  // Fits the snapshot that the workspace holds.
  Fit& run() {
    std::optional<double> noise_power = options_.noise_power;
    if (noise_power) *noise_power = *noise_power * work_.snapshot.scale() * work_.snapshot.scale();
    work_.detector.set_noise_power(noise_power);
    fit_.support.clear();
    if (options_.choose_count) {
      grow_while_significant();
    } else {
      grow_to_count();
    }
    exchange_.improve(fit_, !options_.choose_count);
    if (options_.choose_count) prune();
    work_.ije.refine(fit_, kFinal);
    opposed_pairs_.resolve(fit_, !options_.choose_count);
    work_.measure(fit_);
    return fit_;
  }

 private:
  using Grower = Growth<Atoms>;

  // The false-alarm rate is shared between the next component and those looked at beyond it.
  static constexpr double kDirectShare = 0.9, kLookAheadShare = 0.05;
  static constexpr double kWorthALook = 0.03;  // false peaks, judged from the spectrum alone
  static constexpr double kGridLoss = 1.15;
  static constexpr double kLikeStrength = 0.25;
  static constexpr int kBlindLooks = 2;

  // A residual this small is the rounding of a perfect fit.
  bool is_exhausted(const Fit& fit) const { return fit.cost <= 1e-28 * work_.snapshot.energy(); }

  void grow_to_count() {
    while (fit_.count() < options_.count) {
      const int room = options_.count - fit_.count();
      const auto& peaks = work_.residual_peaks(
          fit_, work_.clean_spectrum() ? room : growth_.rival_peaks(), Grower::kClearShare);
      if (peaks.empty() || (fit_.count() == 0 && is_exhausted(fit_))) return;
      if (!growth_.add_clear_peaks(fit_, peaks, room) && !growth_.grow(fit_, peaks)) return;
    }
  }

  // Components of like strength mask each other while the noise is unknown, since each counts as
  // noise in the others' test. So `ahead_` may run on past failed tests, at stricter rates, while
  // `fit_` stays at the last component that passed.
  void grow_while_significant() {
    ahead_.support.clear();
    while (ahead_.count() < options_.count) {
      const int room = options_.count - ahead_.count();
      const int misses = ahead_.count() - fit_.count();
      const auto& peaks = work_.residual_peaks(
          ahead_, work_.clean_spectrum() ? room : growth_.rival_peaks(), kLikeStrength);
      const double before = ahead_.cost, least = least_gain(ahead_);
      if (peaks.empty() || is_exhausted(ahead_) || before <= least) return;
      if (!is_worth_growing(peaks, misses, least)) return;
      if (add_significant_peaks(peaks, misses)) continue;
      if (!growth_.grow(ahead_, peaks, least)) return;
      const double gain = before - work_.measure(ahead_);
      if (gain < least_gain(ahead_)) return;
      if (passes(gain, before, ahead_.count() - 1, misses)) fit_ = ahead_;
    }
  }

  bool passes(double gain, double energy, int count, int misses) const {
    const double share = misses == 0 ? kDirectShare : std::ldexp(kLookAheadShare, 1 - misses);
    return work_.detector.false_peaks(gain, energy, count) < share * allowed_false_peaks_;
  }

  // The dynamic-range limit, as an energy. It bounds what a component gains, not its amplitude,
  // so that a slight drift cannot split a strong component in two.
  double least_gain(const Fit& fit) {
    const auto& projection = work_.linearised(fit);
    double strongest = 0;
    for (int k = 0; k < fit.count(); ++k) strongest = std::max(strongest, projection.worth(k));
    return strongest / options_.dynamic_range;
  }

  bool is_worth_growing(const std::vector<Peak>& peaks, int misses, double least) {
    const Detector& detector = work_.detector;
    const int count = ahead_.count();
    if (misses > 0 && detector.knows_noise()) return false;
    if (work_.few_samples()) return true;
    const double hope = std::max(kGridLoss * peaks[0].gain, growth_.hidden_gain(ahead_));
    if (hope > least && passes(hope, ahead_.cost, count, misses)) return true;
    if (detector.knows_noise() || hope <= least) return false;
    if (!work_.clean_spectrum()) {
      // Sidelobes look like noise here, so only fitting can tell. A residual of n components
      // has one that holds about 1/n of it.
      const bool could_be_sparse = peaks[0].gain * (options_.count - count) > 0.6 * ahead_.cost;
      return could_be_sparse && (misses < kBlindLooks || fit_.count() == 0);
    }
    double energy = ahead_.cost - peaks[0].gain;
    for (int n = 1; n < static_cast<int>(peaks.size()); ++n) {
      if (detector.false_peaks(peaks[n].gain, energy, count + n) < kWorthALook) return true;
      energy -= peaks[n].gain;
    }
    return false;
  }

  // The quick way through separate strong tones: add them together, keep them if each passes.
  bool add_significant_peaks(const std::vector<Peak>& peaks, int misses) {
    if (peaks.size() < 2) return false;
    trial_ = ahead_;
    if (!growth_.add_clear_peaks(trial_, peaks, options_.count - ahead_.count())) return false;
    const double cost = work_.measure(trial_), least = least_gain(trial_);
    double weakest = std::numeric_limits<double>::infinity();
    for (int k = ahead_.count(); k < trial_.count(); ++k) {
      weakest = std::min(weakest, work_.projection.worth(k));
    }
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
  Fit fit_, ahead_, trial_;
};

}  // namespace ampctls
