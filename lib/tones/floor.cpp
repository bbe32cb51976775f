#include "tones/floor.hpp"

#include "heuristics.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

constexpr double kKnownFreedom = 1e9;

// By how many standard deviations a window lies over a level; the cube root of a gamma variable is
// nearly normal.
double excess(Level window, double power) {
  if (window.freedom < 1 || !(power > 0)) return 0;
  const double variance = 1 / (9 * window.freedom);
  return (std::cbrt(window.power / power) - 1 + variance) / std::sqrt(variance);
}

Level joined(Level first, Level second) {
  const double freedom = first.freedom + second.freedom;
  if (freedom == 0) return {};
  return {(first.power * first.freedom + second.power * second.freedom) / freedom, freedom};
}

// The gain that noise reaches somewhere in so many bins at this rate; see search/detector.hpp.
double threshold_for(double bins, double false_alarm) {
  const double allowed = -std::log1p(-false_alarm);
  double gain = 10;
  for (int round = 0; round < 8; ++round) {
    gain = std::max(1.0, std::log((1 + bins * std::sqrt(kPi * gain / 3)) / allowed));
  }
  return gain;
}

}  // namespace

bool is_coloured(const Spectrum& spectrum) {
  const double span = spectrum.high();
  const Level whole = spectrum.between(0, span);
  // Long spectra have more windows to fail by chance.
  const double doubt = kColourDoubt + 0.15 * std::log2(std::max(1.0, span / 1024));
  for (double width = 2 * kNarrowestWindow; width < 0.7 * span; width *= 3) {
    for (double low = 0; low < span - width / 2; low += width / 2) {
      const Level window = spectrum.between(low, low + width);
      // Most windows are so near the mean that the cube root can be spared.
      const double allowed = window.power > whole.power ? square(doubt) : 3;
      if (square(window.power - whole.power) * window.freedom < allowed * square(whole.power))
        continue;
      if (std::abs(excess(window, whole.power)) > doubt) return true;
    }
  }
  return false;
}

double allowing_for(Level level, double threshold) {
  const double freedom = std::max(level.freedom, kFewestFreedoms);
  return level.power * freedom * std::expm1(threshold / freedom);
}

Floor::Floor(const Timeline& timeline, const Problem& problem, const Options& options)
    : timeline_(timeline),
      low_(problem.domain.low[0] * timeline.length()),
      high_(problem.domain.high[0] * timeline.length()),
      inside_(threshold_for(high_ - low_, options.false_alarm)),
      outside_(threshold_for(timeline.length() / timeline.sides(), options.false_alarm)),
      strict_(threshold_for(timeline.length() / timeline.sides(),
                            std::min(options.false_alarm, kMisfitFalsePeaks))),
      has_band_(problem.has_band),
      follows_(options.follow_floor && !options.noise_power &&
               timeline.length() >= kShortestFloor) {}

void Floor::reset(std::optional<double> stated, double least) {
  stated_ = stated;
  least_ = least;
}

void Floor::read(const Spectrum& spectrum, bool may_be_coloured) {
  spectrum_ = &spectrum;
  coloured_ = follows_ && may_be_coloured && is_coloured(spectrum);
}

// Flicker noise peaks at 0 Hz more sharply than any window can follow. Where the spectrum rises
// toward 0 Hz, its slope is carried on inward.
double Floor::flicker_threshold(double frequency) const {
  const double offset = timeline_.distance(frequency, 0);
  if (!follows_ || offset > kFlickerBins) return 0;
  const auto ring = [&](double inner, double outer) {
    return joined(spectrum_->between(-outer, -inner), spectrum_->between(inner, outer));
  };
  const double inner = kLobeBins + offset / 2, outer = kFlickerRing * inner;
  const Level near = ring(inner, outer), next = ring(outer, kFlickerRing * outer);
  const double span = timeline_.length() / 2.0;
  const double far =
      ring(std::min(kFlickerRing * outer, span / 2), std::min(16 * outer, span)).power;
  const double anyway = offset < timeline_.sides() ? kAlwaysAtZero * far : 0;
  if (std::max(excess(near, far), excess(joined(near, next), far)) < kFlickerDoubt) return anyway;
  const double slope = std::log(near.power / next.power) / std::log(kFlickerRing);
  // Well over the white floor the slope can be believed, so a flat hump is not taken for flicker.
  const double flattest = next.power > kFlickerShows * far ? 0 : 1;
  const double steepest = timeline_.real() ? 2 : kSteepestComplexFlicker;
  const double rise = std::pow(std::sqrt(inner * outer) / std::max(offset, kFlickerLimit),
                               std::clamp(slope + kFlickerSteepening, flattest, steepest));
  return std::max(anyway, (far + (near.power - far) * rise) *
                              (timeline_.real() ? kRealFlickerThreshold : kFlickerThreshold));
}

Level Floor::under(const Tone& tone) const {
  Level level = at(tone.frequency);
  if (!follows_ || !tone.shaped()) return level;
  const double reach = tone.reach();
  for (const double share : {-1.0, -0.5, 0.5, 1.0}) {
    if (std::abs(share) * reach < kLobeBins) continue;
    const Level there = at(tone.frequency + share * reach);
    if (there.power > level.power) level = there;
  }
  // Every jump of the envelope, at the ends too, leaks like the ends of a steady tone.
  const auto size = [&](int sample) {
    return std::exp(-2 * tone.decay * (static_cast<double>(sample) / timeline_.length() - 0.5));
  };
  double jumps = 0, gain = 0;
  for (const Step& step : tone.keying.empty() ? std::vector<Step>{{0, 1}} : tone.keying) {
    const bool muted = step.first == 0 && spectrum_->window() == Window::tapered;
    if (!muted) jumps += square(step.gain - gain) * size(step.first);
    gain = step.gain;
  }
  if (spectrum_->window() == Window::flat) jumps += square(gain) * size(timeline_.length());
  const double mean = tone.power * timeline_.sides() / std::max(std::norm(tone.amplitude), 1e-300);
  const double beyond = std::max(kReach, reach);
  const double leakage =
      spectrum_->leakage(tone.frequency, tone.frequency - beyond, tone.frequency + beyond);
  if (mean > 0) level.power = std::max(level.power, kJumpLeakage * leakage * jumps / (2 * mean));
  return level;
}

double Floor::margin(const Tone& tone) const {
  if (spectrum_->window() == Window::flat) return coloured_ ? kColouredMargin : 1;
  const double at = tone.frequency, leakage = spectrum_->leakage(at, at - kReach, at + kReach);
  return leakage > kStopbandDepth * tone.floor.power ? kStopbandMargin : kColouredMargin;
}

Level Floor::behind(double frequency) const {
  return narrow(frequency, follows_ ? kSkirtBins : 0, kLocalWindow / 2);
}

Level Floor::narrow(double frequency, double guard, double narrowest) const {
  if (stated_) return {*stated_, kKnownFreedom};
  const double span = spectrum_->high();
  const auto sides = [&](double reach) {
    return std::pair(spectrum_->between(frequency - reach, frequency - guard),
                     spectrum_->between(frequency + guard, frequency + reach));
  };
  const auto both = [&](double reach) {
    const auto [below, above] = sides(reach);
    return joined(below, above);
  };
  const double widest = timeline_.real() ? span : span / 2;
  Level level = both(coloured_ ? std::min(kLocalWindow, widest) : widest);
  const bool on_flicker = timeline_.distance(frequency, 0) < kFlickerShare * timeline_.length();
  double doubt = coloured_ || on_flicker ? kColouredDoubt : kFlatDoubt;
  const double threshold = this->threshold(frequency);
  double reach = std::min(coloured_ ? kLocalWindow : 4 * kLocalWindow, widest);
  for (; follows_ && reach >= std::max({narrowest, kNarrowestWindow, guard + 2}); reach /= 2) {
    const auto [below, above] = sides(reach);
    const Level around = joined(below, above), higher = below.power > above.power ? below : above;
    const Level lower = below.power > above.power ? above : below;
    // At an edge, the higher side is the one that a peak may belong to.
    const bool edge = excess(higher, around.power) > doubt / std::sqrt(2.0) &&
                      excess(lower, around.power) < -doubt;
    const Level window = edge ? higher : around;
    const bool rises = excess(window, level.power) > doubt;
    // A narrower window escapes a strong signal nearby.
    const bool falls = excess(higher, level.power) < -kFlatDoubt &&
                       allowing_for(window, threshold) < allowing_for(level, threshold);
    if (rises || falls) {
      // A slight rise is as likely chance, so it does not bring the doubt of a few bins with it.
      const bool slight =
          rises && level.freedom > kSlightRiseFreedom && window.power < kSlightRise * level.power;
      const double freedom = slight ? kSlightRiseFreedom : 0;
      level = {window.power, std::max(window.freedom, freedom)};
      doubt = kColouredDoubt;
    }
  }
  level.power = std::max({level.power, least_, spectrum_->deepest()});
  return level;
}

double Floor::in_domain(double frequency) const {
  const double length = timeline_.length(), middle = (low_ + high_) / 2;
  const auto alias = [&](double at) { return at - length * std::rint((at - middle) / length); };
  const double direct = alias(frequency), image = alias(-frequency);
  return timeline_.real() && std::abs(image - middle) < std::abs(direct - middle) ? image : direct;
}

void Floor::move_into_domain(Tone& tone) const {
  move_to(tone, in_domain(tone.frequency), timeline_.length());
}

bool Floor::is_at_edge(double frequency) const {
  const double at = in_domain(frequency);
  return std::min(at - low_, high_ - at) < 1e-6;
}

double Floor::beyond_band(double frequency) const {
  if (!has_band_) return 0;
  const double at = in_domain(frequency);
  return std::max({0.0, low_ - at, at - high_});
}

}  // namespace ampctls::tones
