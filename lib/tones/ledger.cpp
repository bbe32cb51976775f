#include "tones/ledger.hpp"

#include "heuristics.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

Ledger::Ledger(const Timeline& timeline, Floor& floor, Assessor& assessor, const Options& options)
    : timeline_(timeline),
      floor_(floor),
      assessor_(assessor),
      options_(options),
      residual_(timeline.length(), 1),
      spectra_{Spectrum(timeline), Spectrum(timeline)} {}

void Ledger::open(Planar samples) {
  std::copy_n(samples.re, 2 * timeline_.stride(), residual().re);
  groups_.clear();
  looked_ = false;
}

void Ledger::restore(const std::vector<Group>& groups) {
  timeline_.add(all_tones(), 1, residual());
  groups_ = groups;
  timeline_.add(all_tones(), -1, residual());
  looked_ = false;
}

void Ledger::put(Group group) {
  timeline_.add(group.tones, -1, residual());
  groups_.push_back(std::move(group));
  looked_ = false;
}

Group Ledger::take(std::size_t index) {
  Group group = std::move(groups_[index]);
  groups_.erase(groups_.begin() + index);
  timeline_.add(group.tones, 1, residual());
  looked_ = false;
  return group;
}

Tones Ledger::all_tones() const {
  Tones tones;
  for (const Group& group : groups_) {
    tones.insert(tones.end(), group.tones.begin(), group.tones.end());
  }
  return tones;
}

void Ledger::look() {
  if (looked_) return;
  looked_ = true;
  const Tones tones = all_tones();
  for (const Window window : {Window::flat, Window::tapered}) {
    Spectrum& spectrum = spectra_[window == Window::tapered];
    spectrum.measure(residual(), window);
    spectrum.discount(tones);
    spectrum.find_ambient(!floor_.follows());
  }
}

double Ledger::ambient(double frequency) const {
  if (floor_.stated()) return *floor_.stated();
  // Where the flat window shows much more, that is leakage.
  const double flat = spectra_[0].ambient(frequency), tapered = spectra_[1].ambient(frequency);
  return std::max(floor_.least(), flat < 2 * tapered ? (flat + tapered) / 2 : tapered);
}

Site Ledger::site_at(double frequency) {
  look();
  Site site;
  site.anchor = site.hump_low = site.hump_high = frequency;
  site.ambient = ambient(frequency);
  const Spectrum& spectrum = this->spectrum(floor_.follows() ? Window::tapered : Window::flat);
  const double widest = std::min(kWidestHump, timeline_.length() / 4.0);
  const auto raised = [&](double low) {
    return spectrum.between(low, low + kLineFar).power > kHumpOverAmbient * site.ambient;
  };
  site.hump_low -= kLineNear;
  site.hump_high += kLineNear;
  while (frequency - site.hump_low < widest && raised(site.hump_low - kLineFar)) {
    site.hump_low -= kLineFar / 2;
  }
  while (site.hump_high - frequency < widest && raised(site.hump_high)) {
    site.hump_high += kLineFar / 2;
  }
  site.window = window_for(frequency, site.hump_low - kLineNear, site.hump_high + kLineNear);
  site.target = residual();
  site.least = least_reported();
  return site;
}

Window Ledger::window_for(double frequency, double low, double high) const {
  if (!floor_.follows()) return Window::flat;
  const Spectrum& tapered = spectrum(Window::tapered);
  const bool leaks = tapered.leakage(frequency, low, high) > kTaperLeakage * ambient(frequency);
  return leaks ? Window::tapered : Window::flat;
}

double Ledger::least_reported() const {
  double strongest = 0;
  for (const Group& group : groups_) {
    for (const Tone& tone : group.tones) {
      if (tone.passes && floor_.in_band(tone.frequency))
        strongest = std::max(strongest, tone.worth);
    }
  }
  return options_.choose_count ? strongest / options_.dynamic_range : 0;
}

double Ledger::refit(Group& group, double tolerance) {
  ToneFit& fit = assessor_.fit();
  Tones tones = group.tones;
  if (!fit.refine(tones, residual(), group.window, tolerance, group.background, floor_.least(),
                  kMostIterations)) {
    return -1;
  }
  if (group.window == Window::tapered) fit.correct_for_taper(tones);
  double shift = 0;
  for (std::size_t k = 0; k < tones.size(); ++k) {
    shift += std::norm(tones[k].amplitude - group.tones[k].amplitude) * timeline_.length();
  }
  group.tones = std::move(tones);
  if (!group.tones[0].held) group.converged = fit.converged();
  return shift;
}

void Ledger::polish(double tolerance) {
  look();
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    bool moved = false;
    for (Group& group : groups_) {
      timeline_.add(group.tones, 1, residual());
      const double shift = refit(group, tolerance);
      timeline_.add(group.tones, -1, residual());
      moved = moved ||
              shift > kRoughGain * std::max(group.background, ambient(group.tones[0].frequency));
    }
    looked_ = false;
    if (!moved) break;
  }
}

void Ledger::settle() {
  polish(kFinalGain);
  look();
  for (const Spectrum& spectrum : spectra_) {
    if (spectrum.window() == Window::tapered && !floor_.follows()) continue;
    floor_.read(spectrum);
    for (Group& group : groups_) {
      if (group.window != spectrum.window()) continue;
      assessor_.judge(group.tones);
      for (Tone& tone : group.tones) {
        const double needed = kWorthFitting * floor_.threshold(tone.frequency) * group.background;
        tone.passes = tone.passes || (group.proved && tone.worth > needed);
      }
    }
  }
}

bool Ledger::add_spare() {
  look();
  const Tones known = all_tones();
  std::optional<Crest> best;
  const Spectrum& flat = spectrum(Window::flat);
  for (const Crest& crest : flat.crests(0, flat.high() + timeline_.real(), 0)) {
    const double at = timeline_.clear_of_images(crest.frequency, kSplitCells);
    const double ratio = crest.power / std::max(flat.ambient(at), floor_.least());
    const auto near = [&](const Tone& tone) {
      return timeline_.distance(tone.frequency, at) < (tone.offset ? kSplitCells : kLobeBins / 2);
    };
    if ((best && ratio <= best->power) || !floor_.in_band(at)) continue;
    if (std::none_of(known.begin(), known.end(), near)) best = Crest{at, ratio};
  }
  if (!best) return false;
  // A spare tone that would spoil a neighbour, or leave the band, stays where it is.
  Group spare{{Tone::at(best->frequency)}, Window::flat, true, true, ambient(best->frequency)};
  spare.tones[0].held = true;
  if (refit(spare, kRoughGain) < 0) return false;
  put(spare);
  return true;
}

}  // namespace ampctls::tones
