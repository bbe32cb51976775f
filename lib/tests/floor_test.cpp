#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 1024;

// Noise of power `high` from bin 256 to bin 640, and of power 1 elsewhere.
Signal stepped_noise(Random& random, double high) {
  Signal bins = random.noise(kLength, 1.0 / kLength), samples(kLength);
  for (int k = 256; k < 640; ++k) bins[k] *= std::sqrt(high);
  for (int m = 0; m < kLength; ++m) samples[m] = dft(bins, -m);
  return samples;
}

TEST_CASE("Floor: equals a plain running median of geometric means, around the ring") {
  Random random;
  Scene scene(kLength);
  scene.measure(stepped_noise(random, 30));
  const int blocks = scene.floor.blocks(), each = kernels::kMeanPoints;
  REQUIRE(blocks * each == 2 * kLength);
  std::vector<double> logarithms(blocks);
  for (int point = 0; point < 2 * kLength; ++point) {
    logarithms[point / each] += std::log(scene.spectrum.power(kRectangular)[point]) / each;
  }
  // The mean logarithm of an exponential variable is less than that of its mean by this.
  const double euler = 0.5772157;
  for (int block = 0; block < blocks; ++block) {
    std::vector<double> nine;
    for (int n = -4; n <= 4; ++n) nine.push_back(logarithms[(block + n + blocks) % blocks]);
    std::sort(nine.begin(), nine.end());
    CHECK(scene.floor.wide(0, block) == within(0.06, std::exp(nine[4] + euler)));
  }
}

TEST_CASE("Floor: takes white noise for white in 19 snapshots of 20") {
  Random random;
  for (const int length : {128, kLength}) {
    Scene scene(length);
    int white = 0;
    double level = 0;
    for (int trial = 0; trial < 200; ++trial) {
      scene.measure(random.noise(length, 5));
      white += scene.floor.is_white(), level += scene.floor.at(length / 3.0) / 200;
    }
    CHECK(white >= 190);
    CHECK(level == within(0.03, 5));
  }
}

TEST_CASE("Floor: passes over a line that has as much energy as the noise") {
  Random random;
  Scene scene(kLength);
  scene.measure(random.noise(kLength, 4) + samples_of(make_tone(300, 2), kLength));
  CHECK(scene.floor.unbiased(300) == within(0.3, 4));
}

TEST_CASE("Floor: finds both levels of stepped noise, and keeps the edges") {
  Random random;
  Scene scene(kLength);
  scene.measure(stepped_noise(random, 30));
  REQUIRE(!scene.floor.is_flat());
  const auto mean = [&](int first, int last) {
    double sum = 0;
    for (int bin = first; bin < last; ++bin) sum += scene.floor.unbiased(bin);
    return sum / (last - first);
  };
  CHECK(mean(300, 600) == within(0.2, 30));
  CHECK(mean(-340, 210) == within(0.2, 1));
  for (const int inside : {260, 636}) CHECK(scene.floor.at(inside) > 15);
  for (const int outside : {220, 676}) CHECK(scene.floor.at(outside) < 3);
}

}  // namespace
}  // namespace ampctls::tests
