// Second thoughts on steady tones that leave only noise: close ones may be one source, and a lone
// one may drift or decay a little.
#pragma once

#include "tones/ledger.hpp"
#include "tones/neighbourhood.hpp"

namespace ampctls::tones {

// The sets of tones that reach each other from one to the next. Offsets are left out.
std::vector<Tones> clusters_of(const Timeline& timeline, const Tones& tones);

// Whether a cluster is worth challenging.
bool is_suspect(const Tones& cluster, double noise_power, const Options& options);

class Challenge {
 public:
  enum class Outcome { upheld, revised, refuted };

  Challenge(const Timeline& timeline, const Floor& floor, Assessor& assessor,
            Neighbourhood& neighbourhood, const Options& options);

  // `left` is what the `steady` tones leave. If they are revised, groups() is the new account.
  Outcome run(Planar left, const Tones& steady, double noise_power, bool converged);
  const std::vector<Group>& groups() const { return groups_; }

 private:
  struct Case {
    Site site;
    Tones tones, base;
  };

  Case prepare(Planar left, const Tones& steady, const Tones& cluster, double noise_power) const;
  Outcome hear(const Case& one, std::optional<Account>& better);

  const Timeline& timeline_;
  const Floor& floor_;
  Assessor& assessor_;
  Neighbourhood& neighbourhood_;
  const Options& options_;
  PlanarColumns target_;
  std::vector<Group> groups_;
};

}  // namespace ampctls::tones
