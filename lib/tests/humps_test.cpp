#include "tones/humps.hpp"

#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr int kLength = 1024, kBins = 64;

// A neighbourhood in noise of unit power, and the humps in bins of chosen powers.
struct Bins {
  explicit Bins(double centre) : power(kBins, 1) {
    Signal flat(kLength);
    flat[0] = std::sqrt(kLength);
    scene.measure(flat, 1);
    neighbourhood.assign(scene.spectrum, scene.floor, {centre, 1}, none);
    humps.reset();
  }

  Hump likeliest() {
    AlignedVector<float> column(2 * kBins);
    for (int i = 0; i < kBins; ++i) {
      const Complex value = std::polar(std::sqrt(power[i]), 1.0 * i);
      column[i] = value.real(), column[kBins + i] = value.imag();
    }
    return humps.likeliest(column.data(), false);
  }

  std::vector<double> power;
  Tones none;
  Scene scene{kLength};
  Neighbourhood neighbourhood{scene.timeline, kBins};
  Humps humps{neighbourhood, scene.penalties};
};

TEST_CASE("Humps: a raised stretch has its level, its width and its likelihood ratio") {
  Bins bins(300);
  std::fill_n(bins.power.begin() + 24, 16, 10);
  const Hump hump = bins.likeliest();
  CHECK(hump.evidence == within(1e-5, 16 * (10 - 1 - std::log(10)) - bins.scene.penalties.hump()));
  CHECK(bins.humps.width(hump, 2) == 16);
  for (int i = 0; i < kBins; ++i) {
    CHECK(bins.humps.level(hump, bins.neighbourhood.frequency(i)) == within(1e-5, bins.power[i]));
  }
}

TEST_CASE("Humps: flicker has its strength") {
  // From this far, the flat spectrum beyond the neighbourhood does not count against it.
  Bins bins(kCoreBins);
  for (int i = 0; i < kBins; ++i) {
    bins.power[i] += 12 / std::max(std::abs(bins.neighbourhood.frequency(i)), kSlowestFlicker);
  }
  const Hump hump = bins.likeliest();
  CHECK(hump.is_flicker);
  CHECK(hump.flicker == within(1e-3, 12));
}

TEST_CASE("Humps: white noise has none") {
  Random random;
  Bins bins(300);
  int alarms = 0;
  for (int trial = 0; trial < 500; ++trial) {
    for (double& power : bins.power) power = -std::log(random.uniform());
    alarms += bins.likeliest().evidence > 0;
  }
  CHECK(alarms == 0);
}

}  // namespace
}  // namespace ampctls::tests
