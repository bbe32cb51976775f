// Decides whether the pursuit's fit holds, and hands snapshots of tones on to their review.
#pragma once

#include <utility>

#include "policy/workspace.hpp"
#include "tones/review.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls {

template <class Atoms>
class Inspection {
 public:
  // `phase` is null if the rows are not tones on one lattice of times.
  Inspection(Workspace<Atoms>& work, const Options& options, const double* phase)
      : work_(work), options_(options), slots_(slots_of(work.problem, phase)) {}

  // Whether a search for steady tones in white noise may as well stop at this fit.
  bool is_hopeless(Fit& fit) {
    if (slots_.empty() || work_.problem.span < tones::kShortestFloor) return false;
    if (!options_.follow_floor || !options_.choose_count) return false;
    work_.measure(fit);
    return gave_up_ = review().is_plainly_coloured(work_.projection.residual()[0]);
  }

  tones::Verdict judge(Fit& fit) {
    const Problem& problem = work_.problem;
    const double scale = square(work_.snapshot.scale());
    const double measured = problem.noise_from(fit.cost, fit.count());
    const double noise = options_.noise_power ? *options_.noise_power * scale : measured;
    const bool understated = measured > noise * kUnderstatedNoise *
                                            (1 + 4 * std::sqrt(2 / problem.freedom(fit.count())));
    const bool has_floor = !slots_.empty() && problem.span >= tones::kShortestFloor;
    // The review of a long snapshot searches the residual itself.
    const bool missed = !has_floor && has_missed(fit);
    if (slots_.empty()) return {missed || understated || leaves_structure(fit), {}};

    describe(fit, noise);
    steady_.missed = std::exchange(gave_up_, false) || missed;
    if (!has_floor && !missed && !problem.has_band && !needs_second_look())
      return {understated, {}};
    tones::Verdict verdict = review().judge(steady_);
    if (!verdict.findings) {
      verdict.misfit = verdict.misfit || understated;
    } else if (options_.noise_power && understated) {
      verdict.findings->misfit |= verdict.findings->residual_power > kUnderstatedNoise * noise;
    }
    return verdict;
  }

 private:
  tones::Review& review() {
    if (!review_) review_ = std::make_unique<tones::Review>(work_.problem, options_, slots_);
    return *review_;
  }

  static std::vector<int> slots_of(const Problem& problem, const double* phase) {
    if (!phase || problem.snapshots > 1 || problem.length < tones::kShortestSurvey ||
        problem.length < tones::kLeastPresent * problem.span) {
      return {};
    }
    std::vector<int> slots(problem.length);
    std::vector<char> taken(problem.span);
    for (int m = 0; m < problem.length; ++m) {
      if (!(phase[m] >= 0 && phase[m] < problem.span && phase[m] == std::rint(phase[m]))) return {};
      slots[m] = static_cast<int>(phase[m]);
      if (std::exchange(taken[slots[m]], true)) return {};
    }
    return slots;
  }

  // Whether the count was reached with a further component left, strong enough to bias the others.
  bool has_missed(Fit& fit) {
    if (fit.count() < options_.count) return false;
    if (fit.cost < kHarmlessResidual * work_.linearised(fit).least_worth()) return false;
    const auto& peaks = work_.residual_peaks(fit, 1, 1);
    return !peaks.empty() &&
           peaks[0].gain > work_.detector.threshold(kMisfitFalsePeaks, fit.cost, fit.count());
  }

  bool leaves_structure(Fit& fit) {
    return work_.many_snapshots() && fit.cost > work_.snapshot.energy() / options_.dynamic_range &&
           !work_.residual_is_white(fit, kMisfitDeviations);
  }

  void describe(Fit& fit, double noise) {
    const Problem& problem = work_.problem;
    work_.measure(fit);
    const auto& projection = work_.linearised(fit);
    const double sides = problem.real ? 2 : 1;
    const double to_middle = (problem.span - 1) / 2.0 - work_.geometry.mean(0);
    steady_.tones.assign(fit.count() + problem.fit_dc, {});
    for (int k = 0; k < fit.count(); ++k) {
      tones::Tone& tone = steady_.tones[k];
      const double at = fit.support[k].at[0];
      tone.frequency = at * problem.span;
      tone.amplitude = projection.amplitude(k, 0) * sides;
      if (to_middle != 0) tone.amplitude *= std::polar(1.0, kTwoPi * at * to_middle);
      tone.energy = projection.power(k) * problem.length;
      tone.worth = projection.worth(k) / sides;
      tone.unrest = projection.misfit(k) / sides;
      if (problem.real)
        tones::move_to(tone, std::abs(at - std::rint(at)) * problem.span, problem.span);
    }
    if (problem.fit_dc) {
      steady_.tones.back().offset = true;
      steady_.tones.back().amplitude = projection.amplitude(projection.size() - 1, 0);
    }
    steady_.samples = work_.snapshot[0];
    steady_.residual = projection.residual()[0];
    steady_.noise_power = noise;
    steady_.stated = options_.noise_power.has_value();
    steady_.converged = fit.converged;
    steady_.energy = work_.snapshot.energy();
  }

  // A quick test that spares most short snapshots the review.
  bool needs_second_look() const {
    const tones::Tones& all = steady_.tones;
    for (std::size_t k = 0; k < all.size() - work_.problem.fit_dc; ++k) {
      if (all[k].unrest > tones::kSecondLook * steady_.noise_power) return true;
      for (std::size_t other = 0; other < k && options_.choose_count; ++other) {
        const double gap =
            std::remainder(all[k].frequency - all[other].frequency, work_.problem.span);
        if (std::abs(gap) < tones::kClusterBins) return true;
      }
    }
    return false;
  }

  Workspace<Atoms>& work_;
  const Options& options_;
  std::vector<int> slots_;
  bool gave_up_ = false;
  tones::SteadyFit steady_;
  std::unique_ptr<tones::Review> review_;
};

}  // namespace ampctls
