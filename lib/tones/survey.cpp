#include "tones/survey.hpp"

#include "heuristics.hpp"
#include "tones/impulses.hpp"
#include "tones/keying.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

Tones offsets_in(const Tones& tones) {
  Tones offsets;
  std::copy_if(tones.begin(), tones.end(), std::back_inserter(offsets),
               [](const Tone& tone) { return tone.offset; });
  return offsets;
}

}  // namespace

Survey::Survey(Timeline& timeline, Floor& floor, Neighbourhood& neighbourhood, Ledger& ledger,
               const Options& options)
    : timeline_(timeline),
      floor_(floor),
      neighbourhood_(neighbourhood),
      ledger_(ledger),
      options_(options) {}

bool Survey::run(Planar samples, const Tones& steady, Planar left) {
  steady_ = steady;
  std::vector<char> impulses;
  const auto impulses_in = [&](Planar residual) {
    return floor_.follows() ? find_impulses(timeline_, residual, floor_.least()) : impulses;
  };
  // Impulses and tones hide each other, so each is sought again once the other is known.
  impulses = impulses_in(left);
  for (int round = 0; round < kImpulseRounds; ++round) {
    timeline_.leave_out(impulses);
    search(samples);
    if (round + 1 == kImpulseRounds) break;
    std::vector<char> now = impulses_in(ledger_.residual());
    double changed = 0, kept = 0;
    for (int m = 0; m < timeline_.length(); ++m) {
      const bool was = !impulses.empty() && impulses[m], is = !now.empty() && now[m];
      const double power = timeline_.present(m) * std::norm(ledger_.residual()[m]);
      changed += (is && !was) * power;
      kept += !is * power;
    }
    const bool regained = std::count(impulses.begin(), impulses.end(), true) -
                              std::count(now.begin(), now.end(), true) >
                          kHarmlessImpulses * timeline_.length();
    impulses = std::move(now);
    if (changed <= kHarmlessImpulses * kept && !regained) break;
  }
  timeline_.leave_out(impulses);
  ledger_.settle();
  if (!impulses.empty()) drop_echoes_of_gaps(samples, impulses);
  return unexplained_;
}

// Gaps cut into filtered noise spread some of it over the stopband, as lines if they are regular.
void Survey::drop_echoes_of_gaps(Planar samples, const std::vector<char>& impulses) {
  timeline_.leave_out({});
  Spectrum whole(timeline_);
  whole.measure(samples, Window::tapered);
  for (Group& group : ledger_.groups()) {
    for (Tone& tone : group.tones) {
      const double there =
          whole.energy_between(tone.frequency - kGapsReach, tone.frequency + kGapsReach);
      if (!tone.shaped() && there < kMadeByGaps * tone.energy) tone.passes = false;
    }
  }
  timeline_.leave_out(impulses);
}

void Survey::search(Planar samples) {
  ledger_.open(samples);
  searched_.clear();
  settled_.clear();
  outside_ = 0;
  unexplained_ = false;
  if (Group offset{offsets_in(steady_)}; !offset.tones.empty()) {
    offset.explained = true;
    offset.window = floor_.follows() ? Window::tapered : Window::flat;
    ledger_.refit(offset, kRoughGain);
    ledger_.put(offset);
  }
  if (floor_.follows()) take_out_lines();
  if (!options_.steady) take_out_wide_sweep();
  for (int budget = 2 * options_.count + kMostOutside + kMostFailures; budget > 0; --budget) {
    const std::optional<Lead> lead = next_lead();
    if (!lead) break;
    follow(*lead);
  }
  explain_again();
  if (!options_.steady && options_.choose_count) join_sidebands();
}

void Survey::take_out_lines() {
  for (int pass = 0; pass < kLinePasses; ++pass) {
    ledger_.look();
    const Spectrum& tapered = ledger_.spectrum(Window::tapered);
    const std::vector<Crest> crests = tapered.crests_over_ambient(floor_.threshold(0));
    const Tones known = ledger_.all_tones();
    const std::size_t before = ledger_.groups().size();
    for (const Crest& crest : crests) {
      const auto shares_lobe = [&](const Tone& tone) {
        return timeline_.distance(tone.frequency, crest.frequency) < kLineFar;
      };
      if (ledger_.groups().size() >= kMostLines || crest.power < floor_.least() * kLineFall) break;
      if (!is_line(crest) || std::any_of(known.begin(), known.end(), shares_lobe)) continue;
      Group line{{Tone::at(timeline_.clear_of_images(crest.frequency, kSplitCells))}};
      line.background = tapered.ambient(crest.frequency);
      if (ledger_.refit(line, kRoughGain) >= 0) ledger_.put(line);
    }
    if (ledger_.groups().size() == before) return;
    if (ledger_.groups().size() > 1) ledger_.polish(kRoughGain);
  }
}

void Survey::take_out_wide_sweep() {
  Site site;
  site.target = ledger_.residual();
  site.others = ledger_.all_tones();
  const std::optional<Account> swept = neighbourhood_.as_wide_sweep(site);
  if (swept) ledger_.put(Group::of(*swept, Window::flat));
}

bool Survey::is_line(const Crest& crest) const {
  const Spectrum& tapered = ledger_.spectrum(Window::tapered);
  const double at = crest.frequency;
  return crest.power > kLineFall * std::max(tapered.highest_between(at - kLineFar, at - kLineNear),
                                            tapered.highest_between(at + kLineNear, at + kLineFar));
}

// The strongest line or peak that has yet to be explained and could change the result.
std::optional<Survey::Lead> Survey::next_lead() {
  ledger_.look();
  std::optional<Lead> best;
  for (std::size_t n = 0; n < ledger_.groups().size(); ++n) {
    const Tone& line = ledger_.groups()[n].tones[0];
    if (ledger_.groups()[n].explained || (best && line.energy <= best->power)) continue;
    if (is_wanted(line.frequency, line.energy)) best = Lead{line.frequency, line.energy, n};
  }
  for (const Window window : {Window::flat, Window::tapered}) {
    if (window == Window::tapered && !floor_.follows()) continue;
    const Spectrum& spectrum = ledger_.spectrum(window);
    floor_.read(spectrum);
    const double least = kWorthFitting * floor_.lowest_threshold();
    for (const Crest& crest : spectrum.crests_over_ambient(least)) {
      if (best && crest.power <= best->power) break;
      const double at = timeline_.clear_of_images(crest.frequency, kSplitCells);
      const bool faint = crest.power < kWorthFitting * floor_.threshold(at) *
                                           std::max(ledger_.ambient(at), floor_.least());
      if (faint || covers(settled_, at) || !is_wanted(at, crest.power)) continue;
      const bool searched = covers(searched_, at);
      if (searched && !stands_alone(crest, spectrum)) continue;
      best = Lead{at, crest.power, {}, !searched};
    }
  }
  // What a line has left behind belongs to that line.
  for (std::size_t n = 0; best && !best->line && n < ledger_.groups().size(); ++n) {
    const Group& group = ledger_.groups()[n];
    const double at = group.tones[0].frequency;
    if (!group.explained && timeline_.distance(at, best->frequency) < kLineFar) {
      best = Lead{at, best->power, n};
    }
  }
  return best;
}

bool Survey::is_wanted(double frequency, double power) const {
  // A peak understates a source that drifts or is keyed.
  const double energy = power * kPeakUnderstates;
  if (energy < ledger_.least_reported()) return false;
  if (floor_.beyond_band(frequency) > kReach) {
    const double nearest = floor_.follows() ? kOutsideOverAmbient * ledger_.ambient(frequency) : 0;
    return power > nearest && (outside_ < kMostOutside || !floor_.follows());
  }
  int stronger = 0;
  for (const Group& group : ledger_.groups()) {
    for (const Tone& tone : group.tones) {
      stronger += tone.passes && floor_.in_band(tone.frequency) && tone.energy > energy;
    }
  }
  return stronger < options_.count;
}

bool Survey::stands_alone(const Crest& crest, const Spectrum& spectrum) {
  const double guard = spectrum.window() == Window::tapered ? kLineNear : kLobeBins;
  const Level level = floor_.at(crest.frequency, guard);
  return crest.power > kWorthFitting * allowing_for(level, floor_.threshold(crest.frequency));
}

void Survey::follow(const Lead& lead) {
  Site site = ledger_.site_at(lead.frequency);
  outside_ += floor_.beyond_band(lead.frequency) > kReach;
  std::optional<Group> old;
  if (lead.line) old = ledger_.take(*lead.line);
  site.others = ledger_.all_tones();
  const bool near_offset = timeline_.distance(0, site.anchor) < kReach;
  Tones base = near_offset ? offsets_in(steady_) : Tones{};
  for (Tone& offset : base) offset.frequency = timeline_.near(0, site.anchor);

  const std::optional<Account> account =
      neighbourhood_.explain(site, base, suggestion_for(site), lead.crowds);
  const auto [low, high] = neighbourhood_.searched();
  searched_.push_back({low, high});
  settled_.push_back({site.anchor - kLobeBins, site.anchor + kLobeBins});
  if (!account) return note_if_unexplained(site);
  for (const Tone& tone : account->tones) {
    const double reach = kReach + std::abs(tone.drift) / 2;
    if (!tone.offset) settled_.push_back({tone.frequency - reach, tone.frequency + reach});
  }
  ledger_.put(Group::of(*account, site.window));
}

// A neighbourhood was judged with the weaker ones still in the residual, and through the taper if
// they leaked into it.
void Survey::explain_again() {
  std::vector<Lead> leads;
  ledger_.look();
  for (std::size_t n = ledger_.groups().size(); n-- > 0;) {
    const Group& group = ledger_.groups()[n];
    if (!group.explained || count_of(group.tones) == 0) continue;
    const Tone& main = strongest(group.tones);
    if (floor_.beyond_band(main.frequency) > kReach || std::abs(main.drift) > kWideDrift) continue;
    const Site site = ledger_.site_at(main.frequency);
    floor_.read(ledger_.spectrum(site.window));
    const bool clearer = floor_.behind(main.frequency).power * kClearerBy < group.background;
    if (clearer || (site.window == Window::flat && group.window == Window::tapered)) {
      leads.push_back({main.frequency, main.energy, n});
    }
  }
  // From the last group down, so that the others keep their places.
  for (const Lead& lead : leads) follow(lead);
}

// A regularly keyed carrier has been taken for a family of lines.
void Survey::join_sidebands() {
  const Tones family = with_sidebands(timeline_, ledger_.all_tones());
  if (family.size() < 3) return;
  const double carrier = family[0].frequency;
  const std::vector<Group> before = ledger_.groups();
  Tones suggestion;
  for (std::size_t n = ledger_.groups().size(); n-- > 0;) {
    const Tones& tones = ledger_.groups()[n].tones;
    const auto same = [](const Tone& a, const Tone& b) { return a.frequency == b.frequency; };
    if (std::find_first_of(tones.begin(), tones.end(), family.begin(), family.end(), same) ==
        tones.end()) {
      continue;
    }
    for (Tone& tone : ledger_.take(n).tones) {
      tone.frequency = timeline_.near(tone.frequency, carrier);
      suggestion.push_back(tone);
    }
  }
  Site site = ledger_.site_at(carrier);
  site.window = Window::flat;
  site.others = ledger_.all_tones();
  const std::optional<Account> keyed = neighbourhood_.as_keyed(site, suggestion);
  if (keyed) return ledger_.put(Group::of(*keyed, site.window));
  ledger_.restore(before);
}

// The steady search's tones that reach the anchor from one to the next.
Tones Survey::suggestion_for(const Site& site) const {
  Tones chain;
  std::vector<char> taken(steady_.size());
  double low = site.anchor, high = site.anchor;
  for (bool grew = true; grew;) {
    grew = false;
    for (std::size_t k = 0; k < steady_.size(); ++k) {
      const double at = timeline_.near(steady_[k].frequency, site.anchor);
      if (taken[k] || steady_[k].offset || at < low - kReach || at > high + kReach) continue;
      taken[k] = true;
      if (std::any_of(site.others.begin(), site.others.end(), [&](const Tone& other) {
            return !other.offset && timeline_.distance(other.frequency, at) < kLobeBins;
          })) {
        continue;
      }
      chain.push_back(Tone::at(at));
      std::tie(low, high, grew) = std::tuple(std::min(low, at), std::max(high, at), true);
    }
  }
  return chain;
}

void Survey::note_if_unexplained(const Site& site) {
  ledger_.look();
  const Spectrum& spectrum = ledger_.spectrum(site.window);
  const double at = site.anchor;
  const double core = spectrum.energy_between(at - kSkirtBins, at + kSkirtBins);
  const double all = spectrum.energy_between(at - kLocalWindow, at + kLocalWindow);
  unexplained_ = unexplained_ || (floor_.in_band(at) && core > kUnexplainedShare * all &&
                                  core > ledger_.least_reported() &&
                                  core > kUnexplainedOverAmbient * 2 * kSkirtBins * site.ambient);
}

bool Survey::covers(const std::vector<Stretch>& stretches, double frequency) const {
  return std::any_of(stretches.begin(), stretches.end(), [&](const Stretch& stretch) {
    const double middle = (stretch.low + stretch.high) / 2;
    return timeline_.distance(frequency, middle) <= stretch.high - middle;
  });
}

}  // namespace ampctls::tones
