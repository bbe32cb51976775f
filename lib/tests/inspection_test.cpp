#include "inspection/blobs.hpp"
#include "inspection/medians.hpp"
#include "inspection/spans.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "tests/plain.hpp"

namespace ampctls::tests {
namespace {

TEST_CASE("spans_of: finds each edge, joins over a short fade, and keeps the ends") {
  std::vector<double> power(200, 1), edges(201);
  std::iota(edges.begin(), edges.end(), 1000);
  for (const auto& [first, end] : {std::pair(0, 20), {60, 90}, {92, 120}, {180, 200}})
    std::fill(&power[first], &power[first] + end - first, 401);
  const auto spans = inspection::spans_of(power.data(), 200, 1, edges.data());
  CHECK(spans == decltype(spans){{1000, 20}, {1060, 60}, {1180, 20}});
}

TEST_CASE("spans_of: what never rises over the noise is on throughout") {
  for (const int length : {1, 2, 50}) {
    std::vector<double> power(length, 0.5), edges(length + 1);
    std::iota(edges.begin(), edges.end(), 0);
    const auto spans = inspection::spans_of(power.data(), length, 1, edges.data());
    CHECK(spans == decltype(spans){{0, length}});
  }
}

TEST_CASE("occupied: leaves equal tails of a flat spectrum, and is never under one bin") {
  const double flat[] = {0, -1, 1, 2, 2, 2, 2, 0}, line[] = {0, 5, 0};
  CHECK(inspection::occupied(flat, 8, 0.5) == std::pair(3.5, 5.5));
  CHECK(inspection::occupied(line, 3, 0.5) == std::pair(0.75, 1.75));
}

TEST_CASE("find_medians: agrees with a sort over 200 dB, in any number of bins") {
  for (const auto& [frames, bins] : {std::pair(1, 1), {60, 33}, {385, 70}}) {
    std::vector<float> power(frames * bins), medians(bins), column(frames);
    for (int n = 0; n < frames * bins; ++n) power[n] = std::exp(23 * std::sin(0.37 * n * n));
    inspection::find_medians(power.data(), frames, bins, medians.data());
    for (int bin = 0; bin < bins; ++bin) {
      for (int frame = 0; frame < frames; ++frame) column[frame] = power[frame * bins + bin];
      std::sort(column.begin(), column.end());
      CHECK(medians[bin] / column[frames / 2] == within(0.004, 1));
    }
  }
}

TEST_CASE("find_blobs: gives the time, band and energy of two blocks, the stronger first") {
  constexpr int kFrames = 43, kBins = 33;
  std::vector<float> power(kFrames * kBins, 2), background(kBins, 2);
  const auto raise = [&](int first, int end, int low, int high, float by) {
    for (int frame = first; frame < end; ++frame) {
      for (int bin = low; bin < high; ++bin) power[frame * kBins + bin] += by;
    }
  };
  const inspection::Spectrogram spectrogram{power.data(), background.data(), kFrames, kBins, false};
  CHECK(inspection::find_blobs(spectrogram, {20, 5, 2.2}, 8).empty());
  raise(5, 11, 2, 7, 100), raise(30, 43, 25, 33, 200);
  const auto blobs = inspection::find_blobs(spectrogram, {20, 5, 2.2}, 8);
  REQUIRE(blobs.size() == 2);
  CHECK(std::tuple(blobs[0].first, blobs[0].end, blobs[0].energy) == std::tuple(30, 43, 20800));
  CHECK(std::tuple(blobs[1].first, blobs[1].end, blobs[1].energy) == std::tuple(5, 11, 3000));
  CHECK(blobs[1].low == within(1e-9, 1.5 + 0.025));
  CHECK(blobs[1].high == within(1e-9, 6.5 - 0.025));
  CHECK(inspection::find_blobs(spectrogram, {20, 5, 2.2}, 1).size() == 1);
}

}  // namespace
}  // namespace ampctls::tests
