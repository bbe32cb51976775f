// One source in a snapshot of evenly spaced samples:
//   amplitude * gain(u) * exp(j 2 pi (frequency u + drift u^2 / 2) - decay u),
// where the time u runs from -1/2 to 1/2, so that frequencies are in FFT bins.
#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <tuple>

#include "problem/types.hpp"

namespace ampctls::tones {

// A noise power per sample, and the complex degrees of freedom from which it was measured.
struct Level {
  double power = 0, freedom = 0;
};

// The gain from sample `first` until the next step.
struct Step {
  int first;
  double gain;
};

// How samples are weighted. The taper keeps out the leakage of strong signals far away.
enum class Window { flat, tapered };

// Energies are those of the positive frequencies, so a real tone counts for half of its own.
struct Tone {
  double frequency = 0, drift = 0, decay = 0;
  Complex amplitude;
  bool drifts = false, decays = false;
  bool offset = false;       // the constant at 0 Hz, which stays there and is not reported
  bool held = false;         // refinement leaves it, and those fitted with it, where they are
  std::vector<Step> keying;  // empty if the gain is 1 throughout

  // What the fit says of it.
  double energy = 0;
  double power = 0;       // per sample, of both sides of a real tone
  double worth = 0;       // the rise in cost without it, the others staying where they are
  double free_worth = 0;  // the same if they may move
  double drift_hint = 0, decay_hint = 0;  // what a term that it lacks would gain, to first order
  double unrest = 0;  // what the steady search leaves along its first two derivatives
  double frequency_variance = 0, drift_variance = 0, decay_variance = 0;  // at unit noise power

  // What the floor says of it.
  Level floor;
  bool passes = false;
  bool converged = true;
  bool restless = false;  // keyed or wandering, so that its errors are estimates

  static Tone at(double frequency) {
    Tone tone;
    tone.frequency = frequency;
    return tone;
  }
  int steps() const { return keying.empty() ? 0 : static_cast<int>(keying.size()) - 1; }
  // How far its spectrum spreads to either side, beyond a steady tone's.
  double reach() const { return std::abs(drift) / 2 + std::abs(decay) / kPi; }
  bool shaped() const { return drifts || decays || !keying.empty(); }
};

// Restates a tone at an alias, or for a real one at an image, in a snapshot of `length` times.
inline void move_to(Tone& tone, double frequency, int length) {
  const auto off = [&](double from) { return std::abs(std::remainder(frequency - from, length)); };
  if (off(-tone.frequency) < off(tone.frequency)) {
    tone.frequency = -tone.frequency;
    tone.drift = tone.drifts ? -tone.drift : 0;
    tone.amplitude = std::conj(tone.amplitude);
  }
  const long long periods = std::llrint((frequency - tone.frequency) / length);
  if (periods * (length - 1) % 2) tone.amplitude = -tone.amplitude;
  tone.frequency = frequency;
}

using Tones = std::vector<Tone>;

// The tone with the most energy, other than an offset; there must be one.
template <class List>
auto& strongest(List& tones) {
  return *std::max_element(tones.begin(), tones.end(), [](const Tone& a, const Tone& b) {
    return std::pair(!a.offset, a.energy) < std::pair(!b.offset, b.energy);
  });
}

inline bool has_shapes(const Tones& tones) {
  return std::any_of(tones.begin(), tones.end(), [](const Tone& tone) { return tone.shaped(); });
}

inline int count_of(const Tones& tones) {
  return std::count_if(tones.begin(), tones.end(), [](const Tone& tone) { return !tone.offset; });
}

}  // namespace ampctls::tones
