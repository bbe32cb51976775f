#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

TEST_CASE("Spectrum: equals the direct DFT, plain and under a Hann window") {
  Random random;
  for (const int length : {16, 37, 100}) {
    Scene scene(length);
    const Spectrum& spectrum = scene.spectrum;
    // The second snapshot has a gap, and must show nothing of the first.
    for (const int gap : {0, 5}) {
      INFO("length ", length, ", gap ", gap);
      leave_out(scene.timeline, 3, 3 + gap);
      Signal samples = random.noise(length, 9), windowed(length);
      scene.spectrum.load(Columns(samples), energy_of(samples));
      scene.spectrum.transform();
      scene.spectrum.apply_hann();
      std::fill_n(samples.begin() + 3, gap, 0);
      for (int m = 0; m < length; ++m)
        windowed[m] = samples[m] * square(std::sin(kPi * m / length));

      REQUIRE(spectrum.points() == 2 * length);
      double top = 0;
      for (int point = -1; point <= spectrum.points(); ++point) {
        const Complex plain = dft(samples, point / 2.0);
        const double power = std::norm(plain) / (length - gap);
        const double hann = std::norm(dft(windowed, point / 2.0)) / (0.375 * (length - gap));
        CHECK(std::abs(spectrum.point(point) - plain / std::sqrt(length)) < 5e-6);
        CHECK(std::abs(spectrum.power(kRectangular)[point] * spectrum.unit() - power) < 5e-5);
        CHECK(std::abs(spectrum.power(kHann)[point] * spectrum.unit() - hann) < 5e-5);
        top = std::max(top, power);
      }
      CHECK(spectrum.top() * spectrum.unit() == within(1e-5, top));
    }
  }
}

}  // namespace
}  // namespace ampctls::tests
