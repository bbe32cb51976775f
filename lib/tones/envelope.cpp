#include "tones/envelope.hpp"

#include <limits>

#include "interruption.hpp"

namespace ampctls::tones {
namespace {

// The curvature and the gradient of the cost in a phase a + b u + c u^2.
struct Quadratic {
  double own[5] = {}, pull[3] = {};

  void add(const Quadratic& other) {
    for (int n = 0; n < 5; ++n) own[n] += other.own[n];
    for (int n = 0; n < 3; ++n) pull[n] += other.pull[n];
  }
  // What is left for b and c once a is free.
  Quadratic centred() const {
    if (!(own[0] > 0)) return {};
    const double first = own[1] / own[0], second = own[2] / own[0];
    return {{0, 0, own[2] - first * own[1], own[3] - first * own[2], own[4] - second * own[2]},
            {0, pull[1] - first * pull[0], pull[2] - second * pull[0]}};
  }
};

struct Stretch {
  Complex match[3];
  double own[5];
};

// The moments of each segment with the tone's carrier.
void measure(const Tone& tone, const Timeline& timeline, Planar samples, Planar carrier,
             Stretch* stretches) {
  const int count = std::max(tone.segments.size(), 1);
  const auto edge = [&](double share) { return static_cast<int>(share * timeline.length + 0.5); };
  std::fill_n(stretches, count, Stretch{});
  for (int at = 0; at < timeline.length; at += kPartPoints) {
    const int points = draw_part(tone, 0, timeline.length, at, carrier, false);
    for (int n = 0; n < count; ++n) {
      const int first = n ? std::max(edge(tone.segments[n].start) - at, 0) : 0;
      const int last = std::min(edge(tone.segments.end(n)) - at, points);
      if (first >= last || (tone.keyed() && tone.segments[n].is_silent())) continue;
      Stretch part;
      kernels::stretch_moments(carrier, samples.from(at), &timeline.weights[at],
                               &timeline.times[at], first, last, part.match, part.own);
      for (int p = 0; p < 3; ++p) stretches[n].match[p] += part.match[p];
      for (int p = 0; p < 5; ++p) stretches[n].own[p] += part.own[p];
    }
  }
}

// Fits the amplitude and the gains, and returns the Newton step of each term.
std::array<double, kTerms> linearise(Tone& tone, const Timeline& timeline, Planar samples,
                                     Planar carrier, double& promised) {
  const int count = std::max(tone.segments.size(), 1);
  Stretch stretches[kMostSegments];
  measure(tone, timeline, samples, carrier, stretches);
  Complex doubled = 0;
  for (int n = 0; n < count; ++n) {
    const Stretch& stretch = stretches[n];
    if (stretch.own[0] > 0) doubled += stretch.match[0] * stretch.match[0] / stretch.own[0];
  }
  const Complex axis =
      tone.keying == Keying::amplitude ? std::polar(1.0, std::arg(doubled) / 2) : 1;
  Quadratic phase, size;
  Complex gains[kMostSegments];
  double most = -1;
  tone.energy = 0;
  for (int n = 0; n < count; ++n) {
    const Stretch& stretch = stretches[n];
    Complex& gain = gains[n] = stretch.own[0] > 0 ? stretch.match[0] / stretch.own[0] : 0;
    if (tone.keying == Keying::amplitude) gain = axis * std::real(gain * std::conj(axis));
    Quadratic turning, growing;
    for (int p = 0; p < 5; ++p) turning.own[p] = growing.own[p] = std::norm(gain) * stretch.own[p];
    for (int p = 0; p < 3; ++p) {
      const Complex left = std::conj(gain) * (stretch.match[p] - gain * stretch.own[p]);
      turning.pull[p] = left.imag(), growing.pull[p] = left.real();
    }
    phase.add(tone.keying == Keying::phase ? turning.centred() : turning);
    size.add(growing.centred());
    tone.energy += turning.own[0];
    if (turning.own[0] > most) most = turning.own[0], tone.amplitude = gain;
  }
  for (int n = 0; n < tone.segments.size() && most > 0; ++n) {
    const Complex gain = gains[n] / tone.amplitude;
    tone.segments[n].re = gain.real(), tone.segments[n].im = gain.imag();
  }
  if (tone.keying != Keying::phase) phase = phase.centred();

  std::array<double, kTerms> step{};
  promised = 0;
  const double shared = tone.drifts ? phase.own[3] : 0, bent = tone.drifts ? phase.own[4] : 1;
  const double determinant = phase.own[2] * bent - square(shared);
  tone.variance.fill(std::numeric_limits<double>::infinity());
  if (tone.offset || !(determinant > 0)) return step;
  const double pull = tone.drifts ? phase.pull[2] : 0;
  const double slope = (bent * phase.pull[1] - shared * pull) / determinant;
  const double bend = (phase.own[2] * pull - shared * phase.pull[1]) / determinant;
  const double growth = tone.decays && size.own[2] > 0 ? size.pull[1] / size.own[2] : 0;
  promised = slope * phase.pull[1] + bend * pull + growth * size.pull[1];
  tone.surest_time = shared / (2 * phase.own[2]);
  tone.variance = {1 / (2 * square(kTwoPi) * phase.own[2]),
                   phase.own[2] / (2 * square(kPi) * determinant), 1 / (2 * size.own[2])};
  return {slope / kTwoPi, bend / kPi, -growth};
}

}  // namespace

double fit_envelope(Tone& tone, const Timeline& timeline, Planar samples, Planar scratch,
                    double tolerance) {
  const double fastest = timeline.fastest_decay;
  double promised;
  auto step = linearise(tone, timeline, samples, scratch, promised);
  const double first = promised;
  for (int iteration = 0; iteration < kMostSteps && promised > tolerance; ++iteration) {
    note_work(10.0 * timeline.length);
    Tone moved = tone;
    for (int term = 0; term < kTerms; ++term) moved.value(term) += step[term];
    moved.decay = std::clamp(moved.decay, -fastest, fastest);
    double next_promise;
    const auto next = linearise(moved, timeline, samples, scratch, next_promise);
    if (moved.energy >= tone.energy * (1 - 1e-12)) {
      tone = moved, step = next, promised = next_promise;
    } else {
      for (double& part : step) part /= 3;
      promised /= 9;
    }
  }
  return first;
}

Tone guess_envelope(const Timeline& timeline, Planar samples) {
  const int length = timeline.length;
  const double half = timeline.energy(samples) / 2;
  // Each half of the energy gives a frequency, and the time that this belongs to.
  Complex products[2];
  double sizes[2] = {}, times[2] = {}, earlier = 0;
  for (int m = 0; m + 1 < length; ++m) {
    const double power = std::norm(samples[m]), next = std::norm(samples[m + 1]);
    const int part = earlier + power / 2 > half;
    products[part] += samples[m + 1] * std::conj(samples[m]);
    sizes[part] += power + next;
    times[part] += (power + next) * (timeline.times[m] + 0.5 / length);
    earlier += power;
  }
  const Complex product = products[0] + products[1];
  Tone tone = Tone::at(std::arg(product) * length / kTwoPi);
  if (!(sizes[0] > 0 && sizes[1] > 0 && std::abs(product) > 0)) return tone;
  tone.drifts = tone.decays = true;
  tone.drift = std::arg(products[1] * std::conj(products[0])) * length / kTwoPi /
               (times[1] / sizes[1] - times[0] / sizes[0]);
  tone.frequency -= tone.drift * (times[0] + times[1]) / (sizes[0] + sizes[1]);
  // The centre of an exponential's energy is the Langevin function of its decay.
  const double centre = 2 * (times[0] + times[1]) / (sizes[0] + sizes[1]);
  const double fastest = timeline.fastest_decay;
  tone.decay = std::clamp(-centre * (3 - square(centre)) / (1 - square(centre)), -fastest, fastest);
  return tone;
}

}  // namespace ampctls::tones
