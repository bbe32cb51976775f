// Gives each source a number that it keeps from snapshot to snapshot.
#pragma once

#include "tracking/assignment.hpp"
#include "tracking/motion.hpp"

namespace ampctls::tracking {

inline constexpr int kMostAxes = 3;

struct Sighting {
  std::array<Reading, kMostAxes> readings;
  double level_db;
  bool is_firm;  // noise would hardly give it, so it may help to confirm a track
};

struct Track {
  std::array<Course, kMostAxes> courses;
  int number = -1;  // until it is confirmed
  int hits = 1;
  double misses = 0;  // in a row
  double level_db = 0;
  bool in_view = true;  // false while a retune has left it outside the band
};

// For each snapshot: move_to, then match as often as needed, then accept.
class Tracks {
 public:
  // A snapshot lasts `duration` seconds; 0 if that is not known.
  void set_axes(std::vector<Axis> axes, double duration);
  void move_to(double time);

  // Returns the most hits of a track that finds no sighting; 0 if all do.
  int match(std::vector<Sighting>& sightings);

  // Returns each sighting's track, or null while it has no confirmed one.
  const std::vector<const Track*>& accept(const std::vector<Sighting>& sightings);

  const std::vector<Track>& all() const { return tracks_; }
  const std::vector<Axis>& axes() const { return axes_; }

 private:
  double cost(const Track& track, const Sighting& sighting) const;
  double cells_between(const Track& first, const Track& second) const;
  void find_merged(std::size_t sightings);
  void feed(Track& track, Sighting sighting, double merged_cells);
  bool has_ended(const Track& track) const;
  double overlap() const;

  std::vector<Axis> axes_;
  std::vector<Track> tracks_;
  Assignment assignment_;
  std::vector<double> costs_, merged_;  // for each sighting, the cells to a track that it hides
  std::vector<int> chosen_;
  std::vector<char> is_seen_;
  std::vector<const Track*> owners_;
  double time_ = std::numeric_limits<double>::quiet_NaN(), step_ = 0, duration_ = 0;
  int next_number_ = 0;
};

}  // namespace ampctls::tracking
