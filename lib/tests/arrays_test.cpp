#include "arrays/faint_waves.hpp"
#include "tests/plain.hpp"

namespace ampctls::tests {
namespace {

using namespace arrays;

// Half a wavelength apart, so that a direction is half the sine of an angle.
Manifold line_of(int channels) {
  std::vector<double> places(channels);
  for (int m = 0; m < channels; ++m) places[m] = m;
  Manifold line({Sky::line, -0.5, 0.5, true}, channels);
  line.assign(places.data(), 1);
  return line;
}

Eigen::VectorXcd wave(int channels, double at) {
  Eigen::VectorXcd wave(channels);
  for (int m = 0; m < channels; ++m) wave[m] = turned(at * m);
  return wave;
}

TEST_CASE("Manifold: the first peak is the beamformer's") {
  Manifold line = line_of(9);
  const Directions peaks = line.peaks(wave(9, 0.31) + 0.5 * wave(9, -0.2), Matrix(9, 0), 2);
  CHECK(std::abs(peaks[0][0] - 0.31) < 0.02);
  CHECK(std::abs(peaks[1][0] + 0.2) < 0.02);
}

TEST_CASE("WaveFit: the information is that of a straight line through the phases") {
  const Manifold line = line_of(6);
  WaveFit fit;
  fit.directions = {Direction(0.14, 0, 0)};
  fit.weights.setConstant(1, 10);
  REQUIRE(refine(line, wave(6, 0.1).normalized(), fit));
  CHECK(fit.directions[0][0] == within(1e-9, 0.1));
  CHECK(fit.information(0, 0) == within(1e-9, 2 * 100 * square(kTwoPi) * 17.5 / 6));
}

TEST_CASE("Evidence: random vectors have mean odds of about one") {
  Manifold line = line_of(4);
  Random random;
  double odds = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const Matrix vector =
        Eigen::Map<const Eigen::VectorXcd>(random.noise(4).data(), 4).normalized();
    WaveFit fit;
    fit.directions = line.peaks(vector, Matrix(4, 0), 1);
    fit.weights.setConstant(1, 5);
    refine(line, vector, fit);
    odds +=
        std::exp(weigh(line, vector, Eigen::VectorXd::Constant(1, 0.04), 0, fit).log_odds) / 400;
  }
  CHECK(odds > 0.4);
  CHECK(odds < 1.6);
}

TEST_CASE("WaveSearch: a second vector is a source only if it is a plane wave") {
  Manifold line = line_of(8);
  Random random;
  for (const bool is_wave : {true, false}) {
    Matrix vectors(8, 2);
    vectors.col(0) = wave(8, 0.2).normalized();
    vectors.col(1) = Eigen::Map<const Eigen::VectorXcd>(random.noise(8).data(), 8);
    if (is_wave) vectors.col(1) = wave(8, -0.13);
    vectors.col(1) -= vectors.col(0).dot(vectors.col(1)) * vectors.col(0);
    vectors.col(1).normalize();
    WaveSearch search(line, {});
    CHECK(search.run(vectors, Eigen::Vector2d(1e-6, 1e-5)).fit.waves() == 1 + is_wave);
  }
}

TEST_CASE("Faint waves: each has its place and its power") {
  Manifold line = line_of(32);
  Matrix coherence = 0.02 * wave(32, 0.3) * wave(32, 0.3).adjoint() +
                     0.01 * wave(32, -0.1) * wave(32, -0.1).adjoint();
  coherence.diagonal().setOnes();
  const auto waves = find_faint_waves(line, coherence, {0, 2});
  REQUIRE(waves.size() == 2);
  CHECK(waves[0].fit.directions[0][0] == within(1e-3, 0.3));
  CHECK(waves[1].power == within(0.02, 0.01));
}

}  // namespace
}  // namespace ampctls::tests
