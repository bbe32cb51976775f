#include "tones/neighbourhood.hpp"

#include "heuristics.hpp"
#include "tones/keying.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// Each tone's atom is stored, and all of them together may have this many samples.
constexpr int kMostStoredSamples = 1 << 25;

}  // namespace

Neighbourhood::Neighbourhood(const Timeline& timeline, Floor& floor, Assessor& assessor,
                             const Options& options)
    : timeline_(timeline),
      floor_(floor),
      assessor_(assessor),
      options_(options),
      sweep_(timeline),
      room_(std::min({std::max(kLeastRoom, options.count + kSpareRoom),
                      static_cast<int>(timeline.samples() / timeline.sides() / 3),
                      kMostStoredSamples / timeline.length()})) {}

std::optional<Account> Neighbourhood::explain(const Site& site, const Tones& base,
                                              const Tones& suggestion, bool crowds) {
  site_ = &site;
  accounts_.clear();
  const auto on_base = [&](Tones tones) {
    tones.insert(tones.end(), base.begin(), base.end());
    return tones;
  };
  const Index lone = consider(on_base({Tone::at(site.anchor)}));
  if (!lone) return {};
  if (is_quiet(accounts_[*lone])) {
    return accounts_[*lone].stands ? std::optional(accounts_[*lone]) : std::nullopt;
  }
  if (!options_.steady) try_shapes(*lone);
  const std::size_t source = *best(false);
  if (suggestion.size() > 1 && static_cast<int>(suggestion.size()) <= room_) {
    const Index refined = consider(on_base(suggestion));
    // The steady search holds a pair in antiphase apart, where least squares would merge it.
    if (suggestion.size() == 2 && !(refined && accounts_[*refined].stands)) {
      Tones apart = on_base(suggestion);
      for (Tone& tone : apart) tone.held = true;
      consider(apart);
    }
  }
  grow_beside_source(source);
  if (crowds) grow_steady(*lone);
  Index chosen = best(true);
  for (int round = 0; chosen && round < kMostSimplifications; ++round) {
    const Index simpler = simplify(*chosen);
    if (!simpler) break;
    chosen = simpler;
  }
  if (!chosen) return {};
  if (const Index steady = best_steady(); steady && outweighs(*steady, *chosen)) chosen = steady;

  // Wander imitates a small drift or decay.
  Tones tones = accounts_[*chosen].tones;
  const Level background{noise(), accounts_[*chosen].background.freedom};
  if (drop_needless_terms(tones, background, Wander::of(accounts_[*chosen].modes, noise()))) {
    const Index plainer = consider(tones);
    if (plainer && accounts_[*plainer].stands) chosen = plainer;
  }
  return accounts_[*chosen];
}

std::optional<Account> Neighbourhood::as_keyed(const Site& site, const Tones& lines) {
  site_ = &site;
  accounts_.clear();
  if (!consider({Tone::at(site.anchor)})) return {};
  try_keying(0);
  const Index keyed = best(true);
  if (!keyed || strongest(accounts_[*keyed].tones).keying.empty()) return {};
  const Index apart = static_cast<int>(lines.size()) <= room_ ? consider(lines) : std::nullopt;
  // Too many lines to fit together are no match for a keying that leaves nothing.
  const bool wins = apart ? score(accounts_[*keyed], noise()) < score(accounts_[*apart], noise())
                          : accounts_[*keyed].background.power < kClearerBy * site.ambient;
  return wins ? std::optional(accounts_[*keyed]) : std::nullopt;
}

std::optional<Account> Neighbourhood::as_wide_sweep(Site& site) {
  const std::optional<Tone> start = sweep_.across_spectrum(site.target, floor_.strict_threshold());
  if (!start) return {};
  site.anchor = start->frequency;
  site_ = &site;
  accounts_.clear();
  const Index swept = with_terms({*start}, {}, true);
  if (!swept || !accounts_[*swept].stands) return {};
  if (std::abs(accounts_[*swept].tones[0].decay) > kSweepDecay) return {};
  return accounts_[*swept];
}

std::optional<Account> Neighbourhood::add_terms(const Site& site, const Account& steady) {
  site_ = &site;
  accounts_.clear();
  const Index shaped = with_terms(steady.tones, steady.background, false);
  return shaped ? std::optional(accounts_[*shaped]) : std::nullopt;
}

std::pair<double, double> Neighbourhood::searched() const {
  double low = site_->anchor, high = low;
  for (const Account& account : accounts_) {
    for (const Tone& tone : account.tones) {
      low = std::min(low, tone.frequency);
      high = std::max(high, tone.frequency);
    }
  }
  return {low - kReach, high + kReach};
}

Neighbourhood::Index Neighbourhood::consider(Tones tones) {
  std::optional<Account> account = assessor_.assess(std::move(tones), *site_);
  if (!account) return {};
  accounts_.push_back(std::move(*account));
  return accounts_.size() - 1;
}

// The level by which accounts are compared. One that does not stand may have fitted the noise.
double Neighbourhood::noise() const {
  double level = accounts_.front().background.power;
  for (const Account& account : accounts_) {
    if (account.stands) level = std::min(level, account.background.power);
  }
  return level;
}

double Neighbourhood::score(const Account& account, double noise_power) const {
  const Account& cleanest =
      *std::min_element(accounts_.begin(), accounts_.end(),
                        [](const Account& a, const Account& b) { return a.cost < b.cost; });
  return assessor_.score(account, cleanest, noise_power);
}

Neighbourhood::Index Neighbourhood::best(bool must_stand) const {
  const double level = noise();
  Index best;
  double lowest = 0;
  for (std::size_t n = 0; n < accounts_.size(); ++n) {
    if (must_stand && !accounts_[n].stands) continue;
    const double own = score(accounts_[n], level);
    if (!best || own < lowest) std::tie(best, lowest) = std::pair(n, own);
  }
  return best;
}

// The account that the steady search would choose.
Neighbourhood::Index Neighbourhood::best_steady() const {
  const double level = noise();
  Index best;
  double lowest = 0;
  for (std::size_t n = 0; n < accounts_.size(); ++n) {
    const Tones& tones = accounts_[n].tones;
    if (!accounts_[n].stands || has_shapes(tones)) continue;
    const double own = accounts_[n].cost / level + assessor_.charges(tones, level);
    if (!best || own < lowest) std::tie(best, lowest) = std::pair(n, own);
  }
  return best;
}

// Whether steady tones that have each passed their test beat an account with fewer. The place of a
// tone beside another is no surprise, so here it costs far less than the threshold.
bool Neighbourhood::outweighs(std::size_t steady, std::size_t fewer) const {
  const Account &many = accounts_[steady], &few = accounts_[fewer];
  if (count_of(many.tones) <= count_of(few.tones) || many.crowded) return false;
  const double level = noise();
  const double uncharged = score(few, level) - assessor_.charges(few.tones, level);
  return many.cost / level + assessor_.local_charge(many.tones, few.tones) < uncharged;
}

bool Neighbourhood::is_better(Index first, std::size_t second) const {
  const double level = noise();
  return first && accounts_[*first].stands &&
         (!accounts_[second].stands ||
          score(accounts_[*first], level) < score(accounts_[second], level));
}

double Neighbourhood::clearance(double frequency, const Tones& tones) const {
  double nearest = std::numeric_limits<double>::infinity();
  for (const Tone& tone : tones) {
    if (!tone.offset) nearest = std::min(nearest, timeline_.distance(tone.frequency, frequency));
  }
  return nearest;
}

bool Neighbourhood::is_worth_fitting(const Crest& crest, const Account& account,
                                     double noise_power) const {
  const double own = clearance(crest.frequency, account.tones);
  if (clearance(crest.frequency, site_->others) < std::min(own, kLobeBins)) return false;
  const double gain = crest.power * (own < kLobeBins ? kHiddenInLobe : 1);
  double least = site_->least;
  const Tone& main = strongest(account.tones);
  if (options_.choose_count && floor_.in_band(main.frequency)) {
    least = std::max(least, main.worth / options_.dynamic_range);
  }
  return gain > std::max(least, kWorthFitting * floor_.threshold(crest.frequency) * noise_power);
}

// Whether nothing is left that a shape or another tone could explain.
bool Neighbourhood::is_quiet(const Account& account) const {
  const double level = std::min(site_->ambient, account.background.power);
  const auto is_worth = [&](const Crest& crest) { return is_worth_fitting(crest, account, level); };
  if (!(account.modes.in_lobe() < kSecondLook * level)) return false;
  return std::none_of(account.crests.begin(), account.crests.end(), is_worth);
}

// Gives terms to the tones that hint at them, or to `all`, and keeps those that the fit bears out.
Neighbourhood::Index Neighbourhood::with_terms(Tones tones, Level background, bool all) {
  if (options_.steady) return {};
  background.power = std::min(background.power, site_->ambient);
  const auto terms = [&] {
    int count = 0;
    for (const Tone& tone : tones) count += tone.drifts + tone.decays;
    return count;
  };
  const int before = terms();
  for (Tone& tone : tones) {
    const bool hinted = std::max(tone.drift_hint, tone.decay_hint) > kTermHint * background.power;
    if (tone.offset || !(all || hinted)) continue;
    tone.drifts = true;
    tone.decays = tone.decays || tone.keying.empty();
  }
  if (!all && terms() == before) return {};
  Index shaped = consider(tones);
  while (shaped) {
    tones = accounts_[*shaped].tones;
    if (!drop_needless_terms(tones, accounts_[*shaped].background, {})) break;
    accounts_.pop_back();
    shaped = terms() > 0 ? consider(tones) : std::nullopt;
  }
  return shaped;
}

// Drops the weaker term of each tone if noise explains it; true if there was one.
bool Neighbourhood::drop_needless_terms(Tones& tones, Level background,
                                        const Wander& wander) const {
  const double needed = allowing_for(background, kTermThreshold);
  const Tone* main = &strongest(tones);
  bool dropped = false;
  for (Tone& tone : tones) {
    const auto worth = [&](bool fitted, double value, double variance, double walk) {
      if (!fitted) return std::numeric_limits<double>::infinity();
      return square(value) / (2 * variance * (&tone == main ? 1 + walk : 1));
    };
    const double drift = worth(tone.drifts, tone.drift, tone.drift_variance, wander.phase.at(2));
    const double decay =
        worth(tone.decays, tone.decay, tone.decay_variance, wander.amplitude.at(1));
    if (std::min(drift, decay) >= needed) continue;
    dropped = true;
    if (drift < decay) {
      std::tie(tone.drifts, tone.drift) = std::pair(false, 0.0);
    } else {
      std::tie(tone.decays, tone.decay) = std::pair(false, 0.0);
    }
  }
  return dropped;
}

void Neighbourhood::try_shapes(std::size_t steady) {
  const Account& lone = accounts_[steady];
  const Index shaped = with_terms(lone.tones, lone.background, false);
  const auto leaves_much = [&](const Account& account) {
    const Modes& modes = account.modes;
    const double noise_part = modes.phase.size() * std::min(site_->ambient, noise());
    const double left = modes.total() - noise_part;
    return left > kSweptShare * strongest(account.tones).energy;
  };
  const bool bounded = site_->hump_high - site_->hump_low < kWidestHump * 1.5;
  if (bounded && leaves_much(lone) && (!shaped || leaves_much(accounts_[*shaped]))) {
    Tones tones = lone.tones;
    const double widest = site_->hump_high - site_->hump_low + kSkirtBins;
    strongest(tones) = sweep_.through(site_->anchor, widest, site_->target, site_->window);
    with_terms(tones, lone.background, true);
  }
  try_keying(steady);
}

void Neighbourhood::try_keying(std::size_t from) {
  const Account& plain = accounts_[from];
  const double ambient = std::min(site_->ambient, plain.background.power);
  const Modes& modes = plain.modes;
  const auto shows_in = [&](std::size_t count) {
    count = std::min(count, modes.phase.size());
    const double amplitude = std::accumulate(&modes.amplitude[0], &modes.amplitude[0] + count, 0.0);
    const double phase = std::accumulate(&modes.phase[0], &modes.phase[0] + count, 0.0);
    const double expected = std::min(phase, count * ambient / 2);
    return amplitude - expected >
           std::max(kKeyedOverPhase * (phase - expected), assessor_.step_charge() * ambient);
  };
  if (!shows_in(kSlowModes) && !shows_in(modes.phase.size())) return;
  // The phase is not keyed, so it shows the noise that the steps must stand out from.
  const double charge =
      assessor_.step_charge() * std::max(ambient, 2 * modes.in_phase() / modes.phase.size());
  Tones tones = plain.tones;
  const std::size_t main = &strongest(tones) - tones.data();
  const PlanarColumns own(timeline_.length(), 1);
  for (int round = 0; round < 2; ++round) {
    Tones rest = tones;
    rest.erase(rest.begin() + main);
    std::copy_n(site_->target.re, 2 * timeline_.stride(), own[0].re);
    timeline_.add(rest, -1, own[0]);
    tones[main].keying = find_keying(timeline_, tones[main], own[0], site_->window, charge);
    if (tones[main].keying.empty()) return;
    std::tie(tones[main].decays, tones[main].decay) = std::pair(false, 0.0);
    if (!assessor_.refine(tones, *site_)) return;
  }
  const Index keyed = consider(tones);
  if (keyed) with_terms(accounts_[*keyed].tones, accounts_[*keyed].background, false);
}

// Adds the tones that stand out from the source's skirts, each with a shape of its own.
void Neighbourhood::grow_beside_source(std::size_t source) {
  std::size_t current = source, record = source;
  for (int misses = 0; misses < 2 && count_of(accounts_[current].tones) < room_;) {
    const Account& account = accounts_[current];
    const double level = account.background.power, main = strongest(account.tones).frequency;
    const Wander wander = Wander::of(account.modes, level);
    std::optional<double> place;
    double highest = kOverSkirts;
    for (const Crest& crest : account.crests) {
      const double skirt = account.stands ? wander.skirt(std::abs(crest.frequency - main)) : 0;
      const double ratio = crest.power / level / (1 + skirt);
      if (ratio > highest && is_worth_fitting(crest, account, level)) {
        std::tie(place, highest) = std::pair(crest.frequency, ratio);
      }
    }
    if (!place) return;
    Tones tones = account.tones;
    tones.push_back(Tone::at(timeline_.clear_of_images(*place, kSplitCells)));
    const Index grown = consider(tones);
    if (!grown || accounts_[*grown].crowded) return;
    const Index shaped = with_terms(accounts_[*grown].tones, accounts_[*grown].background, false);
    current = shaped && (!accounts_[*grown].stands || is_better(shaped, *grown)) ? *shaped : *grown;
    const Account& now = accounts_[current];
    const bool on_the_way = !accounts_[record].stands && count_of(now.tones) <= kCrowd &&
                            now.modes.total() < (1 - kProgressShare) * account.modes.total();
    if (is_better(current, record)) {
      record = current;
    } else if (!on_the_way) {
      ++misses;
    }
  }
}

// The most by which any account's cost could be lower, in noise powers.
double Neighbourhood::most_to_gain(const Account& account) const {
  const double level = std::min(site_->ambient, noise());
  const double modes = account.modes.phase.size();
  const double left = account.modes.total();
  double crests = 0;
  for (const Crest& crest : account.crests) {
    if (is_worth_fitting(crest, account, level)) crests += crest.power * kHiddenInLobe;
  }
  return std::max(left / level - modes, crests / level) + 2 * std::sqrt(modes);
}

// Adds steady tones until only the ambient noise is left. Teeth of a comb mask each other, so the
// accounts on the way need not stand.
void Neighbourhood::grow_steady(std::size_t from) {
  // A hump too wide for a comb to fill is noise, on which only a few tones could stand out.
  const bool wide = site_->hump_high - site_->hump_low > kClusterBins * room_ + 2 * kLineFar;
  const int room = wide ? std::min(room_, kFewestTeeth) : room_;
  for (Index current = from; current;) {
    const Account& account = accounts_[*current];
    const double level = std::min(site_->ambient, account.background.power);
    Tones tones = account.tones;
    std::optional<Crest> top;
    for (const Crest& crest : account.crests) {
      if (count_of(tones) >= room || (top && crest.power < kBatchShare * top->power)) break;
      if (!is_worth_fitting(crest, account, level)) continue;
      if (top && clearance(crest.frequency, tones) < kLobeBins) continue;
      tones.push_back(Tone::at(timeline_.clear_of_images(crest.frequency, kSplitCells)));
      if (!top) top = crest;
    }
    const bool first = *current == from;
    if (!top && !first) return;
    if (count_of(tones) > 2 * kCrowd && has_crowd(tones)) return;
    if (const Index leader = best(true); leader && !first) {
      const Account& rival = accounts_[*leader];
      const double affordable = assessor_.charges(rival.tones, noise()) + most_to_gain(rival);
      if (count_of(tones) * kWorthFitting * kLeastToneCharge > affordable) return;
    }
    Index next = top ? consider(tones) : std::nullopt;
    const double near = top ? top->frequency : site_->anchor;
    if (count_of(account.tones) + 1 < kCrowd && count_of(tones) <= count_of(account.tones) + 2 &&
        count_of(account.tones) < room && clearance(near, account.tones) < kLobeBins) {
      const Index halves = split(*current, near);
      if (halves && (!next || accounts_[*halves].cost < accounts_[*next].cost)) next = halves;
    }
    if (next && accounts_[*next].crowded && !accounts_[*next].stands) return;
    current = next;
  }
}

// Replaces the tone nearest to a place by two.
Neighbourhood::Index Neighbourhood::split(std::size_t from, double near) {
  Tones tones = accounts_[from].tones;
  if (count_of(tones) >= room_) return {};
  const double nearest = clearance(near, tones);
  for (Tone& tone : tones) {
    if (tone.offset || timeline_.distance(tone.frequency, near) > nearest) continue;
    const double middle = timeline_.clear_of_images(tone.frequency, 2 * kSplitCells);
    tone.frequency = middle - kSplitCells;
    tones.push_back(Tone::at(middle + kSplitCells));
    break;
  }
  return consider(tones);
}

// A better account with one tone fewer, or with a shape that only the finished fit shows.
Neighbourhood::Index Neighbourhood::simplify(std::size_t chosen) {
  const Account& account = accounts_[chosen];
  if (count_of(account.tones) < 2 || account.tones[0].held) return {};
  const double level = noise();
  const Wander wander = Wander::of(account.modes, level);
  const Tone& main = strongest(account.tones);
  std::vector<std::pair<double, std::size_t>> suspects;
  for (std::size_t k = 0; k < account.tones.size(); ++k) {
    const Tone& tone = account.tones[k];
    const double skirt = wander.skirt(std::abs(tone.frequency - main.frequency));
    const double proof = tone.free_worth / level / (1 + skirt) / floor_.threshold(tone.frequency);
    if (!tone.offset && tone.passes && proof < 2) suspects.emplace_back(proof, k);
  }
  std::sort(suspects.begin(), suspects.end());
  suspects.resize(std::min<std::size_t>(suspects.size(), 2));
  for (const auto& suspect : suspects) {
    Tones tones = account.tones;
    tones.erase(tones.begin() + suspect.second);
    const Index fewer = consider(tones);
    if (!fewer) continue;
    const Index shaped = with_terms(accounts_[*fewer].tones, account.background, false);
    const Index rival = is_better(shaped, *fewer) ? shaped : fewer;
    if (is_better(rival, chosen)) return rival;
  }
  const std::size_t known = accounts_.size();
  with_terms(account.tones, account.background, false);
  if (!options_.steady) try_keying(chosen);
  Index better;
  for (std::size_t n = known; n < accounts_.size(); ++n) {
    if (is_better(n, better.value_or(chosen))) better = n;
  }
  return better;
}

}  // namespace ampctls::tones
