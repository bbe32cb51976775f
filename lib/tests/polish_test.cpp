#include "tones/polish.hpp"

#include <Eigen/Cholesky>

#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 100;
constexpr double kNoise = 0.01;

Signal residual_of(const Tones& tones, Signal samples, const Timeline& timeline) {
  for (const Tone& tone : tones) samples = samples - samples_of(tone, kLength, timeline.real);
  for (int m = 0; m < kLength; ++m) samples[m] *= timeline.weights[m];
  return samples;
}

// Gauss-Newton on all parameters at once, with numerical derivatives.
Tones least_squares(Tones tones, const Signal& samples, const Timeline& timeline) {
  std::vector<double*> parameters;
  for (Tone& tone : tones) {
    double* parts = reinterpret_cast<double*>(&tone.amplitude);
    parameters.insert(parameters.end(), {parts, parts + 1});
    for (int term = 0; term < kTerms; ++term) {
      if (tone.has(term)) parameters.push_back(&tone.value(term));
    }
  }
  const auto residual = [&]() -> Eigen::VectorXd {
    const Signal left = residual_of(tones, samples, timeline);
    return Eigen::VectorXd::Map(reinterpret_cast<const double*>(left.data()), 2 * kLength);
  };
  const int count = static_cast<int>(parameters.size());
  for (int iteration = 0; iteration < 8; ++iteration) {
    const Eigen::VectorXd left = residual();
    Eigen::MatrixXd jacobian(2 * kLength, count);
    for (int n = 0; n < count; ++n) {
      *parameters[n] += 1e-7;
      jacobian.col(n) = (left - residual()) / 1e-7;
      *parameters[n] -= 1e-7;
    }
    const Eigen::MatrixXd gram = jacobian.transpose().lazyProduct(jacobian);
    const Eigen::VectorXd pull = jacobian.transpose().lazyProduct(left);
    const Eigen::VectorXd step = gram.ldlt().solve(pull);
    for (int n = 0; n < count; ++n) *parameters[n] += step[n];
  }
  return tones;
}

// Polish may leave `excess` noise powers more than least squares does. An error of one standard
// deviation in one parameter leaves a half.
void compare(const Tones& truth, bool real, int gap, double excess) {
  INFO("real ", real, ", gap ", gap);
  Random random;
  Scene scene(kLength, real);
  leave_out(scene.timeline, 30, 30 + gap);
  Signal samples = random.noise(kLength, kNoise, real);
  for (const Tone& tone : truth) samples = samples + samples_of(tone, kLength, real);
  std::fill_n(samples.begin() + 30, gap, 50);

  const Problem problem = tone_problem(kLength, real);
  Polish polish(problem, scene.timeline, scene.penalties, 4);
  REQUIRE(polish.load({samples.data()}));
  const double scale = polish.scale();
  Tones tones = truth;
  for (Tone& tone : tones) {
    tone.frequency += 0.05, tone.amplitude *= scale;
    tone.noise = kNoise * square(scale), tone.joint = !tone.shaped();
  }
  polish.run(tones);
  for (Tone& tone : tones) tone.amplitude /= scale;

  const Tones best = least_squares(truth, samples, scene.timeline);
  const double least = energy_of(residual_of(best, samples, scene.timeline));
  const double left = energy_of(residual_of(tones, samples, scene.timeline));
  CHECK(std::abs(left - least) / kNoise < excess);
  CHECK(scene.timeline.energy(polish.residual()) / square(scale) == within(1e-8, left));

  const int last = static_cast<int>(tones.size()) - 1;
  const Tones others(tones.begin(), tones.begin() + last);
  tones[last].amplitude *= scale;
  CHECK(polish.energy_without(tones, &last, 1) / square(scale) ==
        within(1e-8, energy_of(residual_of(others, samples, scene.timeline))));
}

TEST_CASE("Polish: close steady tones reach plain least squares") {
  for (const bool real : {false, true}) {
    compare({make_tone(20.3, 1), make_tone(21.1, {0, 0.7}), make_tone(2.4, -0.5)}, real, 0, 1e-3);
  }
}

TEST_CASE("Polish: so do tones that drift or decay, and tones with a gap") {
  const Tones truth{make_tone(10.3, 1), make_tone(22.1, {0, 2}, 3), make_tone(35.6, -1, 0, 2)};
  for (const bool real : {false, true}) {
    for (const int gap : {0, 7}) compare(truth, real, gap, 0.1);
  }
}

}  // namespace
}  // namespace ampctls::tests
