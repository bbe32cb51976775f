// Checks the steady search's fit of a snapshot of tones, and surveys the snapshot if it fails.
#pragma once

#include <memory>

#include "tones/findings.hpp"

namespace ampctls::tones {

// The steady search's result.
struct SteadyFit {
  Planar samples, residual;
  Tones tones;
  double noise_power = 0;  // measured, or stated if `stated`
  double energy = 0;       // of the samples
  bool stated = false, converged = true;
  bool missed = false;  // the residual is known to hold a further component
};

struct Verdict {
  bool misfit = false;               // of the steady fit, if there are no findings
  std::optional<Findings> findings;  // replace the steady fit
};

class Review {
 public:
  // `slots` places each sample among the problem's `span` times.
  Review(const Problem& problem, const Options& options, std::vector<int> slots);
  ~Review();

  // Whether the steady search is wasting its time on what it has left so far.
  bool is_plainly_coloured(Planar residual);

  Verdict judge(const SteadyFit& fit);

 private:
  enum Buffer { kSamples, kLeft, kBuffers };

  bool has_raised_floor(const Tone& tone, double mean) const;
  bool leaves_more_than_noise(const SteadyFit& fit);
  struct Workshop;
  Workshop& workshop();

  bool plain_;
  Options options_;
  Timeline timeline_;
  Floor floor_;
  Spectrum spectrum_;
  PlanarColumns buffers_;
  std::unique_ptr<Workshop> workshop_;  // most snapshots have no need of it
};

}  // namespace ampctls::tones
