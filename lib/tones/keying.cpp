#include "tones/keying.hpp"

#include "tones/envelope.hpp"

namespace ampctls::tones {

void KeyingFit::accumulate(const Tone& tone, Planar samples, Planar carrier) {
  const int length = timeline_.length;
  match_.resize(length + 1), own_.resize(length + 1);
  Tone whole = tone;
  whole.segments.clear();
  draw(whole, 0, length, carrier, false);
  const bool backward = tone.decay > 0;
  Complex match = match_[backward ? length : 0] = 0;
  double own = own_[backward ? length : 0] = 0;
  for (int n = 0; n < length; ++n) {
    const int m = backward ? length - 1 - n : n;
    match_[m + !backward] = match += timeline_.weights[m] * std::conj(carrier[m]) * samples[m];
    own_[m + !backward] = own += timeline_.weights[m] * std::norm(carrier[m]);
  }
}

// Returns the energy of the two stretches.
double KeyingFit::move_edge(int before, int& edge, int after, int reach) const {
  const int last = std::min(after - 1, edge + reach);
  double best = -1;
  for (int at = std::max(before + 1, edge - reach); at <= last; ++at) {
    const double both = energy(before, at) + energy(at, after);
    if (both > best) best = both, edge = at;
  }
  return best;
}

// Steps are rare, so the median does not see them.
double KeyingFit::noise_from_differences() {
  differences_.clear();
  const int stride = 1 + timeline_.length / kKeyingPlaces;
  for (int m = 0; m + 2 <= timeline_.length; m += stride) {
    differences_.push_back(energy(m, m + 1) + energy(m + 1, m + 2) - energy(m, m + 2));
  }
  const auto middle = differences_.begin() + differences_.size() / 2;
  std::nth_element(differences_.begin(), middle, differences_.end());
  return std::max(1.0, *middle / std::log(2.0));
}

double KeyingFit::partition(Tone& tone, Planar samples, Planar scratch, double penalty,
                            double least) {
  const int length = timeline_.length,
            places = std::min(length > kKeyingPlaces ? kKeyingPlaces : kKeyingPlaces / 2, length);
  accumulate(tone, samples, scratch);
  const double noise = std::max(
      {least, noise_from_differences(), kKeyingError * timeline_.energy(samples) / penalty});
  // The best of all partitions on a grid of places, by dynamic programming.
  constexpr int kRoom = kKeyingPlaces + 2 * kBlock;
  alignas(64) float re[kRoom] = {}, im[kRoom] = {}, own[kRoom] = {}, best[kRoom] = {},
                    values[kRoom];
  int sample[kRoom], previous[kRoom], count[kRoom] = {0};
  for (int n = 0; n <= places; ++n) {
    const int m = sample[n] = n * length / places;
    re[n] = match_[m].real(), im[n] = match_[m].imag(), own[n] = own_[m];
  }
  for (int n = 1; n <= places; ++n) {
    previous[n] = kernels::best_stretch(re, im, own, best, n, values);
    best[n] = values[previous[n]] - penalty * noise;
    count[n] = count[previous[n]] + 1;
  }
  tone.segments.clear();
  if (count[places] > kMostSegments) return noise;
  tone.energy = best[places] + count[places] * penalty * noise;
  for (int n = 0; n < count[places]; ++n) tone.segments.push_back({0, 1, 0});
  for (int n = places; n > 0; n = previous[n]) {
    tone.segments[count[n] - 1].start = static_cast<double>(sample[previous[n]]) / length;
  }
  return noise;
}

void KeyingFit::refine(Tone& tone, Planar samples, Planar scratch, double noise, double penalty,
                       int reach) {
  const int length = timeline_.length;
  accumulate(tone, samples, scratch);
  int edges[kMostSegments + 1] = {0}, count = 1;
  for (int n = 1; n < tone.segments.size(); ++n) {
    const int edge = static_cast<int>(tone.segments[n].start * length + 0.5);
    if (edge > edges[count - 1] && edge < length) edges[count++] = edge;
  }
  edges[count] = length;
  const auto erase = [&](int n) { std::copy(edges + n + 1, edges + count-- + 1, edges + n); };
  for (int n = 1; n < count; ++n) {
    const double apart = move_edge(edges[n - 1], edges[n], edges[n + 1], reach);
    if (apart - energy(edges[n - 1], edges[n + 1]) < penalty * noise) {
      erase(n--);
    } else if (n + 1 < count && edges[n + 1] - edges[n] <= 2 * reach) {
      // An edge between two places of a grid shows as one at each.
      int one = edges[n];
      const double merged = move_edge(edges[n - 1], one, edges[n + 2], 2 * reach);
      if (apart + energy(edges[n + 1], edges[n + 2]) - merged < penalty * noise) {
        edges[n + 1] = one;
        erase(n--);
      }
    }
  }
  tone.segments.clear();
  int sounding = 0;
  for (int n = 0; n < count; ++n) {
    const bool sounds = energy(edges[n], edges[n + 1]) > penalty * noise / 2;
    if (!sounds && n > 0 && tone.segments[tone.segments.size() - 1].is_silent()) continue;
    tone.segments.push_back({static_cast<double>(edges[n]) / length, sounds ? 1.0 : 0.0, 0});
    sounding += sounds;
  }
  if (count == 1 || sounding == 0) tone.segments.clear();
  tone.keying = tone.segments.size() == 0 ? Keying::none
                : sounding == 1           ? Keying::amplitude
                                          : Keying::phase;
  fit_envelope(tone, timeline_, samples, scratch, kRoughGain * noise);
  if (tone.keying != Keying::phase) return;
  Tone coherent = tone;
  coherent.keying = Keying::amplitude;
  fit_envelope(coherent, timeline_, samples, scratch, kRoughGain * noise);
  if (tone.energy - coherent.energy < (2 * sounding + penalty) * noise) tone = coherent;
}

}  // namespace ampctls::tones
