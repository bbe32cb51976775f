#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

TEST_CASE("search_penalty: the highest peak of noise passes it at the false-alarm rate") {
  constexpr int kLength = 32, kPoints = 8 * kLength, kTrials = 4000;
  Random random;
  Fft fft;
  fft.resize(kPoints);
  std::vector<double> peaks(kTrials);
  for (double& peak : peaks) {
    const Signal noise = random.noise(kLength, 1.0 / kLength);
    std::copy(noise.begin(), noise.end(), fft.input());
    const std::complex<float>* spectrum = fft.run();
    for (int i = 0; i < kPoints; ++i) peak = std::max<double>(peak, std::norm(spectrum[i]));
  }
  for (const double rate : {0.3, 0.05}) {
    const double penalty = search_penalty(kLength, rate);
    const double alarms =
        std::count_if(peaks.begin(), peaks.end(), [&](double peak) { return peak > penalty; });
    // Three standard deviations, and 5% for the formula.
    CHECK(alarms == within(3 / std::sqrt(rate * kTrials) + 0.05, rate * kTrials));
  }
}

TEST_CASE("allowing_for: a measured noise power keeps the false-alarm rate") {
  constexpr int kTrials = 20000, kValues = 6;
  Random random;
  const double rate = 0.05, penalty = allowing_for(kValues, -std::log(rate));
  double alarms = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const double measured = energy_of(random.noise(kValues)) / kValues;
    alarms += energy_of(random.noise(1)) > penalty * measured;
  }
  CHECK(alarms == within(3 / std::sqrt(rate * kTrials), rate * kTrials));
}

TEST_CASE("Penalties: a tone pays for the band if it is in it, and else for the spectrum") {
  for (const bool real : {false, true}) {
    Problem problem = tone_problem(1000, real);
    problem.has_band = true;
    problem.domain = {Shape::box, {0.1, 0}, {0.12, 0}, false};
    Options options;
    options.false_alarm = 1e-4;
    Penalties penalties(problem, options);
    penalties.set_noise(0, 0);
    // Rice's rate of upcrossings for the periodogram, and the chance of starting above.
    const auto rate = [&](double frequency, double bins) {
      const double level = penalties.tone(frequency);
      return (1 + bins * std::sqrt(kPi * level / 3)) * std::exp(-level);
    };
    CHECK(rate(110, 20) == within(1e-3, 1e-4));
    CHECK(rate(1110, 20) == within(1e-3, 1e-4));
    CHECK(rate(121, real ? 500 : 1000) == within(1e-3, 1e-4));
    CHECK(penalties.in_band(-110) == real);
  }
}

}  // namespace
}  // namespace ampctls::tests
