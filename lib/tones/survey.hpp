// Finds the tones in a snapshot that steady tones in white noise do not explain.
//
// Impulses are left out. Clean lines are taken out wherever they lie. Then each neighbourhood that
// may hold a source is explained, strongest first, and at the end all are refined together and
// judged against the floor that they leave.
#pragma once

#include "tones/ledger.hpp"
#include "tones/neighbourhood.hpp"

namespace ampctls::tones {

class Survey {
 public:
  Survey(Timeline& timeline, Floor& floor, Neighbourhood& neighbourhood, Ledger& ledger,
         const Options& options);

  // Fills the ledger. `steady` are the tones that the steady search found, and `left` is what they
  // leave. True if a strong, narrow source was met that no account explains.
  bool run(Planar samples, const Tones& steady, Planar left);

 private:
  struct Lead {
    double frequency = 0, power = 0;
    std::optional<std::size_t> line;  // the group, if it is one
    bool crowds = true;
  };
  struct Stretch {
    double low, high;
  };

  void search(Planar samples);
  void take_out_lines();
  void take_out_wide_sweep();
  bool is_line(const Crest& crest) const;
  std::optional<Lead> next_lead();
  bool is_wanted(double frequency, double power) const;
  bool stands_alone(const Crest& crest, const Spectrum& spectrum);
  void follow(const Lead& lead);
  void explain_again();
  void join_sidebands();
  void drop_echoes_of_gaps(Planar samples, const std::vector<char>& impulses);
  Tones suggestion_for(const Site& site) const;
  void note_if_unexplained(const Site& site);
  bool covers(const std::vector<Stretch>& stretches, double frequency) const;

  Timeline& timeline_;
  Floor& floor_;
  Neighbourhood& neighbourhood_;
  Ledger& ledger_;
  const Options& options_;

  Tones steady_;
  std::vector<Stretch> searched_, settled_;  // for crowds; for anything at all
  int outside_ = 0;
  bool unexplained_ = false;
};

}  // namespace ampctls::tones
