// A start for a tone that drifts over many bins, where refinement from a steady one would stall.
#pragma once

#include "kernels/fft.hpp"
#include "tones/spectrum.hpp"

namespace ampctls::tones {

class Sweep {
 public:
  explicit Sweep(const Timeline& timeline);

  // The tone that best fits `target` among those that pass `frequency` and drift by up to `widest`.
  Tone through(double frequency, double widest, Planar target, Window window);

  // A tone that drifts so far that its spectrum looks like a band of noise. Nothing if there is no
  // sign of one; `threshold` is the gain that noise seldom reaches in a spectrum.
  std::optional<Tone> across_spectrum(Planar target, double threshold);

 private:
  const Timeline& timeline_;
  int points_;
  Fft fft_;
  PlanarColumns carrier_, chirp_;
  Spectrum spectrum_;
};

}  // namespace ampctls::tones
