// Finds the tones in a snapshot of evenly spaced samples. Each round goes through the same stages:
//
//   impulses -> spectrum and floor -> candidates -> local fits -> polish
//
// and the rounds end when the residual's spectrum has no candidate left. docs/method.md explains
// them.
#pragma once

#include "tones/impulses.hpp"
#include "tones/local_search.hpp"
#include "tones/polish.hpp"

namespace ampctls::tones {

struct Findings {
  Tones tones;             // all that were fitted, with their samples times `scale`
  std::vector<int> order;  // those to report, strongest first
  double scale = 1, noise_power = 0, residual_power = 0;
  int present = 0;
  bool misfit = false;
};

class Pipeline {
 public:
  // `slots` gives each sample's place in time; it is empty if none is missing.
  Pipeline(const Problem& problem, const Options& options, std::vector<int> slots);

  // Null if a sample is NaN or infinite.
  const Findings* execute(Samples samples);

 private:
  // A stretch of the spectrum that a local fit has explained, and the floor that it had then.
  struct Visit {
    double centre, reach, noise;
    int scale;
  };
  struct Change {
    double centre, reach, energy;
  };

  bool prepare(Samples samples);
  bool add_dominant_tones();
  bool measure();
  bool add_lone_tones();
  bool is_clear() const;
  void pursue(bool in_band);
  bool fit_locally();
  void complete_count();
  void report();

  bool is_visited(double frequency, int scale = 0, double depth = 0.5) const;
  bool may_be_split(const Tone& tone) const;
  bool needs_local_fit(const Tone& tone) const;
  bool is_isolated(double frequency, const Tone* except = nullptr) const;
  void explain(Region region, std::optional<double> peak);
  LocalSearch& search_for(double reach);
  double floor_under_skirt(const Tone& tone);
  int rank_tones();

  const Problem& problem_;
  const Options& options_;
  const Problem whole_;
  const std::vector<int> slots_;
  const int most_;
  const bool follows_floor_, pursues_;
  Timeline given_, timeline_;
  Penalties penalties_;
  Polish polish_;
  Impulses impulses_;
  Spectrum spectrum_;
  Floor floor_;
  Candidates candidates_;
  std::array<std::unique_ptr<JointPursuit>, 2> pursuits_;  // of the whole spectrum, and of the band
  std::vector<std::unique_ptr<LocalSearch>> searches_;     // by size

  Findings findings_;
  Tones& tones_ = findings_.tones;
  Tones group_;
  std::vector<Complex> spread_;
  const std::vector<Candidate>* peaks_ = nullptr;
  const std::complex<float>* transformed_ = nullptr;  // the samples, while the spectrum is theirs
  std::vector<Candidate> queue_;
  std::vector<Visit> visits_;
  std::vector<Change> changes_;
  std::optional<double> stated_noise_;
  bool pursued_ = false, has_impulses_ = false, is_exact_ = false, unfinished_ = false;
};

}  // namespace ampctls::tones
