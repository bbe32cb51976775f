// The tones that have been taken out of a snapshot so far, and the residual that they leave.
#pragma once

#include "tones/account.hpp"

namespace ampctls::tones {

// The tones of one neighbourhood, which are fitted together.
struct Group {
  Tones tones;
  Window window = Window::tapered;
  bool explained = false;  // a line is not, until its turn comes
  bool converged = true;
  double background = 0;  // the level behind it when it was explained
  bool proved = false;    // by the steady search, so that it is given the benefit of the doubt

  static Group of(const Account& account, Window window) {
    return {account.tones, window, true, account.converged, account.background.power};
  }
};

class Ledger {
 public:
  Ledger(const Timeline& timeline, Floor& floor, Assessor& assessor, const Options& options);

  // Starts again, with all of the samples in the residual.
  void open(Planar samples);

  void put(Group group);
  Group take(std::size_t index);
  void restore(const std::vector<Group>& groups);

  // Refines a group that is not in the ledger. Returns the energy by which its amplitudes moved,
  // which is negative if it cannot be fitted.
  double refit(Group& group, double tolerance);
  void polish(double tolerance);

  // Refines every group, and judges its tones against the floor that all of them leave.
  void settle();

  // Adds the likeliest tone in the band, though it does not pass. False if there is no room.
  bool add_spare();

  std::vector<Group>& groups() { return groups_; }
  Tones all_tones() const;
  Planar residual() const { return residual_[0]; }
  double least_reported() const;

  // These describe the residual as it was at the last look().
  void look();
  const Spectrum& spectrum(Window window) const { return spectra_[window == Window::tapered]; }
  double ambient(double frequency) const;

  // The neighbourhood of a place, without its `others`.
  Site site_at(double frequency);

 private:
  Window window_for(double frequency, double low, double high) const;

  const Timeline& timeline_;
  Floor& floor_;
  Assessor& assessor_;
  const Options& options_;
  PlanarColumns residual_;
  std::array<Spectrum, 2> spectra_;
  bool looked_ = false;
  std::vector<Group> groups_;
};

}  // namespace ampctls::tones
