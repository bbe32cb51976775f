#include "tones/keying.hpp"

#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr double kPenalty = 8;

// Bit m of `starts` says that a stretch starts at sample m. Each costs `price`.
double net_energy(const Signal& samples, const Signal& carrier, unsigned starts, double price) {
  double total = 0, own = 0;
  Complex match = 0;
  for (int m = static_cast<int>(samples.size()) - 1; m >= 0; --m) {
    match += std::conj(carrier[m]) * samples[m], own += std::norm(carrier[m]);
    if (starts >> m & 1) total += std::norm(match) / own - price, match = own = 0;
  }
  return total;
}

TEST_CASE("KeyingFit: the partition is the best of all, found by trying each") {
  constexpr int kLength = 12;
  Random random;
  const Timeline timeline(kLength, false);
  KeyingFit keying(timeline);
  int steps = 0;
  for (int trial = 0; trial < 30; ++trial) {
    CAPTURE(trial);
    Tone tone = make_tone(2.3, 1, 0, trial % 3 - 1);
    const Signal carrier = samples_of(tone, kLength), gains = random.noise(kLength, 30);
    Signal samples = random.noise(kLength);
    for (int m = 0, stretch = 0; m < kLength; ++m, stretch += random.uniform() < 0.25) {
      samples[m] += gains[stretch] * carrier[m];
    }
    const double price =
        kPenalty * keying.partition(tone, Columns(samples), Columns(kLength), kPenalty);
    unsigned best = 0, found = 0;
    double most = -HUGE_VAL;
    for (unsigned starts = 1; starts < 1 << kLength; starts += 2) {
      const double net = net_energy(samples, carrier, starts, price);
      if (net > most) most = net, best = starts;
    }
    for (int n = 0; n < tone.segments.size(); ++n) {
      found |= 1u << std::lrint(tone.segments[n].start * kLength);
    }
    CHECK(found == best);
    CHECK(tone.energy == within(1e-5, net_energy(samples, carrier, best, 0)));
    steps += tone.segments.size() - 1;
  }
  // Otherwise the trials would prove little.
  CHECK(steps > 20);
}

TEST_CASE("KeyingFit: finds each edge to the sample, and the kind of keying") {
  constexpr int kLength = 512, kEdges[] = {0, 101, 290, kLength};
  const std::pair<Keying, Signal> cases[] = {{Keying::amplitude, {0, 1, 0}},
                                             {Keying::amplitude, {1, -1, 1}},
                                             {Keying::phase, {1, {0, 1}, -1}}};
  Random random;
  const Timeline timeline(kLength, false);
  KeyingFit keying(timeline);
  for (const auto& [kind, gains] : cases) {
    Signal clean = samples_of(make_tone(33.3, 10), kLength);
    for (int n = 0; n < 3; ++n) {
      for (int m = kEdges[n]; m < kEdges[n + 1]; ++m) clean[m] *= gains[n];
    }
    const Columns samples(clean + random.noise(kLength)), scratch(kLength);
    Tone tone = Tone::at(33.32);
    const double noise = keying.partition(tone, samples, scratch, kPenalty);
    keying.refine(tone, samples, scratch, noise, kPenalty, kLength / kKeyingPlaces);
    REQUIRE(tone.segments.size() == 3);
    CHECK(tone.keying == kind);
    CHECK(std::abs(tone.frequency - 33.3) < 0.03);
    for (int n = 0; n < 3; ++n) {
      CHECK(tone.segments[n].start * kLength == kEdges[n]);
      CHECK(std::abs(tone.amplitude * tone.segments[n].gain() - 10.0 * gains[n]) < 0.7);
    }
  }
}

}  // namespace
}  // namespace ampctls::tests
