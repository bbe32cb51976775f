// One row of a batch, in the solver's own layout.
#pragma once

#include "problem/problem.hpp"

namespace ampctls {

// Row-major samples: length x snapshots, or length x length for a covariance matrix.
struct Samples {
  const void* values = nullptr;
  bool single_precision = false;
  bool covariance = false;

  Complex operator[](std::size_t index) const {
    if (single_precision) return static_cast<const std::complex<float>*>(values)[index];
    return static_cast<const Complex*>(values)[index];
  }
};

// The fit sees data only through Y Y^H, so more snapshots than samples are replaced by a square
// root of that matrix: the cost of the fit then no longer grows with their number.
class Snapshot {
 public:
  explicit Snapshot(const Problem& problem);

  // False if a sample is NaN or infinite.
  bool load(Samples samples);
  // Takes note of samples that the caller has written into the one column.
  void recount();

  Planar operator[](int column) const { return data_[column]; }
  int columns() const { return columns_; }
  double energy() const { return energy_; }
  double scale() const { return scale_; }  // by which the samples were multiplied
  bool compressed() const { return samples_.covariance || problem_.snapshots > problem_.length; }
  bool has_phases() const { return !samples_.covariance; }

  // out[k * snapshots + l] = sum over m of weights[k * length + m] * (unscaled sample m, l)
  void combine(const Complex* weights, int count, Complex* out);

 private:
  void split(std::size_t first, int count, double scale, Planar out) const;
  void load_chunk(int first, int count, double scale);
  void load_scaled();
  void accumulate_covariance();
  void factor_covariance();

  const Problem& problem_;
  Samples samples_;
  PlanarColumns data_, chunk_;
  std::vector<Complex> covariance_;
  int columns_ = 0;
  double energy_ = 0, scale_ = 1;
};

}  // namespace ampctls
