#include "tones/impulses.hpp"

#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 512;

bool find(Impulses& impulses, const Signal& samples) {
  const double size = std::sqrt(energy_of(samples) / kLength);
  std::vector<std::complex<float>> scaled;
  for (const Complex sample : samples) scaled.emplace_back(sample / size);
  return impulses.find(scaled.data(), 0);
}

TEST_CASE("Impulses: blanks the samples that were hit, and gives them back") {
  Random random;
  for (const bool real : {false, true}) {
    Timeline given(kLength, real);
    leave_out(given, 50, 60);
    Timeline timeline = given;
    Signal samples = random.noise(kLength, 1, real);
    std::fill_n(samples.begin() + 50, 10, 0);
    const std::vector<int> hit{0, 200, 201, 202, kLength - 1};
    for (const int m : hit) samples[m] += 30;
    Impulses impulses(given);
    REQUIRE(find(impulses, samples));
    CHECK(impulses.blank(timeline, true));
    for (const int m : hit) CHECK(timeline.weights[m] == 0);
    // Loud noise next to an impulse is taken for its tail.
    CHECK(given.present - timeline.present <= 5 + 4);
    CHECK(timeline.present == std::count(timeline.weights.begin(), timeline.weights.end(), 1));
    CHECK(!impulses.blank(timeline, true));
    CHECK(impulses.blank(timeline, false));
    CHECK(timeline.weights == given.weights);
  }
}

TEST_CASE("Impulses: finds none in Gaussian noise") {
  Random random;
  for (const bool real : {false, true}) {
    const Timeline given(kLength, real);
    Impulses impulses(given);
    int alarms = 0;
    for (int trial = 0; trial < 300; ++trial)
      alarms += find(impulses, random.noise(kLength, 1, real));
    CHECK(alarms == 0);
  }
}

TEST_CASE("Impulses: leaves a tone's burst, but not one of noise that is as loud") {
  Random random;
  const Timeline given(kLength, false);
  Impulses impulses(given);
  const auto with_burst = [&](const Signal& burst) {
    Signal samples = random.noise(kLength);
    for (int m = 100; m < 124; ++m) samples[m] += burst[m];
    return samples;
  };
  CHECK(!find(impulses, with_burst(samples_of(make_tone(70.3, 30), kLength))));
  CHECK(find(impulses, with_burst(random.noise(kLength, 900))));
}

}  // namespace
}  // namespace ampctls::tests
