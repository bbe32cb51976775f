// The solver's public face: a batch of rows in, arrays of results out.
#pragma once

#include <cstdint>

#include "problem/snapshot.hpp"

namespace ampctls {

struct Batch {
  Samples first_row;
  std::size_t rows = 0;
  const double* phase = nullptr;  // length x axes, or one such matrix for each row
  bool phase_each_row = false;
};

// The caller's row-major arrays. Those of components are `width` wide, strongest first, and are
// padded with NaN.
struct Results {
  int width;
  std::int64_t* count;
  double* position;    // rows x width x axes
  double* covariance;  // rows x width x (2 axes - 1), at index axis + axis
  Complex* amplitude;  // rows x width x snapshots, at T = 0; one RMS value from a covariance
  double* magnitude;   // RMS over the snapshots
  double* snr;         // a power ratio
  // rows x width x 4: drift in turns per sample squared, decay per sample, and their variances.
  double* envelope;
  double* noise_power;
  double* residual_power;
  bool* converged;
  bool* misfit;
  bool* valid;
};

// The results do not depend on the number of threads.
void solve(const Problem& problem, const Options& options, const Batch& batch, int threads,
           const Results& results);

// One real-valued CTLS step from `places`, with damping (sigma_w / sigma_grid)^2.
std::vector<Point> ctls_step(const Problem& problem, const Batch& batch,
                             const std::vector<Point>& places, double damping);

}  // namespace ampctls
