// Which plane waves explain which of an array's leading eigenvectors: the likeliest hypothesis.
#pragma once

#include "arrays/evidence.hpp"

namespace ampctls::arrays {

struct WaveOptions {
  int fewest = 1;  // waves; 0 where nothing has shown that the first vector is more than noise
  int most = 8;
  double false_alarm = 1e-3;
  double dynamic_range = 1e6;  // a power ratio
  double stated_error = 0;     // RMS per channel, in radians and in nepers
};

struct Hypothesis {
  WaveFit fit;
  Evidence evidence;
  double score = -HUGE_VAL;  // the evidence less the penalties
};

class WaveSearch {
 public:
  WaveSearch(Manifold& manifold, const WaveOptions& options)
      : manifold_(manifold), options_(options) {}

  // `vectors` has unit columns, strongest first. `variances` are those of their entries.
  const Hypothesis& run(const Matrix& vectors, const Eigen::VectorXd& variances);

 private:
  bool try_columns(int columns);
  bool add_wave(WaveFit& fit);
  bool has_close_pair(const WaveFit& fit) const;
  void exchange(WaveFit& fit);
  void try_coupling();
  Hypothesis consider(const WaveFit& fit);
  double penalty_of(const WaveFit& fit) const;
  double penalty_of_echoes(const WaveFit& fit, Eigen::ArrayXd powers) const;
  Eigen::VectorXd weights_for(double error, int columns) const;
  bool has_much_left(const WaveFit& fit) const {
    const double stated = square(kStatedMultiple * options_.stated_error);
    const double much = stated > 0 ? std::min(stated, kMuchLeft) : kMuchLeft;
    return fit.cost > much * fit.weights.squaredNorm();
  }

  Manifold& manifold_;
  WaveOptions options_;
  Matrix vectors_;
  Eigen::VectorXd variances_;
  Hypothesis best_;
};

}  // namespace ampctls::arrays
