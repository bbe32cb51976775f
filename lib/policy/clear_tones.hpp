// The short way through the commonest snapshot: steady complex tones, well apart, in white noise.
//
// One transform shows the tones, and a second proves that only noise is left. At a doubt about the
// count it gives up, and the pursuit takes the snapshot from the start.
#pragma once

#include "policy/workspace.hpp"

namespace ampctls {

class ClearTones {
 public:
  static bool suits(const Problem& problem, const Options& options);
  ClearTones(Workspace<ToneAtoms>& work, const Options& options);

  // The finished fit of the snapshot that the workspace holds, or null.
  Fit* run();
  // Whether that fit would pass the review of its tones' shapes and of the noise.
  bool needs_no_review() { return is_steady() && is_white() && !may_be_keyed(); }

 private:
  struct Windows {
    int blocks;             // each window is two neighbouring blocks
    float lowest, highest;  // its sum, over the mean of the spectrum's points
  };

  void plan_windows();
  void transform(Planar residual);
  void find_peaks(double share);
  bool is_noise();
  bool add_peaks();
  bool is_sure();
  bool hides_nothing();
  bool is_steady();
  bool is_white();
  bool may_be_keyed() const;

  Workspace<ToneAtoms>& work_;
  const Options& options_;
  const int length_;
  const double allowed_;
  Fft fft_;
  Fit fit_;
  float top_ = 0;  // of the spectrum, which has unit energy
  int block_points_ = 0;
  std::vector<float> power_, sums_;
  std::vector<int> maxima_;
  std::vector<Peak> peaks_;
  std::vector<Windows> windows_;
};

}  // namespace ampctls
