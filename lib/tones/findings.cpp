#include "tones/findings.hpp"

#include "tones/impulses.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

Collector::Collector(const Timeline& timeline, Floor& floor, Ledger& ledger, const Options& options)
    : timeline_(timeline),
      floor_(floor),
      ledger_(ledger),
      options_(options),
      modes_(timeline),
      left_(timeline.length(), 1) {}

// The tones in the band that are to be reported, strongest first, with their errors.
Tones Collector::reportable() {
  Tones tones;
  const double least = ledger_.least_reported();
  for (const Group& group : ledger_.groups()) {
    for (Tone tone : group.tones) {
      if (tone.offset || !floor_.in_band(tone.frequency)) continue;
      if (options_.choose_count && (!tone.passes || tone.worth < least)) continue;
      tone.converged = group.converged;
      const bool main = tone.frequency == strongest(group.tones).frequency;
      tone.restless = main && group.explained && !group.proved && widen_errors(tone, group);
      tones.push_back(std::move(tone));
    }
  }
  std::stable_sort(tones.begin(), tones.end(), [](const Tone& a, const Tone& b) {
    return std::pair(a.passes, a.energy) > std::pair(b.passes, b.energy);
  });
  return tones;
}

// Allows for wander in a tone's variances. True if it is keyed, or wanders enough to matter.
bool Collector::widen_errors(Tone& tone, const Group& group) {
  floor_.read(ledger_.spectrum(group.window));
  const double behind = floor_.behind(tone.frequency).power;
  const Wander wander = Wander::of(
      modes_.find(tone, tone.frequency, ledger_.residual(), group.window, false), behind);
  const auto widen = [&](double& variance, double walk) {
    variance *= std::max(1.0, (1 + walk) * behind / tone.floor.power);
  };
  widen(tone.frequency_variance, wander.phase.at(1));
  widen(tone.drift_variance, wander.phase.at(2));
  widen(tone.decay_variance, wander.amplitude.at(1));
  const bool matters = wander.skirt(1) * behind > tone.energy / options_.dynamic_range;
  return !tone.keying.empty() || (wander.is_slow() && matters);
}

std::optional<Findings> Collector::collect() {
  Findings findings;
  Tones tones = reportable();
  const auto wanted = static_cast<std::size_t>(options_.count);
  if (!options_.choose_count && tones.size() < wanted) {
    for (std::size_t n = tones.size(); n < wanted; ++n) {
      if (!ledger_.add_spare()) return {};
    }
    ledger_.settle();
    tones = reportable();
    if (tones.size() < wanted) return {};
  }
  const Planar residual = ledger_.residual(), left = left_[0];
  const Tones unreported(tones.begin() + std::min(wanted, tones.size()), tones.end());
  tones.resize(tones.size() - unreported.size());
  std::stable_sort(tones.begin(), tones.end(),
                   [](const Tone& a, const Tone& b) { return a.energy > b.energy; });
  std::copy_n(residual.re, 2 * timeline_.stride(), left.re);
  timeline_.add(unreported, 1, left);
  for (int m = 0; m < timeline_.length(); ++m) {
    findings.residual_power += timeline_.present(m) * std::norm(left[m]) / timeline_.samples();
  }
  const Spectrum& flat = ledger_.spectrum(Window::flat);
  const Level whole = flat.between(0, flat.high() + timeline_.real());
  findings.noise_power = floor_.stated().value_or(whole.power);
  if (!floor_.follows() && timeline_.length() >= kShortestFloor) {
    findings.misfit =
        is_coloured(flat) || !find_impulses(timeline_, residual, floor_.least()).empty();
  }
  for (Tone& tone : tones) {
    findings.converged = findings.converged && tone.converged;
    findings.misfit = findings.misfit || tone.restless;
    // The level is itself measured, which lengthens the errors' tails.
    const double power = tone.floor.power * (1 + 1 / std::max(tone.floor.freedom, 1.0));
    tone.frequency_variance *= power;
    tone.drift_variance *= power;
    tone.decay_variance *= power;
    floor_.move_into_domain(tone);
  }
  findings.tones = std::move(tones);
  return findings;
}

}  // namespace ampctls::tones
