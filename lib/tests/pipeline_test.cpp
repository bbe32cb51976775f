#include "tones/pipeline.hpp"

#include "tests/allocations.hpp"
#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

// Between them, these take every stage.
std::vector<Signal> varied_snapshots(int length, bool real) {
  Random random;
  const double at = 0.2 * length + 0.3;
  const auto tone = [&](double offset, Complex amplitude, double drift = 0, double decay = 0) {
    return samples_of(make_tone(at + offset, amplitude, drift, decay), length, real);
  };
  Signal keyed = tone(0, 10), hit = tone(0, 2), wandering(length);
  Signal coloured = random.noise(length, 9, real);
  std::fill_n(keyed.begin() + length / 3, length / 4, 0);
  hit[length / 2] += 100;
  double phase = 0;
  for (int m = 0; m < length; ++m) {
    phase += random.normal() / std::sqrt(length);
    wandering[m] = std::polar(10.0, phase + kTwoPi * at * m / length);
    if (real) wandering[m].imag(0);
    if (m > 0) coloured[m] += 0.9 * coloured[m - 1];
  }
  std::vector<Signal> snapshots{Signal(length),
                                tone(0, 3),
                                tone(0, 5) + tone(0.6, {0, 4}) + tone(-3, 1),
                                tone(0, 5, 6),
                                tone(0, 30, 0, length / 12.0),
                                keyed,
                                hit,
                                wandering,
                                coloured + tone(0, 5)};
  for (Signal& samples : snapshots) samples = samples + random.noise(length, 1, real);
  return snapshots;
}

// The frequencies of each snapshot must also repeat, which shows that none depends on the last.
void check_second_pass(int length, bool real, const Options& options, int gap = 0) {
  INFO("length ", length, ", real ", real, ", gap ", gap);
  Problem problem = tone_problem(length, real);
  problem.length -= gap;
  std::vector<Signal> snapshots = varied_snapshots(length, real);
  for (Signal& samples : snapshots) samples.erase(samples.begin() + 9, samples.begin() + 9 + gap);
  std::vector<int> slots;
  for (int m = 0; m < problem.length && gap > 0; ++m) slots.push_back(m < 9 ? m : m + gap);

  const long at_start = allocations();
  Pipeline pipeline(problem, options, slots);
  REQUIRE(allocations() > at_start);
  std::vector<Signal> first_pass;
  for (const bool warm : {false, true}) {
    for (std::size_t n = 0; n < snapshots.size(); ++n) {
      INFO("snapshot ", n);
      const long before = allocations();
      const Findings* findings = pipeline.execute({snapshots[n].data()});
      const long made = allocations() - before;
      REQUIRE(findings);
      Signal frequencies;
      for (const int k : findings->order) frequencies.push_back(findings->tones[k].frequency);
      if (warm) {
        CHECK(made == 0);
        CHECK(largest_error(frequencies, first_pass[n]) == 0);
      } else {
        first_pass.push_back(frequencies);
      }
    }
  }
}

TEST_CASE("Pipeline: a second pass allocates nothing and repeats the first") {
  for (const bool choose_count : {true, false}) {
    for (const bool plain : {false, true}) {
      INFO("choose_count ", choose_count, ", plain ", plain);
      Options options;
      options.count = 4, options.choose_count = choose_count;
      options.steady = plain, options.follow_floor = !plain;
      for (const bool real : {false, true}) {
        for (const int length : {32, 250, 1024}) check_second_pass(length, real, options);
        if (!plain) check_second_pass(256, real, options, 20);
      }
    }
  }
}

}  // namespace
}  // namespace ampctls::tests
