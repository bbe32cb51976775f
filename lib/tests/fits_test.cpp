// LocalFit works on bins and fit_envelope on samples; both must reach the same closed forms.
#include "tests/scene.hpp"
#include "tones/envelope.hpp"
#include "tones/local_fit.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 256;
constexpr double kNoise = 4;

void fit_bins(Tones& tones, const Signal& samples, bool real = false) {
  Scene scene(kLength, real);
  scene.measure(samples, kNoise);
  Neighbourhood neighbourhood(scene.timeline, 64);
  const Tones none;
  neighbourhood.assign(scene.spectrum, scene.floor, {tones[0].frequency, 1}, none);
  LocalFit fit(neighbourhood, 2);
  fit.reset();
  REQUIRE(std::isfinite(fit.fit(tones, HUGE_VAL)));
}

Tone on_bins(Tone start, const Signal& samples) {
  Tones tones{start};
  fit_bins(tones, samples);
  return tones[0];
}

Tone on_samples(Tone tone, const Signal& samples) {
  fit_envelope(tone, Timeline(kLength, false), Columns(samples), Columns(kLength), 1e-12);
  return tone;
}

Tone near(Tone tone) {
  tone.frequency += 0.15, tone.drift *= 0.9, tone.decay *= 0.8, tone.amplitude = 0;
  return tone;
}

void check_recovered(const Tone& found, const Tone& truth, double tolerance) {
  CHECK(std::abs(found.frequency - truth.frequency) < tolerance);
  CHECK(std::abs(found.drift - truth.drift) < 8 * tolerance);
  CHECK(std::abs(found.decay - truth.decay) < 8 * tolerance);
  CHECK(std::abs(found.amplitude / truth.amplitude - 1.0) < 8 * tolerance);
}

// The Cramer-Rao bounds of a tone of constant size, at unit noise power.
std::array<double, kTerms> bounds(double energy) {
  return {6 / (square(kTwoPi) * energy), 90 / (square(kPi) * energy), 6 / energy};
}

TEST_CASE("LocalFit and fit_envelope: recover a tone without noise") {
  for (const double drift : {0, 4}) {
    for (const double decay : {0, 3, -2}) {
      INFO("drift ", drift, ", decay ", decay);
      const Tone truth = make_tone(40.3, {30, -40}, drift, decay);
      const Signal samples = samples_of(truth, kLength);
      check_recovered(on_bins(near(truth), samples), truth, 1e-3);
      const Tone found = on_samples(near(truth), samples);
      check_recovered(found, truth, 1e-7);
      CHECK(found.energy == within(1e-9, energy_of(samples)));
    }
  }
}

TEST_CASE("LocalFit: resolves two tones 0.7 bins apart, real or complex") {
  for (const bool real : {false, true}) {
    INFO("real ", real);
    const Tones truth{make_tone(3.3, 50), make_tone(4, {0, 30})};
    Tones tones{near(truth[0]), near(truth[1])};
    fit_bins(tones, samples_of(truth[0], kLength, real) + samples_of(truth[1], kLength, real),
             real);
    for (const int k : {0, 1}) check_recovered(tones[k], truth[k], 2e-3);
  }
}

TEST_CASE("LocalFit and fit_envelope: variances and errors meet the Cramer-Rao bound") {
  Tone truth = make_tone(40.3, {3, -4});
  truth.drifts = truth.decays = true;
  const Signal clean = samples_of(truth, kLength);
  const auto bound = bounds(energy_of(clean));
  // The bins beyond a neighbourhood hold a few percent of the information.
  for (const auto& [fit, tolerance] : {std::pair(&on_bins, 0.08), std::pair(&on_samples, 1e-3)}) {
    const Tone exact = fit(truth, clean);
    Random random;
    constexpr int kTrials = 400;
    std::array<double, kTerms> scatter{};
    for (int trial = 0; trial < kTrials; ++trial) {
      Tone found = fit(near(truth), clean + random.noise(kLength, kNoise));
      for (int term = 0; term < kTerms; ++term) {
        scatter[term] += square(found.value(term) - truth.value(term)) / kTrials;
      }
    }
    for (int term = 0; term < kTerms; ++term) {
      CAPTURE(term);
      CHECK(exact.variance[term] == within(tolerance, bound[term]));
      CHECK(scatter[term] == within(3 * std::sqrt(2.0 / kTrials), kNoise * bound[term]));
    }
  }
}

TEST_CASE("LocalFit: a lacking term's score is what that term would gain") {
  const Tone truth = make_tone(40.3, 5, 0.3, 0.1);
  const Signal samples = samples_of(truth, kLength);
  const auto bound = bounds(energy_of(samples));
  const Tone steady = on_bins(Tone::at(40.3), samples);
  CHECK(steady.score[kDrift] == within(0.1, square(truth.drift) / (2 * bound[kDrift])));
  CHECK(steady.score[kDecay] == within(0.1, square(truth.decay) / (2 * bound[kDecay])));
  CHECK(steady.gain == within(0.02, energy_of(samples)));
}

TEST_CASE("draw: a long tone joins up from part to part, with an edge in any of them") {
  constexpr int kPoints = 2 * tones::kPartPoints + 77;
  for (const int edge : {100, tones::kPartPoints, tones::kPartPoints + 1, kPoints - 5}) {
    for (const double drift : {0.0, 40.0}) {
      tones::Tone tone = make_tone(321.7, 1, drift, 3);
      Signal plain = samples_of(tone, kPoints);
      for (int m = edge; m < kPoints; ++m) plain[m] *= Complex(0, -2);
      plain.resize(padded(kPoints));
      tone.keying = tones::Keying::phase;
      tone.segments.push_back({0, 1, 0});
      tone.segments.push_back({1.0 * edge / kPoints, 0, -2});
      const Columns drawn(kPoints);
      draw(tone, 0, kPoints, drawn);
      CHECK(largest_error(drawn.signal(), plain) < 1e-5);
    }
  }
}

TEST_CASE("fit_envelope: ignores samples without weight") {
  const Tone truth = make_tone(40.3, {3, -4}, 4, 1);
  Signal samples = samples_of(truth, kLength);
  Timeline timeline(kLength, false);
  leave_out(timeline, 61, 90);
  std::fill(samples.begin() + 61, samples.begin() + 90, 1000);
  Tone tone = near(truth);
  fit_envelope(tone, timeline, Columns(samples), Columns(kLength), 1e-12);
  check_recovered(tone, truth, 1e-7);
}

TEST_CASE("guess_envelope: starts within the main lobe") {
  const Tone truth = make_tone(40.3, {3, -4}, 12, 2);
  const Tone guess = guess_envelope(Timeline(kLength, false), Columns(samples_of(truth, kLength)));
  CHECK(std::abs(guess.frequency - truth.frequency) < 0.05);
  CHECK(guess.drift == within(0.02, truth.drift));
  CHECK(guess.decay == within(0.06, truth.decay));
}

}  // namespace
}  // namespace ampctls::tests
