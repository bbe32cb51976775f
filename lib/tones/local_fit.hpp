// Gauss-Newton for a few tones on the bins of a neighbourhood. Amplitudes are linear, and are
// solved for at every step.
#pragma once

#include "kernels/small_matrix.hpp"
#include "tones/neighbourhood.hpp"

namespace ampctls::tones {

class LocalFit {
 public:
  LocalFit(Neighbourhood& neighbourhood, int most);

  // Call when the neighbourhood has been assigned.
  void reset();

  // Moves the tones, gives them their energies, gains, variances and scores, and returns the
  // residual's energy. Infinity if they cannot be told apart, or will plainly stay above `rival`.
  double fit(Tones& tones, double rival);

  // The energy of some bins, less what may have leaked in from afar.
  double cost_without_leakage(const float* bins);

  // That of the last fit.
  double cancellation() const { return prior_ * kAmplitudePrior; }
  const float* residual() const { return residual_.data(); }

 private:
  struct Parameter {
    int tone, term;
  };

  float* column(int index) { return &columns_[std::size_t{1} * index * size_]; }
  void add_column(Complex weight);
  double project(Tones& tones);
  void add_derivatives(const Tones& tones, bool lacking);
  bool factor(int count, double damping);
  void move(const Tones& from, Tones& to) const;
  void assess(Tones& tones);

  Neighbourhood& neighbourhood_;
  const int size_, capacity_;
  int fixed_ = 0, linear_ = 0, count_ = 0;  // columns: of leakage, with the amplitudes, and all
  // Close tones could imitate anything with giant, opposed amplitudes. A prior keeps their own
  // energies near that of the data, unless the data insist.
  double ridge_ = 0, prior_ = 0;
  AlignedVector<float> columns_, residual_;
  SmallMatrix<double> gram_, damped_, inverse_;
  Cholesky<double> factor_;
  std::vector<double> pull_, step_;
  std::vector<Parameter> parameters_;
  Tones trial_;
};

}  // namespace ampctls::tones
