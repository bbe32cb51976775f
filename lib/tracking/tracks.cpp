#include "tracking/tracks.hpp"

#include <cmath>
#include <stdexcept>

#include "problem/types.hpp"

namespace ampctls::tracking {

void Tracks::set_axes(std::vector<Axis> axes, double duration) {
  if (axes.empty() || axes.size() > kMostAxes || (!axes_.empty() && axes.size() != axes_.size())) {
    throw std::invalid_argument("a tracker has one to three axes, and keeps their number");
  }
  for (Track& track : tracks_) {
    // In a new band its old value would pass for that of its alias.
    const double value = track.courses[0].value();
    if (axes[0].low != axes_[0].low || axes[0].period != axes_[0].period) {
      track.in_view = axes[0].wrapped(value) == value;
    }
  }
  axes_ = std::move(axes);
  duration_ = duration;
}

void Tracks::move_to(double time) {
  tracks_.erase(std::remove_if(tracks_.begin(), tracks_.end(),
                               [&](const Track& track) { return has_ended(track); }),
                tracks_.end());
  const double seconds = time - time_;
  time_ = time;
  if (!(seconds > 0)) return;
  // The step follows a new pace within some ten snapshots, and hardly heeds one gap.
  step_ = step_ > 0 ? std::clamp(seconds, step_ / 2, step_ * 1.2) : seconds;
  for (Track& track : tracks_) {
    for (std::size_t n = 0; n < axes_.size(); ++n) {
      track.courses[n].predict(axes_[n], seconds, step_);
    }
  }
}

double Tracks::overlap() const {
  return step_ > 0 ? std::clamp(duration_ / step_, 1.0, kMostOverlap) : 1;
}

bool Tracks::has_ended(const Track& track) const {
  if (track.number < 0) return track.misses >= kMostTentativeMisses;
  const double lengths = std::clamp(track.hits / overlap() / 2, kShortestCoast, kLongestCoast);
  return track.misses > lengths * overlap();
}

double Tracks::cost(const Track& track, const Sighting& sighting) const {
  double sum = track.in_view ? 0 : std::numeric_limits<double>::infinity();
  for (std::size_t n = 0; n < axes_.size() && std::isfinite(sum); ++n) {
    sum += track.courses[n].cost(axes_[n], sighting.readings[n]);
  }
  if (!std::isfinite(sum)) return sum;
  const double level = square((sighting.level_db - track.level_db) / kLevelSpreadDb) / 2;
  return sum + std::min(level, kMostLevelCost) +
         std::min(kCostPerMiss * track.misses, kMostMissCost) -
         std::min(0.6 * std::log(track.hits), kMostSeniority);
}

int Tracks::match(std::vector<Sighting>& sightings) {
  costs_.clear();
  for (Sighting& sighting : sightings) {
    for (std::size_t n = 0; n < axes_.size(); ++n) {
      const double unit = square(axes_[n].cell), widest = square(kWidestError) * unit;
      Reading& reading = sighting.readings[n];
      reading.variance =
          reading.variance < widest ? std::max(reading.variance, 1e-14 * unit) : widest;
      if (!std::isfinite(reading.rate + reading.rate_variance)) reading.rate_variance = 0;
    }
    for (const Track& track : tracks_) costs_.push_back(cost(track, sighting));
  }
  chosen_ = assignment_.solve(costs_, sightings.size(), tracks_.size(),
                              kNewSourceCost + kNewSourceCostPerAxis * (axes_.size() - 1));
  is_seen_.assign(tracks_.size(), false);
  for (const int track : chosen_) {
    if (track >= 0) is_seen_[track] = true;
  }
  int most = 0;
  for (std::size_t n = 0; n < tracks_.size(); ++n) {
    if (!is_seen_[n] && tracks_[n].in_view) most = std::max(most, tracks_[n].hits);
  }
  return most;
}

double Tracks::cells_between(const Track& first, const Track& second) const {
  double sum = 0;
  for (std::size_t n = 0; n < axes_.size(); ++n) {
    const double gap = axes_[n].difference(first.courses[n].value(), second.courses[n].value());
    sum += square(gap / axes_[n].cell);
  }
  return std::sqrt(sum);
}

// Counts the misses, and notes which sightings may hold a second track's source.
void Tracks::find_merged(std::size_t sightings) {
  merged_.assign(sightings, -1);
  for (std::size_t n = 0; n < tracks_.size(); ++n) {
    if (is_seen_[n]) continue;
    Track& missed = tracks_[n];
    double miss = 1;
    for (std::size_t k = 0; k < sightings && missed.number >= 0; ++k) {
      if (chosen_[k] < 0) continue;
      const Track& seen = tracks_[chosen_[k]];
      const double cells = cells_between(missed, seen);
      if (cells > kMergedCells || seen.number < 0) continue;
      // A far weaker source hardly moves the sum.
      const double share = std::min(std::pow(10, (missed.level_db - seen.level_db) / 20), 1.0);
      merged_[k] = std::max(merged_[k], share * std::hypot(cells, kMergedError));
      // A track that has never been apart from the other is only its shadow.
      if (missed.hits > 2 * kHitsToConfirm) miss = kMergedMiss;
    }
    missed.misses += miss;
  }
}

void Tracks::feed(Track& track, Sighting sighting, double merged_cells) {
  for (std::size_t n = 0; n < axes_.size(); ++n) {
    Reading& reading = sighting.readings[n];
    if (merged_cells >= 0) {
      reading.variance += square(merged_cells * axes_[n].cell);
      reading.rate_variance = 0;
    }
    track.courses[n].update(axes_[n], reading);
  }
  if (merged_cells < 0) track.level_db += kLevelGain * (sighting.level_db - track.level_db);
  if (track.number < 0 && !sighting.is_firm) {
    track.misses += 1;
    return;
  }
  track.misses = 0;
  track.hits += track.hits < std::numeric_limits<int>::max();
  if (track.number < 0 && track.hits > (kHitsToConfirm - 1) * overlap() + 0.01) {
    track.number = next_number_++;
  }
}

const std::vector<const Track*>& Tracks::accept(const std::vector<Sighting>& sightings) {
  find_merged(sightings.size());
  for (std::size_t k = 0; k < sightings.size(); ++k) {
    if (chosen_[k] >= 0) {
      feed(tracks_[chosen_[k]], sightings[k], merged_[k]);
    } else if (sightings[k].is_firm) {
      Track& track = tracks_.emplace_back();
      track.level_db = sightings[k].level_db;
      for (std::size_t n = 0; n < axes_.size(); ++n) {
        track.courses[n].begin(axes_[n], sightings[k].readings[n]);
      }
    }
  }
  owners_.clear();
  for (const int track : chosen_) {
    owners_.push_back(track >= 0 && tracks_[track].number >= 0 ? &tracks_[track] : nullptr);
  }
  return owners_;
}

}  // namespace ampctls::tracking
