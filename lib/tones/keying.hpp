// Finds the steps of a keyed tone: a partition of the samples into stretches of constant gain.
#pragma once

#include "tones/timeline.hpp"

namespace ampctls::tones {

class KeyingFit {
 public:
  explicit KeyingFit(const Timeline& timeline) : timeline_(timeline) {}

  // Gives the tone its segments and their energy, on a coarse grid. Each step must gain `penalty`
  // times the noise power, which is measured from the differences of neighbouring samples, is at
  // least `least`, and is returned.
  double partition(Tone& tone, Planar samples, Planar scratch, double penalty, double least = 1);

  // Moves the edges by up to `reach` samples, drops the needless ones, and fits the tone again.
  void refine(Tone& tone, Planar samples, Planar scratch, double noise, double penalty, int reach);

 private:
  void accumulate(const Tone& tone, Planar samples, Planar scratch);
  double energy(int first, int last) const {
    const double own = std::abs(own_[last] - own_[first]);
    return own > 0 ? std::norm(match_[last] - match_[first]) / own : 0;
  }
  double move_edge(int before, int& edge, int after, int reach) const;
  double noise_from_differences();

  const Timeline& timeline_;
  std::vector<Complex> match_;  // running sums, from the end at which the carrier is weakest
  std::vector<double> own_, differences_;
};

}  // namespace ampctls::tones
