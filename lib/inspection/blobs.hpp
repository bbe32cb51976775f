// The parts of a spectrogram that stand over its background.
#pragma once

#include <array>
#include <utility>
#include <vector>

namespace ampctls::inspection {

inline constexpr int kPool = 4;  // frames and bins in a cell, and cells in a wide one

struct Spectrogram {
  const float* power;       // (frames, bins)
  const float* background;  // the noise's mean power in each bin
  int frames, bins;
  bool real;
};

struct Blob {
  int first, end;    // frames
  double low, high;  // bins
  double energy;     // the sum over the background
};

// The strongest first. `needed` are the ratios to the background that count in one bin, in a cell
// and in a wide cell.
std::vector<Blob> find_blobs(const Spectrogram& spectrogram, std::array<double, 3> needed,
                             int most);

// Between which places, in bins, this share of the sum lies. They are at least one bin apart.
std::pair<double, double> occupied(const double* excess, int bins, double share);

}  // namespace ampctls::inspection
