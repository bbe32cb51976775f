#include "tests/plain.hpp"

namespace ampctls::tests {

// The high bits of Knuth's 64-bit congruential generator.
double Random::uniform(double low, double high) {
  state_ = state_ * 6364136223846793005u + 1442695040888963407u;
  return low + (high - low) * ((state_ >> 12) + 0.5) * 0x1p-52;
}

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(kTwoPi * uniform());
}

Signal Random::noise(int length, double power, bool real) {
  Signal samples(length);
  for (Complex& sample : samples) {
    const double size = std::sqrt(-power * std::log(uniform()));
    sample = size * turned(uniform());
    if (real) sample = std::sqrt(2.0) * sample.real();
  }
  return samples;
}

Columns::Columns(const Signal& samples) : Columns(static_cast<int>(samples.size())) {
  const Planar out = columns_[0];
  for (std::size_t m = 0; m < samples.size(); ++m) {
    out.re[m] = samples[m].real(), out.im[m] = samples[m].imag();
  }
}

Signal Columns::signal() const {
  Signal samples(columns_.stride());
  for (int m = 0; m < columns_.stride(); ++m) samples[m] = columns_[0][m];
  return samples;
}

tones::Tone make_tone(double frequency, Complex amplitude, double drift, double decay) {
  tones::Tone tone = tones::Tone::at(frequency);
  tone.amplitude = amplitude;
  tone.drift = drift, tone.drifts = drift != 0;
  tone.decay = decay, tone.decays = decay != 0;
  return tone;
}

Signal samples_of(const tones::Tone& tone, int length, bool real) {
  const double loudest = tone.decay < 0 ? 0.5 : -0.5;
  Signal samples(length);
  for (int m = 0; m < length; ++m) {
    const double u = time_of(m, length);
    samples[m] = tone.amplitude * turned(tone.frequency * u + tone.drift * u * u / 2) *
                 std::exp(-tone.decay * (u - loudest));
    if (real) samples[m] = 2 * samples[m].real();
  }
  return samples;
}

Complex dft(const Signal& samples, double frequency) {
  Complex sum = 0;
  for (std::size_t m = 0; m < samples.size(); ++m) {
    sum += samples[m] * turned(-frequency * m / samples.size());
  }
  return sum;
}

double energy_of(const Signal& samples) {
  double sum = 0;
  for (const Complex sample : samples) sum += std::norm(sample);
  return sum;
}

double largest_error(const Signal& a, const Signal& b) {
  double largest = 0;
  for (const Complex error : a - b) {
    if (std::isnan(std::norm(error))) return HUGE_VAL;
    largest = std::max(largest, std::abs(error));
  }
  return largest;
}

Signal operator+(Signal a, const Signal& b) {
  REQUIRE(a.size() == b.size());
  for (std::size_t m = 0; m < a.size(); ++m) a[m] += b[m];
  return a;
}

Signal operator-(Signal a, const Signal& b) {
  REQUIRE(a.size() == b.size());
  for (std::size_t m = 0; m < a.size(); ++m) a[m] -= b[m];
  return a;
}

}  // namespace ampctls::tests
