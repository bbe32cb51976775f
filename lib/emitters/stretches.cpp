#include "emitters/stretches.hpp"

#include <Eigen/Core>
#include <optional>

namespace ampctls::emitters {
namespace {

// A stretch starts from the narrowest window that is this many thresholds strong, since a wide one
// may straddle two signals.
constexpr double kSureSeed = 3;
// A stretch ends where going on would cost this much in the logarithm of its likelihood.
constexpr double kEdgeEvidence = 7;
// The nulls between a taper's sidelobes are this many bins wide at most.
constexpr int kSkirtGap = 2;

using Stretch = std::pair<int, int>;

class Coherence {
 public:
  Coherence(const Complex* spectra, int channels, int bins, int frames, double bins_each)
      : running_(channels * (channels - 1) / 2, bins + 1), frames_(frames), bins_each_(bins_each) {
    running_.col(0).setZero();
    for (int bin = 0; bin < bins; ++bin) {
      const Complex* matrix = spectra + std::size_t{1} * bin * channels * channels;
      const auto size = [&](int i) { return std::sqrt(matrix[i * (channels + 1)].real()); };
      for (int i = 0, pair = 0; i < channels; ++i) {
        for (int j = 0; j < i; ++j, ++pair) {
          const double sizes = size(i) * size(j);
          running_(pair, bin + 1) =
              running_(pair, bin) + (sizes > 0 ? matrix[i * channels + j] / sizes : 0);
        }
      }
    }
  }

  auto sum(int first, int last) const { return running_.col(last) - running_.col(first); }

  double strength(int first, int last) const {
    return sum(first, last).squaredNorm() * frames_ / (last - first) /
           (last - first > 1 ? bins_each_ : 1);
  }

  std::optional<Stretch> seed(Stretch gap, double threshold) const {
    std::optional<Stretch> best;
    double most = threshold;
    for (int width = 1; width <= gap.second - gap.first && most < kSureSeed * threshold;
         width *= 2) {
      for (int at = gap.first; at + width <= gap.second; at += (width + 1) / 2) {
        const double own = strength(at, at + width);
        if (own <= most) continue;
        most = own;
        best = {at, at + width};
      }
    }
    return best;
  }

  // The bins around `centre` that hold over half of the stretch's coherence.
  Stretch grown(Stretch stretch, int centre, Stretch gap) const {
    const Eigen::VectorXcd mean =
        sum(stretch.first, stretch.second) / (stretch.second - stretch.first);
    const double half = mean.squaredNorm() / 2;
    const auto reach = [&](int step) {
      double evidence = 0, most = 0;
      int edge = centre;
      for (int bin = centre + step; bin >= gap.first && bin < gap.second; bin += step) {
        evidence += (mean.dot(sum(bin, bin + 1)).real() - half) * 2 * frames_ / bins_each_;
        if (evidence < most - kEdgeEvidence) break;
        if (evidence <= most) continue;
        most = evidence;
        edge = bin;
      }
      return edge;
    };
    return {reach(-1), reach(1) + 1};
  }

  // Whether noise explains how the weaker of two stretches differs in kind from the stronger.
  bool are_alike(Stretch first, Stretch second, double threshold) const {
    if (strength(first.first, first.second) < strength(second.first, second.second)) {
      std::swap(first, second);
    }
    const Eigen::VectorXcd kind = sum(first.first, first.second).normalized();
    const Eigen::VectorXcd other = sum(second.first, second.second);
    const double across = 1 - square(std::max(0.0, kind.dot(other).real())) / other.squaredNorm();
    return across * strength(second.first, second.second) < threshold;
  }

 private:
  Eigen::MatrixXcd running_;
  double frames_, bins_each_;
};

}  // namespace

std::vector<Stretch> coherent_stretches(const Complex* spectra, int channels, int first, int last,
                                        int frames, double bins_each, double threshold) {
  const Coherence coherence(spectra, channels, last, frames, bins_each);
  std::vector<Stretch> found, gaps{{first, last}};
  while (!gaps.empty()) {
    const Stretch gap = gaps.back();
    gaps.pop_back();
    const std::optional<Stretch> seed = coherence.seed(gap, threshold);
    if (!seed) continue;
    Stretch stretch = *seed;
    for (int round = 0; round < 3; ++round) {
      stretch = coherence.grown(stretch, (seed->first + seed->second - 1) / 2, gap);
    }
    if (coherence.strength(stretch.first, stretch.second) < threshold) stretch = *seed;
    found.push_back(stretch);
    gaps.push_back({gap.first, stretch.first});
    gaps.push_back({stretch.second, gap.second});
  }
  std::sort(found.begin(), found.end());
  // A strong signal's skirts come as stretches of their own.
  std::vector<Stretch> joined;
  for (Stretch stretch : found) {
    while (!joined.empty() && stretch.first - joined.back().second <= kSkirtGap &&
           coherence.are_alike(joined.back(), stretch, threshold)) {
      stretch.first = joined.back().first;
      joined.pop_back();
    }
    joined.push_back(stretch);
  }
  return joined;
}

}  // namespace ampctls::emitters
