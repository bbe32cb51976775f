#include "tones/account.hpp"

#include "heuristics.hpp"
#include "tones/keying.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {

namespace {

// The sorted frequencies from this tone up to so many bins above it.
std::vector<double> run_from(const Tone& tone, const Tones& tones, double bins) {
  std::vector<double> run;
  for (const Tone& other : tones) {
    const double above = other.frequency - tone.frequency;
    if (!other.offset && above >= 0 && above < bins) run.push_back(other.frequency);
  }
  std::sort(run.begin(), run.end());
  return run;
}

// The peaks of a hump of noise lie unevenly, and a comb's teeth evenly.
bool is_uneven(const std::vector<double>& run, double tolerance) {
  double narrowest = std::numeric_limits<double>::infinity(), widest = 0;
  for (std::size_t n = 1; n < run.size(); ++n) {
    narrowest = std::min(narrowest, run[n] - run[n - 1]);
    widest = std::max(widest, run[n] - run[n - 1]);
  }
  return widest - narrowest > tolerance;
}

bool starts_crowd(const Tone& tone, const Tones& tones) {
  const std::vector<double> run = run_from(tone, tones, kLongCrowdBins);
  return run_from(tone, tones, kCrowdBins).size() >= kCrowd ||
         (run.size() >= kLongCrowd && is_uneven(run, kUnevenBins / 2));
}

bool starts_thicket(const Tone& tone, const Tones& tones) {
  const std::vector<double> run = run_from(tone, tones, kThicketBins);
  return run.size() >= kThicket && is_uneven(run, kUnevenBins);
}

bool overlaps_another(const Tone& tone, const Tones& tones) {
  return std::any_of(tones.begin(), tones.end(), [&](const Tone& other) {
    return &other != &tone && !other.offset &&
           std::abs(other.frequency - tone.frequency) < kClusterBins + tone.reach() + other.reach();
  });
}

}  // namespace

bool has_crowd(const Tones& tones) {
  return std::any_of(tones.begin(), tones.end(),
                     [&](const Tone& tone) { return starts_crowd(tone, tones); });
}

Assessor::Assessor(const Timeline& timeline, Floor& floor)
    : timeline_(timeline), floor_(floor), fit_(timeline), spectrum_(timeline), modes_(timeline) {}

bool Assessor::refine(Tones& tones, const Site& site) {
  const int iterations = count_of(tones) < kCrowd ? kFewTonesIterations : kManyTonesIterations;
  return fit_.refine(tones, site.target, site.window, kRoughGain, site.ambient, floor_.least(),
                     iterations);
}

std::optional<Account> Assessor::assess(Tones tones, const Site& site) {
  if (!refine(tones, site)) return {};
  spectrum_.measure(fit_.left(), site.window);
  spectrum_.discount(site.others);
  spectrum_.discount(tones);
  floor_.read(spectrum_);
  judge(tones);

  Account account;
  account.cost = fit_.cost();
  account.converged = fit_.converged();
  account.background = floor_.behind(strongest(tones).frequency);
  account.modes = modes_.find(strongest(tones), site.anchor, fit_.left(), site.window, true);
  double low = site.anchor, high = site.anchor;
  int passing = 0;
  bool sound = true;
  for (Tone& tone : tones) {
    if (tone.offset) continue;
    low = std::min(low, tone.frequency - std::abs(tone.drift) / 2);
    high = std::max(high, tone.frequency + std::abs(tone.drift) / 2);
    if (starts_crowd(tone, tones)) {
      account.crowded = true;
      const double threshold = allowing_for(tone.floor, floor_.threshold(tone.frequency));
      sound = sound && tone.free_worth > kCrowdProof * threshold;
    }
    if (floor_.follows() && starts_thicket(tone, tones)) {
      const double most = strongest(tones).worth;
      sound = sound && most > kThicketProof * floor_.threshold(tone.frequency) * tone.floor.power;
    }
    if (tone.shaped() && overlaps_another(tone, tones)) {
      const double threshold = allowing_for(tone.floor, floor_.threshold(tone.frequency));
      sound = sound && tone.free_worth > kCrowdProof * threshold;
    }
    const auto is_twin = [&](const Tone& other) {
      return !other.offset && timeline_.distance(other.frequency, tone.frequency) < kAlikeGap;
    };
    sound = sound && !is_false_half(tone, tones) &&
            std::none_of(site.others.begin(), site.others.end(), is_twin);
    passing += tone.passes;
  }
  // Sidebands that turn less than once in the snapshot are the carrier's own wander.
  const Tones family = with_sidebands(timeline_, tones);
  sound = sound && std::none_of(family.begin() + 1, family.end(), [&](const Tone& sideband) {
            return std::abs(sideband.frequency - family[0].frequency) < 1 &&
                   sideband.energy < kAlikeShare * family[0].energy;
          });
  const int count = count_of(tones);
  account.stands =
      sound && (passing == count || (passing >= kFewestTeeth && passing >= kCombShare * count));
  const double noise = std::min(site.ambient, account.background.power);
  const double faintest = kWorthFitting * floor_.threshold(site.anchor) * noise / kHiddenInLobe;
  const double spare = std::min(kReach, (timeline_.length() - (high - low)) / 2);
  account.crests = spectrum_.crests(low - spare, high + spare, faintest);
  account.tones = std::move(tones);
  return account;
}

void Assessor::judge(Tones& tones) const {
  for (Tone& tone : tones) {
    if (tone.offset) continue;
    tone.floor = floor_.under(tone);
    const double search = kSearchCharge * std::log1p(std::abs(tone.drift) + std::abs(tone.decay));
    const double terms = (tone.drifts + tone.decays) * kSecondTermCharge + search;
    const double threshold = allowing_for(tone.floor, floor_.threshold(tone.frequency) + terms) +
                             tone.steps() * step_charge() * tone.floor.power;
    tone.passes = tone.worth >=
                  flicker_margin(tone, tones) * std::max(threshold * floor_.margin(tone),
                                                         floor_.flicker_threshold(tone.frequency));
  }
}

// Close to 0 Hz, a shaped tone or a few steady ones can take up the very peak of flicker noise, and
// with it the evidence that there was any.
double Assessor::flicker_margin(const Tone& tone, const Tones& tones) const {
  const auto is_low = [&](const Tone& one, double bins) {
    return !one.offset && timeline_.distance(one.frequency, 0) < bins;
  };
  if (!floor_.follows() || !is_low(tone, kFlickerBins / 2)) return 1;
  int parts = 0;
  for (const Tone& other : tones) parts += is_low(other, kFlickerBins / 2) * (1 + other.shaped());
  return parts > 1 ? kFlickerProof : 1;
}

// Whether the tone is half of a pair that the data do not prove, and that is either all but merged
// or has giant opposed amplitudes.
bool Assessor::is_false_half(const Tone& tone, const Tones& tones) const {
  if (tone.free_worth > kCancellationProof * tone.floor.power) return false;
  return std::any_of(tones.begin(), tones.end(), [&](const Tone& other) {
    const double gap = std::abs(other.frequency - tone.frequency), angle = kPi * gap;
    if (&other == &tone || gap > 1) return false;
    if (gap < kMergedGap && !other.offset) return true;
    if (tone.held) return false;
    const double overlap = angle == 0 ? 1 : std::sin(angle) / angle;
    const double own = std::norm(tone.amplitude) + std::norm(other.amplitude);
    const double shared = 2 * overlap * std::real(std::conj(tone.amplitude) * other.amplitude);
    return own > kFreeCancellation * (own + shared);
  });
}

double Assessor::step_charge() const { return std::log(timeline_.length()) + kStepCharge; }

double Assessor::shape_charge(const Tone& tone) const {
  const int terms = tone.drifts + tone.decays;
  return (terms > 0) * kFirstTermCharge + (terms > 1) * kSecondTermCharge +
         tone.steps() * step_charge();
}

double Assessor::charges(const Tones& tones, double noise_power) const {
  double total = 0;
  for (const Tone& tone : tones) {
    if (tone.offset) continue;
    const double charge = std::max(floor_.threshold(tone.frequency), kLeastToneCharge);
    total += std::min(charge, tone.worth / noise_power) + shape_charge(tone);
  }
  return total;
}

double Assessor::local_charge(const Tones& steady, const Tones& fewer) const {
  Tones ranked;
  std::copy_if(steady.begin(), steady.end(), std::back_inserter(ranked),
               [](const Tone& tone) { return !tone.offset; });
  std::sort(ranked.begin(), ranked.end(),
            [](const Tone& a, const Tone& b) { return a.energy > b.energy; });
  const Tones family = with_sidebands(timeline_, steady);
  const auto extras = ranked.begin() + count_of(fewer);
  double total = 0, second_term = kFirstTermCharge;
  for (auto tone = extras; tone != ranked.end(); ++tone) {
    const auto gap = [&](const Tone& other) { return std::abs(other.frequency - tone->frequency); };
    const Tone& host = *std::min_element(
        ranked.begin(), extras, [&](const Tone& a, const Tone& b) { return gap(a) < gap(b); });
    const bool mirrored = std::any_of(family.begin(), family.end(),
                                      [&](const Tone& member) { return gap(member) == 0; });
    const bool alike = extras + 1 == ranked.end() && tone->energy > kAlikeShare * host.energy &&
                       gap(host) > kAlikeGap;
    if (alike || gap(host) < kResolvedGap || tone->worth > kFaintNeighbour * tone->floor.power) {
      second_term = kTwinTermCharge;
    } else if (timeline_.length() < kShortestFloor) {
      total -= kShortSnapshotFavour;
    }
    total += alike ? kAlikeCharge : mirrored && gap(host) > 1 ? kSidebandCharge : kNeighbourCharge;
  }
  for (const Tone& tone : fewer) {
    const int terms = tone.drifts + tone.decays;
    total -=
        (terms > 0) * kFirstTermCharge + (terms > 1) * second_term + tone.steps() * step_charge();
  }
  return total;
}

double Assessor::score(const Account& account, const Account& cleanest, double noise_power) const {
  const auto beyond_modes = [](const Account& one) { return one.cost - one.modes.total(); };
  // The modes' energy is known only so well, and a large error there must not decide.
  const double doubt = account.modes.error * account.modes.total();
  const double beyond = beyond_modes(account);
  const double cost = std::clamp(beyond_modes(cleanest), beyond - doubt, beyond + doubt);
  return (cost + account.modes.total()) / noise_power + charges(account.tones, noise_power) -
         Wander::of(account.modes, noise_power).gain();
}

}  // namespace ampctls::tones
