// Finds short runs of samples far above the level around them, which the fit then leaves out.
#pragma once

#include "tones/floor.hpp"

namespace ampctls::tones {

class Impulses {
 public:
  // `given` says which samples are there at all.
  explicit Impulses(const Timeline& given);

  // In a residual with a mean power of 1, of which `least` is rounding. False if there are none.
  bool find(const std::complex<float>* residual, double least);

  // Gives no weight to the last ones found, or to none. True if that changes the timeline.
  bool blank(Timeline& timeline, bool any) const;

 private:
  const Timeline& given_;
  const float ratio_;
  std::vector<float> power_;
  std::vector<char> marks_;
  Ring means_;
};

}  // namespace ampctls::tones
