#include "inspection/blobs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

namespace ampctls::inspection {
namespace {

// What is this far under the frame's strongest new cell is that signal's splatter.
constexpr double kSplatter = 1e-3;
constexpr double kOccupiedShare = 0.99;
constexpr int kInPool = kPool * kPool;

int pools_in(int count) { return (count + kPool - 1) / kPool; }

// The end bins of real samples have no mirror, and vary twice as much.
float weight_of(const Spectrogram& own, int bin) {
  return own.real && (bin == 0 || bin == own.bins - 1) ? 0.5f : 1;
}

// Those at the ends count what they lack as zero.
struct Cells {
  int rows, columns;
  std::vector<float> ratio, excess;
  std::vector<char> is_seed, is_on;

  Cells(const Spectrogram& own, std::array<double, 3> needed)
      : rows(pools_in(own.frames)),
        columns(pools_in(own.bins)),
        ratio(rows * columns),
        excess(ratio.size()),
        is_seed(ratio.size()),
        is_on(ratio.size()) {
    pool(own, needed[0], needed[1] * kInPool);
    add_seeds(needed[1], needed[2]);
    switch_on(own, std::sqrt(needed[1] * needed[2]), needed[2]);
  }

  // A lone bin is a seed too, unless it is so high that its cell is one.
  void pool(const Spectrogram& own, float lone, float too_high) {
    std::vector<float> scale(own.bins), sums(kPool * columns), lones(sums.size());
    for (int bin = 0; bin < own.bins; ++bin) scale[bin] = weight_of(own, bin) / own.background[bin];
    for (int row = 0; row < rows; ++row) {
      std::fill(sums.begin(), sums.end(), 0), std::fill(lones.begin(), lones.end(), 0);
      for (int frame = kPool * row; frame < std::min(kPool * (row + 1), own.frames); ++frame) {
        const float* power = own.power + std::size_t{1} * frame * own.bins;
        for (int bin = 0; bin < own.bins; ++bin) {
          const float value = power[bin] * scale[bin];
          sums[bin] += value, lones[bin] += (value > lone) & (value < too_high);
        }
      }
      for (int column = 0; column < columns; ++column) {
        const auto total = [&](const std::vector<float>& values) {
          return std::accumulate(&values[kPool * column], &values[kPool * column] + kPool, 0.0f);
        };
        ratio[row * columns + column] = total(sums) / kInPool;
        is_seed[row * columns + column] = total(lones) > 0;
      }
    }
  }

  void add_seeds(double in_cell, double in_wide) {
    const int across = pools_in(columns);
    // A cell that stands out alone joins its faint neighbours, but must not make seeds of them.
    struct Means {
      double all = 0, faint = 0;
    };
    std::vector<Means> wide(pools_in(rows) * across);
    const auto each_cell = [&](auto visit) {
      for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column)
          visit(row * columns + column, wide[row / kPool * across + column / kPool]);
      }
    };
    each_cell([&](int cell, Means& means) {
      means.all += ratio[cell] / kInPool;
      means.faint += (ratio[cell] > in_cell ? in_wide : ratio[cell]) / kInPool;
    });
    each_cell([&](int cell, const Means& means) {
      is_seed[cell] |= ratio[cell] > in_cell || means.faint > in_wide;
      is_on[cell] = is_seed[cell] || means.all > in_wide;
    });
  }

  void switch_on(const Spectrogram& own, double beside_seed, double as_seed) {
    std::vector<float> levels(columns);
    for (int bin = 0; bin < own.bins; ++bin) levels[bin / kPool] += own.background[bin];
    for (int first = 0; first < rows * columns; first += columns) {
      float top = 0;
      for (int column = 0; column < columns; ++column)
        top = std::max(top, excess[first + column] = (ratio[first + column] - 1) * levels[column]);
      for (int cell = first; cell < first + columns; ++cell) {
        is_on[cell] = ((is_on[cell] && ratio[cell] > as_seed) || ratio[cell] > beside_seed) &&
                      excess[cell] > kSplatter * top;
      }
    }
  }
};

struct Region {
  std::vector<int> cells;
  double energy = 0;
};

// The cells that touch, even at a corner, from each seed on.
std::vector<Region> regions_of(Cells& cells) {
  std::vector<Region> regions;
  for (int seed = 0; seed < cells.rows * cells.columns; ++seed) {
    if (!(cells.is_on[seed] && cells.is_seed[seed])) continue;
    Region& region = regions.emplace_back(Region{{seed}});
    cells.is_on[seed] = false;
    for (std::size_t n = 0; n < region.cells.size(); ++n) {
      const int row = region.cells[n] / cells.columns, column = region.cells[n] % cells.columns;
      region.energy += cells.excess[region.cells[n]];
      for (int r = std::max(row - 1, 0); r < std::min(row + 2, cells.rows); ++r) {
        for (int c = std::max(column - 1, 0); c < std::min(column + 2, cells.columns); ++c) {
          if (std::exchange(cells.is_on[r * cells.columns + c], false))
            region.cells.push_back(r * cells.columns + c);
        }
      }
    }
  }
  return regions;
}

std::optional<Blob> measure(const Spectrogram& own, const Region& region) {
  std::vector<double> in_time(own.frames), in_frequency(own.bins);
  int lowest = own.bins, highest = 0;
  for (const int cell : region.cells) {
    const int frame = cell / pools_in(own.bins) * kPool, low = cell % pools_in(own.bins) * kPool;
    const int high = std::min(low + kPool, own.bins);
    lowest = std::min(lowest, low), highest = std::max(highest, high);
    for (int f = frame; f < std::min(frame + kPool, own.frames); ++f) {
      for (int bin = low; bin < high; ++bin) {
        const double power = own.power[std::size_t{1} * f * own.bins + bin] * weight_of(own, bin);
        in_time[f] += power - own.background[bin], in_frequency[bin] += power - own.background[bin];
      }
    }
  }
  double energy = 0, positive = 0, squares = 0;
  for (const double value : in_time)
    energy += value, positive += std::max(value, 0.0), squares += value * std::max(value, 0.0);
  if (!(energy > 0)) return {};
  const auto is_on = [&](double value) { return value > squares / positive / 4; };
  const int first = std::find_if(in_time.begin(), in_time.end(), is_on) - in_time.begin();
  const int end = in_time.rend() - std::find_if(in_time.rbegin(), in_time.rend(), is_on);
  const auto [low, high] = occupied(&in_frequency[lowest], highest - lowest, kOccupiedShare);
  return Blob{first, end, lowest + low, lowest + high, energy};
}

}  // namespace

std::vector<Blob> find_blobs(const Spectrogram& spectrogram, std::array<double, 3> needed,
                             int most) {
  Cells cells(spectrogram, needed);
  std::vector<Region> regions = regions_of(cells);
  std::stable_sort(regions.begin(), regions.end(),
                   [](const Region& a, const Region& b) { return a.energy > b.energy; });
  regions.resize(std::min<std::size_t>(regions.size(), most));
  std::vector<Blob> blobs;
  for (const Region& region : regions) {
    if (const auto blob = measure(spectrogram, region)) blobs.push_back(*blob);
  }
  return blobs;
}

std::pair<double, double> occupied(const double* excess, int bins, double share) {
  // Noise can take from the sum, which must not fall.
  std::vector<double> so_far(bins + 1);
  double sum = 0;
  for (int bin = 0; bin < bins; ++bin) so_far[bin + 1] = std::max(so_far[bin], sum += excess[bin]);
  const auto place_of = [&](double level) {
    const int after = std::upper_bound(so_far.begin(), so_far.end(), level) - so_far.begin();
    if (after < 1 || after > bins) return bins - 0.5;
    return after - 0.5 - (so_far[after] - level) / (so_far[after] - so_far[after - 1]);
  };
  const double outside = (1 - share) / 2 * so_far[bins], low = place_of(outside);
  return {low, std::max(place_of(so_far[bins] - outside), low + 1)};
}

}  // namespace ampctls::inspection
