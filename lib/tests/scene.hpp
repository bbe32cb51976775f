// The first stages, joined as the pipeline joins them, for the tests of those that follow.
#pragma once

#include "tests/plain.hpp"
#include "tones/candidates.hpp"

namespace ampctls::tests {

using namespace tones;

inline Problem tone_problem(int length, bool real = false) {
  Problem problem;
  problem.length = problem.span = length;
  problem.real = real;
  const double margin = kNearestImage / length;
  problem.domain = real ? Domain{Shape::box, {margin, 0}, {0.5 - margin, 0}, false}
                        : Domain{Shape::box, {-0.5, 0}, {0.5, 0}, true};
  return problem;
}

inline void leave_out(Timeline& timeline, int first, int last) {
  for (int m = first; m < last; ++m) timeline.weights[m] = 0, --timeline.present;
}

struct Scene {
  explicit Scene(int length, bool real = false)
      : timeline(length, real),
        penalties(tone_problem(length, real), Options()),
        spectrum(timeline),
        floor(timeline, spectrum, true) {
    penalties.set_noise(0, 0);
  }

  // The floor is measured unless the noise power is given.
  void measure(const Signal& residual, std::optional<double> noise_power = {}) {
    const double energy = energy_of(residual);
    spectrum.load(Columns(residual), energy);
    spectrum.transform();
    floor.measure(energy / timeline.present, 0);
    if (noise_power) floor.assume_white(*noise_power);
  }

  Timeline timeline;
  Penalties penalties;
  Spectrum spectrum;
  Floor floor;
};

}  // namespace ampctls::tests
