// Steady tones on all samples, by the closed-form machinery that every model shares: their joint
// fit, and the joint pursuit, which equals maximum likelihood among close tones.
#pragma once

#include <memory>

#include "problem/snapshot.hpp"
#include "tones/tone.hpp"

namespace ampctls::tones {

// For `length` samples and the whole spectrum, with the rest as in `problem`.
Problem whole_spectrum(const Problem& problem);

class JointFit {
 public:
  JointFit(const Problem& problem, int most);
  ~JointFit();

  // Holds the samples that are fitted.
  Snapshot& snapshot();

  // Fits the `joint` tones; false if they cannot be told apart. The residual lasts until the next
  // call.
  bool fit(Tones& tones, Planar& residual, double& energy);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

class JointPursuit {
 public:
  JointPursuit(const Problem& problem, const Options& options);
  ~JointPursuit();

  // Replaces `tones` by up to `most` of them. The noise power is that of these samples.
  void run(Planar samples, int most, std::optional<double> noise_power, Tones& tones);
  Planar residual() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ampctls::tones
