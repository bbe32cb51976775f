// Explains one neighbourhood of the spectrum.
//
// A peak with structure around it may be one source that drifts, decays, is keyed or wanders; or
// several steady tones; or a hump of noise. Each reading is followed for as long as it gains, and
// of the accounts that the floor bears out, the one with the lowest score wins.
#pragma once

#include <deque>

#include "tones/account.hpp"
#include "tones/sweep.hpp"

namespace ampctls::tones {

class Neighbourhood {
 public:
  Neighbourhood(const Timeline& timeline, Floor& floor, Assessor& assessor, const Options& options);

  // `suggestion` is one more account to consider, and `base` is part of all. Without `crowds`, no
  // search is made for several steady tones. Nothing if no account stands.
  std::optional<Account> explain(const Site& site, const Tones& base, const Tones& suggestion,
                                 bool crowds);

  // One keyed carrier at the anchor, if that is a better account than these lines.
  std::optional<Account> as_keyed(const Site& site, const Tones& lines);

  // A tone that drifts too far to show a peak, if the site's target holds one. Sets the anchor.
  std::optional<Account> as_wide_sweep(Site& site);

  // The same tones with the drift and decay that they show; nothing if they show none.
  std::optional<Account> add_terms(const Site& site, const Account& steady);

  // The bins that the last explanation looked at.
  std::pair<double, double> searched() const;

 private:
  using Index = std::optional<std::size_t>;

  Index consider(Tones tones);
  Index best(bool must_stand) const;
  Index best_steady() const;
  bool outweighs(std::size_t steady, std::size_t fewer) const;
  double noise() const;
  double score(const Account& account, double noise_power) const;
  bool is_better(Index first, std::size_t second) const;

  Index with_terms(Tones tones, Level background, bool all);
  bool drop_needless_terms(Tones& tones, Level background, const Wander& wander) const;
  void try_shapes(std::size_t steady);
  void try_keying(std::size_t from);
  void grow_beside_source(std::size_t source);
  void grow_steady(std::size_t from);
  Index split(std::size_t from, double near);
  Index simplify(std::size_t chosen);

  bool is_worth_fitting(const Crest& crest, const Account& account, double noise_power) const;
  double clearance(double frequency, const Tones& tones) const;
  bool is_quiet(const Account& account) const;
  double most_to_gain(const Account& account) const;

  const Timeline& timeline_;
  Floor& floor_;
  Assessor& assessor_;
  const Options& options_;
  Sweep sweep_;
  int room_;
  const Site* site_ = nullptr;
  std::deque<Account> accounts_;
};

}  // namespace ampctls::tones
