#include "tones/challenge.hpp"

#include "tones/keying.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

std::vector<Tones> clusters_of(const Timeline& timeline, const Tones& tones) {
  std::vector<Tones> clusters;
  for (const Tone& tone : tones) {
    if (tone.offset) continue;
    Tones joined{tone};
    const auto is_near = [&](const Tone& other) {
      return timeline.distance(other.frequency, tone.frequency) < kClusterBins;
    };
    for (std::size_t n = clusters.size(); n-- > 0;) {
      if (std::none_of(clusters[n].begin(), clusters[n].end(), is_near)) continue;
      joined.insert(joined.end(), clusters[n].begin(), clusters[n].end());
      clusters.erase(clusters.begin() + n);
    }
    clusters.push_back(std::move(joined));
  }
  return clusters;
}

bool is_suspect(const Tones& cluster, double noise_power, const Options& options) {
  return (options.choose_count && cluster.size() > 1) ||
         std::any_of(cluster.begin(), cluster.end(),
                     [&](const Tone& tone) { return tone.unrest > kSecondLook * noise_power; });
}

Challenge::Challenge(const Timeline& timeline, const Floor& floor, Assessor& assessor,
                     Neighbourhood& neighbourhood, const Options& options)
    : timeline_(timeline),
      floor_(floor),
      assessor_(assessor),
      neighbourhood_(neighbourhood),
      options_(options),
      target_(timeline.length(), 1) {}

Challenge::Outcome Challenge::run(Planar left, const Tones& steady, double noise_power,
                                  bool converged) {
  if (options_.choose_count && !options_.steady && floor_.follows()) {
    const Tones family = with_sidebands(timeline_, steady);
    if (family.size() >= kCrowd) {
      const Case one = prepare(left, steady, family, noise_power);
      if (neighbourhood_.as_keyed(one.site, one.tones)) return Outcome::refuted;
    }
  }
  Outcome outcome = Outcome::upheld;
  groups_.clear();
  for (const Tone& tone : steady) {
    if (tone.offset) groups_.push_back({{tone}, Window::flat, true, true, noise_power});
  }
  for (Tones cluster : clusters_of(timeline_, steady)) {
    std::optional<Account> better;
    if (is_suspect(cluster, noise_power, options_)) {
      const Outcome own = hear(prepare(left, steady, cluster, noise_power), better);
      // Among many steady tones, a crowd is chance rather than a hump of noise.
      if (own == Outcome::refuted && 2 * count_of(cluster) > count_of(steady)) return own;
    }
    if (better) {
      // Tones further out may be part of the same source.
      const double centre = strongest(cluster).frequency;
      const int nearby = std::count_if(steady.begin(), steady.end(), [&](const Tone& tone) {
        return !tone.offset && timeline_.distance(tone.frequency, centre) < 2 * kReach;
      });
      const bool simpler = count_of(better->tones) < count_of(cluster);
      if (simpler && nearby > count_of(cluster)) return Outcome::refuted;
      outcome = Outcome::revised;
      groups_.push_back(Group::of(*better, Window::flat));
      // The offset has a group already, and is not to be taken out twice.
      for (Tone& tone : groups_.back().tones) {
        if (tone.offset) tone.amplitude = 0;
      }
      continue;
    }
    const double first = cluster[0].frequency;
    for (Tone& tone : cluster) {
      move_to(tone, timeline_.near(tone.frequency, first), timeline_.length());
      tone.held = cluster.size() > 1;
    }
    groups_.push_back({cluster, Window::flat, true, converged, noise_power, true});
  }
  return outcome;
}

// Puts a cluster back into the residual, with the offset if that is near.
Challenge::Case Challenge::prepare(Planar left, const Tones& steady, const Tones& cluster,
                                   double noise_power) const {
  Case one;
  Site& site = one.site;
  site.hump_low = site.hump_high = site.anchor = strongest(cluster).frequency;
  site.ambient = noise_power;
  site.target = target_[0];
  std::copy_n(left.re, 2 * timeline_.stride(), site.target.re);
  for (const Tone& tone : steady) {
    const auto same = [&](const Tone& member) { return member.frequency == tone.frequency; };
    const bool near_offset = tone.offset && timeline_.distance(0, site.anchor) < kReach;
    if (!near_offset && std::none_of(cluster.begin(), cluster.end(), same)) {
      site.others.push_back(tone);
      continue;
    }
    timeline_.add({tone}, 1, site.target);
    Tone member = tone;
    member.frequency = timeline_.near(tone.frequency, site.anchor);
    site.hump_low = std::min(site.hump_low, member.frequency);
    site.hump_high = std::max(site.hump_high, member.frequency);
    (tone.offset ? one.base : one.tones).push_back(member);
  }
  return one;
}

Challenge::Outcome Challenge::hear(const Case& one, std::optional<Account>& better) {
  const int count = count_of(one.tones);
  std::optional<Account> account;
  if (options_.choose_count || count == 1) {
    account = neighbourhood_.explain(one.site, one.base, one.tones, false);
    // Without a floor to follow, the steady search has the last word on the count.
    if (!account && floor_.follows() && count > 2) return Outcome::refuted;
  } else {
    Tones tones = one.tones;
    tones.insert(tones.end(), one.base.begin(), one.base.end());
    account = assessor_.assess(tones, one.site);
    if (account) account = neighbourhood_.add_terms(one.site, *account);
  }
  if (!account) return Outcome::upheld;
  const Wander wander = Wander::of(account->modes, account->background.power);
  const bool wanders = count_of(account->tones) < count ? wander.gain() > 0
                                                        : count == 1 && wander.phase.evidence > 0;
  if (!wanders && !has_shapes(account->tones)) return Outcome::upheld;
  better = std::move(account);
  return Outcome::revised;
}

}  // namespace ampctls::tones
