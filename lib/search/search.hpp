// The greedy step: where on an oversampled grid does the residual look most like an atom?
#pragma once

#include "kernels/fft.hpp"
#include "problem/geometry.hpp"

namespace ampctls {

struct Peak {
  Point at;
  double gain;  // the energy that one more atom there would remove, were it alone
};

// The most grid points that one search may visit, and the most in one row.
inline constexpr double kMaxGridPoints = 1 << 28;
inline constexpr double kMaxGridRow = 1 << 24;

// Each row of the grid, one value of the second parameter, is one FFT along the first. Samples on
// a lattice drop straight into the FFT's input; others are spread over it by a Gaussian, whose
// taper is divided out afterwards. No dictionary is stored. A ring is small and searched directly.
class Search {
 public:
  Search(const Problem& problem, const Geometry& geometry);

  // Lays the grid out for the geometry's present phase matrix.
  void plan();

  // Up to `wanted` separate peaks, strongest first, each at least `share` of the strongest.
  const std::vector<Peak>& peaks(const PlanarColumns& residual, int columns, double energy,
                                 int wanted, double share);

 private:
  void plan_ring();
  void plan_rows();
  void plan_spreading(double step, int size);
  void tabulate_phasors(Point at, std::vector<std::complex<float>>& out);
  float row_power(int columns, int first, int points);
  float even_power(const PlanarColumns& residual, int columns, double scale);
  float ring_power(int columns);
  void scan_rows(int columns);
  void collect(int first, int points, bool wraps, float top, double second);
  void keep_separate(int wanted, double gain_scale);

  const Problem& problem_;
  const Geometry& geometry_;
  Fft fft_;
  Point origin_{}, step_{};  // the place of the first point, and the spacing
  int points_ = 0, rows_ = 1;
  int skipped_ = 0;  // FFT bins before the first point
  int taps_ = 1;
  std::vector<int> slots_, maxima_;
  std::vector<float> tap_weights_, untaper_, power_;
  std::vector<std::complex<float>> first_row_, next_row_, samples_, ring_atoms_;
  PlanarColumns atom_;

  std::vector<Peak> candidates_, peaks_;
  std::size_t kept_ = 0;
  double share_ = 0;
};

}  // namespace ampctls
