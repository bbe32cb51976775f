// A start for a tone that drifts over many bins, where refinement from a steady one would stall.
#pragma once

#include "kernels/fft.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

class Sweep {
 public:
  explicit Sweep(const Timeline& timeline);

  // The tone that best fits `target` among those that pass `frequency` and drift by up to `widest`.
  Tone through(double frequency, double widest, Planar target, Window window);

 private:
  const Timeline& timeline_;
  int points_;
  Fft fft_;
  PlanarColumns carrier_, chirp_;
};

}  // namespace ampctls::tones
