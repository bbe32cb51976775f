// Where the residual's spectrum stands over its floor.
#pragma once

#include "tones/floor.hpp"
#include "tones/penalties.hpp"

namespace ampctls::tones {

struct Candidate {
  double frequency, energy;
  Window window = kRectangular;
};

// A stretch of the spectrum that one local fit is to explain, and the scale of the floor under it.
struct Region {
  double centre, reach;
  int scale = 0;
  bool steep = false;  // its edges are as sharp as those of steady tones
};

class Candidates {
 public:
  Candidates(const Timeline& timeline, const Spectrum& spectrum, const Floor& floor,
             const Penalties& penalties, int most);

  // Strongest first, without those that may be a stronger one's sidelobes.
  const std::vector<Candidate>& peaks(const Tones& tones = {});

  // Whether a peak falls off on both sides as that of a lone tone does.
  bool is_narrow(const Candidate& peak) const;

  // Whether more than noise is left close to a frequency.
  bool has_excess(double frequency) const;

  // The power of the residual near a fitted tone, judged by the part that moves its phase.
  double phase_noise(const Tone& tone) const;

  Region region_around(double frequency) const;

  // The humps that the floor follows at one scale and passes over at the next. A fast decay, a wide
  // drift or quick keying shows only there.
  const std::vector<Region>& wide_regions();

 private:
  void collect(Window window, float lowest);
  void keep_those_over_white_noise(const Tones& tones);
  float power(Window window, int point) const {
    return spectrum_.power(window)[spectrum_.wrapped(point)];
  }

  const Timeline& timeline_;
  const Spectrum& spectrum_;
  const Floor& floor_;
  const Penalties& penalties_;
  const std::size_t most_;
  std::vector<int> maxima_;
  std::vector<Candidate> peaks_;
  std::vector<Region> regions_;
};

}  // namespace ampctls::tones
