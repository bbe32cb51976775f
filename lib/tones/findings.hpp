// From a settled ledger to the tones that are reported, with errors that allow for their wander.
#pragma once

#include "tones/ledger.hpp"

namespace ampctls::tones {

// What a snapshot holds, at the scale of the solver's samples. Frequencies are in the band's alias.
struct Findings {
  Tones tones;  // strongest first; their variances include the noise
  double noise_power = 0, residual_power = 0;
  bool converged = true, misfit = false;
};

class Collector {
 public:
  Collector(const Timeline& timeline, Floor& floor, Ledger& ledger, const Options& options);

  // Nothing if a given count cannot be made up.
  std::optional<Findings> collect();

 private:
  Tones reportable();
  bool widen_errors(Tone& tone, const Group& group);

  const Timeline& timeline_;
  Floor& floor_;
  Ledger& ledger_;
  const Options& options_;
  ModeFinder modes_;
  PlanarColumns left_;
};

}  // namespace ampctls::tones
