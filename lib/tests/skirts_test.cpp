#include "tones/skirts.hpp"

#include "tests/scene.hpp"
#include "tones/local_fit.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 256, kTrials = 200;

struct Means {
  double found = 0, linewidth = 0, squared_error = 0, variance = 0;
};

// For a tone whose phase walks by `walk` rad^2 over the snapshot.
Means fit_wandering_tones(double walk) {
  Random random;
  Scene scene(kLength);
  Neighbourhood neighbourhood(scene.timeline, 64);
  LocalFit fit(neighbourhood, 1);
  Skirts skirts(neighbourhood, scene.penalties);
  const Tone truth = make_tone(70.3, {6, 8});
  const Tones none;
  Means means;
  for (int trial = 0; trial < kTrials; ++trial) {
    Signal samples = samples_of(truth, kLength);
    double phase = 0;
    for (Complex& sample : samples) {
      sample *= std::polar(1.0, phase += std::sqrt(walk / kLength) * random.normal());
    }
    scene.measure(samples + random.noise(kLength, 2), 2);
    neighbourhood.assign(scene.spectrum, scene.floor, {truth.frequency, 1}, none);
    fit.reset();
    Tones tones{Tone::at(truth.frequency)};
    REQUIRE(std::isfinite(fit.fit(tones, HUGE_VAL)));
    means.found += (skirts.likeliest(tones, fit.residual()).count > 0) / double{kTrials};
    const Tone& tone = tones[0];
    means.linewidth += tone.linewidth / kTrials;
    means.squared_error += square(tone.frequency - truth.frequency) / kTrials;
    means.variance += tone.variance[kFrequency] * tone.noise * tone.widening[kFrequency] / kTrials;
  }
  return means;
}

TEST_CASE("Skirts: a phase walk of v rad^2 is a line v / 2 pi bins wide, with errors to match") {
  for (const double walk : {0.1, 0.4}) {
    CAPTURE(walk);
    const Means means = fit_wandering_tones(walk);
    CHECK(means.found > 0.95);
    CHECK(means.linewidth == within(0.25, walk / kTwoPi));
    CHECK(means.variance == within(0.35, means.squared_error));
  }
}

TEST_CASE("Skirts: a steady tone has none") { CHECK(fit_wandering_tones(0).found <= 0.01); }

}  // namespace
}  // namespace ampctls::tests
