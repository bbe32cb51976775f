// The solver's public face: a batch of rows in, arrays of results out.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "problem/snapshot.hpp"

namespace ampctls {

struct Batch {
  Samples first_row;
  std::size_t rows = 0;
  const double* phase = nullptr;  // length x axes, or one such matrix for each row
  bool phase_each_row = false;

  Samples row(const Problem& problem, std::size_t index) const;
};

// What a tone has beyond its position. Drift is in turns per sample squared, decay and linewidth
// are per sample, and the time at which it has its position is in samples.
enum EnvelopePart {
  kDriftPart,
  kDecayPart,
  kDriftVariance,
  kDecayVariance,
  kLinewidth,
  kTimeFromMiddle,
  kEnvelopeParts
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
  std::array<double*, kEnvelopeParts> envelope;
  double* noise_power;
  double* residual_power;
  bool* converged;
  bool* misfit;
  bool* valid;

  // With `each` amplitudes for a component.
  void pad(const Problem& problem, std::size_t row, int count, int each) const;
  void write_invalid(const Problem& problem, std::size_t row, int each) const;
};

// One thread's buffers and plans for a problem, its options and its phase matrix.
class Engine {
 public:
  virtual ~Engine() = default;
  virtual void solve(const Batch& batch, std::size_t row, const Results& results) = 0;
};
using Engines = std::vector<std::unique_ptr<Engine>>;

// The results do not depend on the number of threads. `poll` is called now and then on the calling
// thread, and may end the solve by throwing. `kept` saves setting up again for the same arguments.
void solve(const Problem& problem, const Options& options, const Batch& batch, int threads,
           const Results& results, const std::function<void()>& poll, Engines* kept = nullptr);

// One real-valued CTLS step from `places`, with damping (sigma_w / sigma_grid)^2.
std::vector<Point> ctls_step(const Problem& problem, const Batch& batch,
                             const std::vector<Point>& places, double damping);

}  // namespace ampctls
