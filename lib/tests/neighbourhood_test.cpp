#include "tones/neighbourhood.hpp"

#include "tests/scene.hpp"

namespace ampctls::tests {
namespace {

constexpr double kNoise = 4;

// The direct DFT of all samples, in units of the noise. Its phases count from the first of the
// neighbourhood's points.
Signal direct_bins(const Neighbourhood& neighbourhood, const Signal& samples) {
  const int length = static_cast<int>(samples.size()), bins = neighbourhood.bins();
  const double origin = time_of(0, std::min(2 * bins, length));
  Signal out(bins);
  for (int i = 0; i < bins; ++i) {
    const double frequency = neighbourhood.frequency(i);
    out[i] = dft(samples, frequency) * std::sqrt(neighbourhood.share(i) / (length * kNoise)) *
             turned((i - bins / 2) * origin - frequency * time_of(0, length));
  }
  return out;
}

Signal bins_of(const Neighbourhood& neighbourhood, const float* column) {
  Signal out(neighbourhood.bins());
  for (int i = 0; i < neighbourhood.bins(); ++i) {
    out[i] = {column[i], column[neighbourhood.column_size() / 2 + i]};
  }
  return out;
}

// Compares the residual's bins, and the tone's with those of its derivatives.
void compare(int length, int bins, bool real, const Tone& tone) {
  INFO("length ", length, ", frequency ", tone.frequency, ", drift ", tone.drift, ", decay ",
       tone.decay);
  Random random;
  Scene scene(length, real);
  // A faint residual leaves all bins the same weight.
  const Signal residual = random.noise(length, 1e-4, real);
  scene.measure(residual, kNoise);
  Neighbourhood neighbourhood(scene.timeline, bins);
  const Tones tones{tone};
  neighbourhood.assign(scene.spectrum, scene.floor, {tone.frequency, 1}, tones);
  const auto error = [&](const float* column, const Signal& samples) {
    const Signal direct = direct_bins(neighbourhood, samples);
    return energy_of(bins_of(neighbourhood, column) - direct) / energy_of(direct);
  };
  CHECK(error(neighbourhood.residual(), residual) < 1e-11);

  Signal samples = samples_of(tone, length, real);
  // The correction for sampling at fewer points is all but exact for one complex exponential.
  const double tolerance = real || tone.drifts ? kModelError : 1e-10;
  CHECK(error(neighbourhood.data(), samples + residual) < tolerance);
  AlignedVector<float> column(neighbourhood.column_size());
  for (const int power : {1, 2}) {
    for (int m = 0; m < length; ++m) samples[m] *= time_of(m, length) - 0.1;
    neighbourhood.transform(tone, 0, power, 0.1);
    neighbourhood.column(tone.amplitude / neighbourhood.unit(), column.data());
    // A derivative only steers the steps and sizes the errors.
    CHECK(error(column.data(), samples) < 10 * kModelError);
  }
}

constexpr std::pair<double, double> kDriftsAndDecays[] = {{0, 0}, {9, 0}, {0, 6}, {-5, -3}};

TEST_CASE("Neighbourhood: a complex tone's bins equal the direct DFT of all samples") {
  for (const auto& [drift, decay] : kDriftsAndDecays) {
    for (const int length : {64, 301, 1024}) {
      for (const double frequency : {0.3, 21.5, -12.8}) {
        compare(length, 32, false, make_tone(frequency, {3, -4}, drift, decay));
      }
    }
    compare(37, 37, false, make_tone(9.2, {3, -4}, drift, decay));
  }
}

TEST_CASE("Neighbourhood: a real tone's bins hold its image, at either end of the spectrum") {
  for (const auto& [drift, decay] : kDriftsAndDecays) {
    for (const int length : {64, 301, 1024}) {
      for (const double frequency : {1.3, 7.6, length / 2.0 - 2.4}) {
        compare(length, 32, true, make_tone(frequency, {3, -4}, drift, decay));
      }
    }
  }
}

}  // namespace
}  // namespace ampctls::tests
