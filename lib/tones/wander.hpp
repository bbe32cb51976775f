// Slow random changes of a tone's amplitude and phase.
//
// What a tone leaves is turned back by its carrier and expanded in the modes cos(pi k s), for s
// from 0 to 1. Real parts are changes of amplitude and imaginary parts changes of phase. A random
// walk makes the modes independent, with powers that fall as 1/k^2; a smoother one as 1/k^4. Faster
// modulation leaves them level up to a knee.
#pragma once

#include <numeric>

#include "kernels/fft.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

// Energies from mode 1 on; noise gives each half of its power.
struct Modes {
  std::vector<double> amplitude, phase;
  double error = 0;  // of their total, as a share: a real tone's image overlaps them

  double in_amplitude() const { return std::accumulate(amplitude.begin(), amplitude.end(), 0.0); }
  double in_phase() const { return std::accumulate(phase.begin(), phase.end(), 0.0); }
  double total() const { return in_amplitude() + in_phase(); }
  // Where a drift, a decay or a second tone within the lobe shows.
  double in_lobe() const { return amplitude[0] + amplitude[1] + phase[0] + phase[1]; }
};

// The power of each mode over that of the noise.
struct Walk {
  double second = 0;  // of mode 2
  int exponent = 2;
  double knee = 0;      // the mode up to which they are level
  double evidence = 0;  // the logarithm of the likelihood ratio over noise alone

  // The first mode is what frequency and decay absorb, so it can only be inferred.
  double at(double mode) const;
};

struct Wander {
  Walk amplitude, phase;

  static Wander of(const Modes& modes, double noise_power);

  // The evidence that is left after the charge for it.
  double gain() const;

  // Whether it is proved, and slow enough to show within the snapshot as a change of the tone.
  bool is_slow() const;

  // The power of the skirts so many bins from the tone, over that of the noise.
  double skirt(double bins) const;
};

class ModeFinder {
 public:
  explicit ModeFinder(const Timeline& timeline);
  // Tones near one `anchor` get the same number of modes. If they must `add_up` to the fit's cost,
  // the taper keeps out less.
  Modes find(const Tone& tone, double anchor, Planar left, Window window, bool add_up);

 private:
  const Timeline& timeline_;
  Fft fft_;
  PlanarColumns carrier_;
  std::vector<Complex> half_samples_;
};

}  // namespace ampctls::tones
