#include "tones/candidates.hpp"

namespace ampctls::tones {

Candidates::Candidates(const Timeline& timeline, const Spectrum& spectrum, const Floor& floor,
                       const Penalties& penalties, int most)
    : timeline_(timeline),
      spectrum_(spectrum),
      floor_(floor),
      penalties_(penalties),
      most_(4 * most),
      maxima_(spectrum.points()) {
  peaks_.reserve(most_ + 1);
  regions_.reserve(most_);
}

// Adds the maxima over `lowest` that also stand over their own floor.
void Candidates::collect(Window window, float lowest) {
  const float* power = spectrum_.power(window);
  const int points = timeline_.real ? timeline_.length + 1 : spectrum_.points();
  const float gate = static_cast<float>(kCandidateShare * penalties_.least_tone());
  const auto add = [&](int first, int count, float level) {
    const int found = kernels::local_maxima(power + first, level, count, maxima_.data());
    for (int n = 0; n < found; ++n) {
      const int i = first + maxima_[n];
      // On so coarse a grid, a parabola fits the magnitudes far better than the powers.
      const float before = std::sqrt(power[i - 1]), here = std::sqrt(power[i]);
      const float after = std::sqrt(power[i + 1]), bend = 2 * here - before - after;
      const float offset = bend > 0 ? (after - before) / (2 * bend) : 0;
      const double energy = square(here + offset * (after - before) / 4) * spectrum_.unit() *
                            (window == kHann ? 1.5 : 1);
      auto place = peaks_.end();
      while (place != peaks_.begin() && (place - 1)->energy < energy) --place;
      peaks_.insert(place, {(i + static_cast<double>(offset)) / 2, energy, window});
      if (peaks_.size() > most_) peaks_.pop_back();
    }
  };
  if (floor_.is_flat()) return add(0, points, lowest);
  // Neighbouring blocks with about the same floor are scanned together.
  for (int block = 0, first = 0; first < points;) {
    float level = floor_.under(window, block);
    const float start = level;
    while (++block < floor_.blocks() && floor_.under(window, block) > start / 1.15f &&
           floor_.under(window, block) < start * 1.15f) {
    }
    const int last =
        block < floor_.blocks() ? std::min(block * kernels::kMeanPoints, points) : points;
    add(first, last - first, std::max(lowest, gate * level));
    first = last;
  }
}

// Tones of like strength mask each other, since each counts as noise for the others. So a peak is
// measured against what the stronger ones leave.
void Candidates::keep_those_over_white_noise(const Tones& tones) {
  const double values = static_cast<double>(timeline_.present) / timeline_.sides();
  double left = floor_.white() * values;
  std::size_t kept = 0;
  for (std::size_t n = 0; n < peaks_.size(); ++n) {
    if (!floor_.is_stated()) left -= peaks_[n].energy - floor_.white();
    const auto is_near = [&](const Tone& tone) {
      return timeline_.distance(tone.frequency, peaks_[n].frequency) < kCoreBins / 2;
    };
    const double share =
        std::any_of(tones.begin(), tones.end(), is_near) ? kCandidateShare : kLoneShare;
    if (peaks_[n].energy > share * penalties_.least_tone() * left / values) kept = n + 1;
  }
  peaks_.resize(kept);
}

const std::vector<Candidate>& Candidates::peaks(const Tones& tones) {
  peaks_.clear();
  const double least = kCandidateShare * penalties_.least_energy() / spectrum_.unit();
  if (floor_.is_flat()) {
    const double gate =
        kCandidateShare * penalties_.least_tone() * floor_.white() / spectrum_.unit();
    // Only in a short snapshot can a few peaks hold most of the energy and yet miss the gate.
    const double masked = timeline_.length < kShortestFloor ? kMaskedShare : 0.75;
    if (spectrum_.top() < std::max(least, masked * gate)) return peaks_;
    collect(kRectangular, static_cast<float>(
                              std::max({least, (timeline_.length < kShortestFloor ? 0 : 0.6 * gate),
                                        kMaskedShare * spectrum_.top()})));
    keep_those_over_white_noise(tones);
  } else {
    collect(kRectangular, static_cast<float>(least));
    collect(kHann, static_cast<float>(least));
  }
  std::size_t kept = 0;
  for (const Candidate& peak : peaks_) {
    double sidelobes = 0;
    for (std::size_t n = 0; n < kept; ++n) {
      const double gap = square(timeline_.distance(peak.frequency, peaks_[n].frequency));
      sidelobes += peaks_[n].energy * (gap < 1                ? 1
                                       : peak.window == kHann ? kSidelobe / square(gap)
                                                              : kSidelobe / gap);
    }
    if (peak.energy > sidelobes) peaks_[kept++] = peak;
  }
  peaks_.resize(kept);
  return peaks_;
}

bool Candidates::is_narrow(const Candidate& peak) const {
  if (floor_.is_flat()) return true;
  const int middle = static_cast<int>(std::lrint(2 * peak.frequency));
  const float low = std::max(power(kHann, middle) / kNarrowFall,
                             3 * floor_.under(kHann, floor_.block_of(peak.frequency)));
  for (const int side : {-1, 1}) {
    if (std::min(power(kHann, middle + 4 * side), power(kHann, middle + 5 * side)) > low)
      return false;
  }
  return power(kHann, middle) * spectrum_.unit() > peak.energy / 3;
}

bool Candidates::has_excess(double frequency) const {
  const int middle = static_cast<int>(std::lrint(2 * frequency));
  const double noise = floor_.at(frequency) / spectrum_.unit();
  float sum = 0;
  int point = 1;
  for (const int bins : {3, kCoreBins}) {
    if (4 * bins > timeline_.length) break;
    for (; point <= 2 * bins; ++point) {
      sum += power(kRectangular, middle + point) + power(kRectangular, middle - point);
    }
    // The fit has taken a bin and a half of the noise.
    const double values = 2 * bins - 1;
    if (sum / 2 > noise * (values + kExcessDeviations * std::sqrt(values))) return true;
  }
  return false;
}

// Modulation of the phase mirrors itself about the carrier, with the opposite sign.
double Candidates::phase_noise(const Tone& tone) const {
  const int twice = static_cast<int>(std::lrint(4 * tone.frequency)), low = twice / 2,
            high = twice - low;
  const int reach = std::min(4 * kCoreBins, timeline_.length / 2);
  double sum = 0;
  Complex mirrored = 0;
  for (int step = 1; step <= reach; ++step) {
    const Complex below = spectrum_.point(low - step), above = spectrum_.point(high + step);
    sum += std::norm(below) + std::norm(above), mirrored += below * above;
  }
  const double turn = kPi * twice / 2 * (1 - 1.0 / timeline_.length) - 2 * std::arg(tone.amplitude);
  return (sum - 2 * std::real(mirrored * std::polar(1.0, turn))) / (2 * reach - 2);
}

Region Candidates::region_around(double frequency) const {
  const auto smoothed = [&](int point) {
    float sum = 0;
    for (int n = -4; n <= 4; n += 2) sum += power(kHann, point + n);
    return sum / 5;
  };
  const int middle = static_cast<int>(std::lrint(2 * frequency));
  const int widest = std::min(8 * kBlockBins, timeline_.length);
  // A hump lifts the floor under itself.
  const double far = 6 * kBlockBins,
               beside = std::max(floor_.at(frequency - far), floor_.at(frequency + far));
  const double noise = std::min(floor_.at(frequency), beside) / spectrum_.unit(),
               top = smoothed(middle);
  const double bottom = kRegionRise * noise;
  int ends[2] = {0, 0}, slope = 0;
  for (const int side : {0, 1}) {
    for (int step = 0; step < widest; step += 2) {
      const double level = smoothed(middle + (2 * side - 1) * step);
      if (level < std::max(bottom, top / square(kRegionFall))) break;
      if (level > top / kRegionFall) ends[side] = step + 2;
      slope += level < top / kNarrowFall;
    }
  }
  const double reach = std::min((ends[0] + ends[1]) / 4.0, 2.0 * kCoreBins);
  return {frequency + std::clamp((ends[1] - ends[0]) / 4.0, -0.8 * reach, 0.8 * reach), reach, 0,
          slope <= 5};
}

const std::vector<Region>& Candidates::wide_regions() {
  regions_.clear();
  const int blocks = floor_.blocks();
  for (int scale = 1; scale < floor_.scales(); ++scale) {
    const int each = 1 << 2 * (scale - 1), last = timeline_.real ? blocks / 2 : blocks;
    const auto level = [&](int block) { return floor_.wide(scale - 1, (block + blocks) % blocks); };
    for (int block = 0; block < last && regions_.size() < most_; block += each) {
      const float under = floor_.wide(scale, block), top = level(block);
      if (top < kHumpRise * under || top < level(block - each) || top <= level(block + each))
        continue;
      const float lowest = std::max<float>(kRegionRise * under, top / kHumpRise);
      int low = block, high = block + each;
      while (block - low < blocks / 2 && level(low - each) > lowest) low -= each;
      while (high - block < blocks / 2 && level(high) > lowest) high += each;
      const double reach = (high - low) * kBlockBins / 2.0;
      if (4 * reach <= kWidestNeighbourhood && 6 * reach <= timeline_.length) {
        regions_.push_back({(low + high) * kBlockBins / 2.0, reach, scale});
      }
      block = high - each;
    }
  }
  return regions_;
}

}  // namespace ampctls::tones
