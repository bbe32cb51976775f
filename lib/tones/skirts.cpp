#include "tones/skirts.hpp"

namespace ampctls::tones {
namespace {

enum Shape { kWalk, kSmoothWalk, kModulation, kShapes };

constexpr double kWeakest = 0.25;

}  // namespace

// The tone's amplitude and frequency take up what lies within a bin.
double Skirt::at(double offset) const {
  if (shape < 0) return 0;
  const double fall = 1 / square(std::max(std::abs(offset), 1.0));
  return strength * (shape == kWalk         ? fall
                     : shape == kSmoothWalk ? square(fall)
                                            : 1 / (1 + square(2 * offset / kCoreBins)));
}

double Wander::level(double frequency) const {
  double level = 1;
  for (int n = 0; n < count; ++n) level += skirts[n].at(frequency - skirts[n].centre) / 2;
  return level;
}

Skirts::Skirts(Neighbourhood& neighbourhood, const Penalties& penalties)
    : neighbourhood_(neighbourhood),
      penalties_(penalties),
      bins_(neighbourhood.bins()),
      modes_(std::min(3 * neighbourhood.core(), bins_)),
      band_of_(modes_ + 1),
      table_(kShapes * kStrengths),
      left_(neighbourhood.column_size()),
      work_(bins_, 2) {
  fft_.resize(2 * bins_);
  // The bands widen by a constant factor, once they can.
  for (int band = 0, first = 1; first < modes_; ++band) {
    const double growth = std::pow(static_cast<double>(modes_) / first, 1.0 / (kBands - band));
    const int last = std::clamp<int>(std::lrint(first * growth), first + 1, modes_);
    std::fill(&band_of_[first], &band_of_[last], band);
    for (int shape = 0; shape < kShapes; ++shape) {
      double power = Skirt{shape, kWeakest}.at((first + last - 1) / 4.0);
      for (int strength = 0; strength < kStrengths; ++strength, power *= 2) {
        Bands& row = table_[shape * kStrengths + strength];
        row.energy[band] = static_cast<float>(1 / (1 + power));
        row.count[band] = std::log(static_cast<float>(1 + power));
      }
    }
    first = last;
  }
  for (int m = 0; m < modes_; ++m) half_samples_.push_back(std::polar(1.0, -kPi * m / (2 * bins_)));
}

Skirt Skirts::likeliest(const Bands& bands) const {
  double all = 0, excess = 0;
  for (int band = 0; band < kBands; ++band) {
    all += bands.energy[band], excess += std::max(0.0f, bands.energy[band] - 2 * bands.count[band]);
  }
  Skirt best;
  if (excess < 2) return best;
  const int rows = std::min(std::ilogb(excess / kWeakest) + 5, kStrengths);
  for (int shape = 0; shape < kShapes; ++shape) {
    double costs[kStrengths];
    kernels::dots(table_[shape * kStrengths].energy, rows, bands.energy, 2 * kBands, costs);
    const int row = std::min_element(costs, costs + rows) - costs;
    double cost = costs[row], shift = 0;
    if (row > 0 && row + 1 < rows) {
      const double slope = (costs[row + 1] - costs[row - 1]) / 2;
      const double bend = costs[row + 1] + costs[row - 1] - 2 * cost;
      if (bend > 0) shift = -slope / bend, cost += slope * shift / 2;
    }
    const double evidence = all - cost - (shape == kWalk ? 1 : 2);
    if (evidence > best.evidence) best = {shape, kWeakest * std::exp2(row + shift), 0, evidence};
  }
  return best;
}

void Skirts::find_modes(const Tone& tone, Bands& amplitude, Bands& phase) {
  const Planar left = work_[0], carrier = work_[1];
  neighbourhood_.to_samples(left_.data(), left);
  Tone steady = Tone::at(tone.frequency);
  steady.drift = tone.drift;
  draw(steady, neighbourhood_.centre(), bins_, carrier);
  const Complex turn = std::conj(tone.amplitude) / std::sqrt(std::norm(tone.amplitude) * 2 * bins_);
  for (int i = 0; i < bins_; ++i) fft_.input()[i] = std::conj(carrier[i]) * left[i] * turn;
  const std::complex<float>* spectrum = fft_.run();
  amplitude = phase = {};
  const Timeline& timeline = neighbourhood_.timeline();
  const double clearance = std::min(tone.frequency, timeline.length / 2.0 - tone.frequency);
  for (int m = 1; m < modes_; ++m) {
    const Complex shift = half_samples_[m];
    const Complex sum =
        shift * Complex(spectrum[m]) + std::conj(shift) * Complex(spectrum[2 * bins_ - m]);
    const int band = band_of_[m];
    const float count = timeline.real && m > 2 * clearance ? 0.25f : 0.5f;
    amplitude.energy[band] += square(sum.real()), amplitude.count[band] += count;
    phase.energy[band] += square(sum.imag()), phase.count[band] += m > 1 ? count : 0;
  }
}

Wander Skirts::likeliest(Tones& tones, const float* residual) {
  Wander wander;
  std::copy(residual, residual + left_.size(), left_.begin());
  const int stride = static_cast<int>(left_.size()) / 2;
  double weaker_than = 1e300;
  while (wander.count < 2 * kMostSkirts) {
    Tone* owner = nullptr;
    for (Tone& tone : tones) {
      if (tone.offset || tone.energy >= weaker_than) continue;
      if (!owner || tone.energy > owner->energy) owner = &tone;
    }
    if (!owner || !(owner->energy > 0)) break;
    weaker_than = owner->energy;
    Bands bands[2];
    find_modes(*owner, bands[0], bands[1]);
    Wander own{{likeliest(bands[0]), likeliest(bands[1])}, 2};
    Skirt &amplitude = own.skirts[0], &phase = own.skirts[1];
    amplitude.centre = phase.centre = owner->mean_frequency();
    if (amplitude.evidence < kAmplitudePenalty) amplitude = {};
    own.evidence = phase.evidence + std::max(0.0, amplitude.evidence - kAmplitudePenalty);
    // The first mode is taken up by the frequency and the decay, and is inferred from the rest.
    const auto first_mode = [](const Skirt& skirt) {
      return skirt.at(1) * (skirt.shape == kModulation ? 1 : 4);
    };
    const std::array<double, kTerms> widening{1 + first_mode(phase), 1 + phase.at(1),
                                              1 + first_mode(amplitude)};
    for (int term = 0; term < kTerms && own.evidence > kSuspectedSkirt; ++term)
      owner->widening[term] *= widening[term];
    own.evidence -= penalties_.term() - 1;
    if (own.evidence <= 0) break;
    // A walk of v rad^2 over the snapshot gives mode m the energy v E / (pi m)^2, and a line that
    // is v / 2 pi bins wide.
    owner->linewidth = kPi * phase.at(1) * owner->noise / owner->energy;
    wander.evidence += own.evidence;
    wander.skirts[wander.count++] = amplitude, wander.skirts[wander.count++] = phase;
    if (count_of(tones) == 1) break;
    for (Tone& tone : tones) {
      for (double& factor : tone.widening)
        factor *= &tone == owner ? 1 : own.level(tone.mean_frequency());
    }
    for (int i = 0; i < bins_; ++i) {
      const float weight =
          static_cast<float>(1 / std::sqrt(own.level(neighbourhood_.frequency(i))));
      left_[i] *= weight, left_[stride + i] *= weight;
    }
  }
  return wander;
}

}  // namespace ampctls::tones
