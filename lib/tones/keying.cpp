#include "tones/keying.hpp"

#include <cstdint>

#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// Steps are first placed on a grid this fine, since the cost grows with its square.
constexpr int kCoarsePlaces = 128;

// Running sums from which any stretch's best gain follows.
class Stretches {
 public:
  Stretches(const Timeline& timeline, Tone tone, Planar target, Window window)
      : match_(timeline.length() + 1), own_(timeline.length() + 1) {
    const PlanarColumns wave(timeline.length(), 1);
    tone.keying.clear();
    timeline.add({tone}, 1, wave[0]);
    const double* weights = timeline.weights(window);
    for (int m = 0; m < timeline.length(); ++m) {
      const double weight = weights[m] / timeline.sides();
      match_[m + 1] = match_[m] + weight * std::real(std::conj(wave[0][m]) * target[m]);
      own_[m + 1] = own_[m] + weight * std::norm(wave[0][m]);
    }
  }

  double gain(int first, int last) const {
    const double match = match_[last] - match_[first], own = own_[last] - own_[first];
    return match > 0 && own > 0 ? match / own : 0;
  }
  double energy(int first, int last) const {
    return gain(first, last) * (match_[last] - match_[first]);
  }

 private:
  std::vector<double> match_, own_;
};

// The best of all partitions on the coarse grid, as the edges from 0 to `length`.
std::vector<int> coarse_edges(const Stretches& stretches, int length, double charge) {
  const int places = std::min(kCoarsePlaces, length / 4);
  std::vector<int> samples(places + 1), previous(places + 1);
  std::vector<double> best(places + 1, -std::numeric_limits<double>::infinity());
  best[0] = 0;
  for (int n = 1; n <= places; ++n) {
    samples[n] = static_cast<int>(std::int64_t{1} * n * length / places);
    for (int from = 0; from < n; ++from) {
      const double value = best[from] + stretches.energy(samples[from], samples[n]) - charge;
      if (value > best[n]) std::tie(best[n], previous[n]) = std::pair(value, from);
    }
  }
  std::vector<int> edges{length};
  for (int n = places; n > 0; n = previous[n]) edges.push_back(samples[previous[n]]);
  std::reverse(edges.begin(), edges.end());
  return edges;
}

// Replaces `count` edges from the nth on by the one place that serves best, and returns by how
// much the energy then falls.
double best_single_edge(const Stretches& stretches, const std::vector<int>& edges, int n, int count,
                        int reach, int& place) {
  const int first = edges[n - 1], last = edges[n + count];
  double now = 0, best = -1;
  for (int k = n - 1; k < n + count; ++k) now += stretches.energy(edges[k], edges[k + 1]);
  const int end = std::min(last - 1, edges[n + count - 1] + reach);
  for (int at = std::max(first + 1, edges[n] - reach); at <= end; ++at) {
    const double energy = stretches.energy(first, at) + stretches.energy(at, last);
    if (energy > best) std::tie(best, place) = std::pair(energy, at);
  }
  return now - best;
}

}  // namespace

std::vector<Step> find_keying(const Timeline& timeline, const Tone& tone, Planar target,
                              Window window, double charge) {
  const int length = timeline.length(), reach = length / kCoarsePlaces + 4;
  const Stretches stretches(timeline, tone, target, window);
  std::vector<int> edges = coarse_edges(stretches, length, charge);
  const auto inner = [&] { return static_cast<int>(edges.size()) - 2; };
  int place = 0;
  // A step between two places of the grid shows as one at each.
  for (int n = 1; n < inner(); ++n) {
    if (edges[n + 1] - edges[n] > reach) continue;
    if (best_single_edge(stretches, edges, n, 2, reach, place) > charge) continue;
    edges[n] = place;
    edges.erase(edges.begin() + n + 1);
  }
  for (int n = 1; n <= inner(); ++n) {
    best_single_edge(stretches, edges, n, 1, reach, place);
    edges[n] = place;
  }
  for (int n = inner(); n >= 1; --n) {
    const double apart =
        stretches.energy(edges[n - 1], edges[n]) + stretches.energy(edges[n], edges[n + 1]);
    if (apart - stretches.energy(edges[n - 1], edges[n + 1]) < charge) {
      edges.erase(edges.begin() + n);
    }
  }
  if (inner() == 0 || inner() > kMostSteps) return {};

  std::vector<Step> steps;
  double most = 0, unit = 1;
  for (int n = 0; n <= inner(); ++n) {
    steps.push_back({edges[n], stretches.gain(edges[n], edges[n + 1])});
    const double energy = stretches.energy(edges[n], edges[n + 1]);
    if (energy > most) std::tie(most, unit) = std::pair(energy, steps.back().gain);
  }
  for (Step& step : steps) step.gain /= unit;
  return steps;
}

Tones with_sidebands(const Timeline& timeline, const Tones& tones) {
  if (count_of(tones) == 0) return {};
  const Tone& carrier = strongest(tones);
  const auto offset = [&](const Tone& tone) {
    return timeline.near(tone.frequency, carrier.frequency) - carrier.frequency;
  };
  Tones family{carrier};
  for (const Tone& tone : tones) {
    const auto mirrors = [&](const Tone& other) {
      return &other != &tone && &other != &carrier && !other.offset &&
             std::abs(offset(tone) + offset(other)) < kMirrorBins;
    };
    if (tone.offset || &tone == &carrier) continue;
    if (std::any_of(tones.begin(), tones.end(), mirrors)) family.push_back(tone);
  }
  return family;
}

}  // namespace ampctls::tones
