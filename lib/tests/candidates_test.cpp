#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 256;

TEST_CASE("Candidates: a lone tone is one peak, within 0.02 bins and 5% of its energy") {
  for (const bool real : {false, true}) {
    Scene scene(kLength, real);
    Candidates candidates(scene.timeline, scene.spectrum, scene.floor, scene.penalties, 4);
    for (double frequency = 60; frequency < 61; frequency += 0.07) {
      INFO("real ", real, ", frequency ", frequency);
      scene.measure(samples_of(make_tone(frequency, {3, 4}), kLength, real), 1);
      const auto& peaks = candidates.peaks();
      REQUIRE(peaks.size() == 1);
      CHECK(std::abs(peaks[0].frequency - frequency) < 0.02);
      CHECK(peaks[0].energy == within(0.05, 25 * kLength));
    }
  }
}

TEST_CASE("Candidates: come strongest first, also across the ends of the spectrum") {
  Random random;
  Scene scene(kLength);
  Candidates candidates(scene.timeline, scene.spectrum, scene.floor, scene.penalties, 4);
  const Tones tones{make_tone(130.3, 5), make_tone(-0.1, 4.5), make_tone(40.6, 4)};
  Signal samples = random.noise(kLength);
  for (const Tone& tone : tones) samples = samples + samples_of(tone, kLength);
  scene.measure(samples, 1);
  const auto& peaks = candidates.peaks();
  REQUIRE(peaks.size() == tones.size());
  for (std::size_t k = 0; k < tones.size(); ++k) {
    CHECK(std::abs(std::remainder(peaks[k].frequency - tones[k].frequency, kLength)) < 0.05);
  }
}

TEST_CASE("Candidates: the gate is the stated share of a tone's penalty") {
  Scene scene(kLength);
  Candidates candidates(scene.timeline, scene.spectrum, scene.floor, scene.penalties, 4);
  const double noise = 3, gate = kLoneShare * scene.penalties.least_tone() * noise;
  for (const double share : {0.95, 1.05}) {
    scene.measure(samples_of(make_tone(50, std::sqrt(share * gate / kLength)), kLength), noise);
    CHECK(candidates.peaks().size() == (share > 1 ? 1 : 0));
  }
}

TEST_CASE("Candidates: a region covers the sweep of a drifting tone") {
  Scene scene(kLength);
  Candidates candidates(scene.timeline, scene.spectrum, scene.floor, scene.penalties, 4);
  scene.measure(samples_of(make_tone(100, 10, 20), kLength), 1);
  scene.spectrum.apply_hann();
  const Region region = candidates.region_around(96);
  CHECK(std::abs(region.centre - 100) <= 1);
  CHECK(region.reach == within(0.3, 10));
  CHECK(candidates.has_excess(96));
  CHECK(!candidates.has_excess(200));
}

}  // namespace
}  // namespace ampctls::tests
