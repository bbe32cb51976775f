// Least squares on all samples: steady tones jointly, and each other tone on what the rest leave.
#pragma once

#include "tones/keying.hpp"
#include "tones/penalties.hpp"
#include "tones/steady.hpp"

namespace ampctls::tones {

class Polish {
 public:
  Polish(const Problem& problem, const Timeline& timeline, const Penalties& penalties, int most);

  // False if a sample is NaN or infinite. The residual is then the samples.
  bool load(Samples samples);
  Planar samples() const { return changed_ ? spare_->operator[](kSamples) : snapshot_[0]; }
  double scale() const { return scale_; }
  double sample_energy() const { return sample_energy_; }

  void run(Tones& tones);
  // Fits the amplitude of one more tone to the residual, which then loses it.
  void measure_alone(Tone& tone);
  // Takes a residual that was formed elsewhere.
  void adopt(Planar residual);

  // Samples that are missing or blanked have their residual too; its energy counts them all.
  Planar residual() const { return residual_; }
  double energy() const { return energy_; }

  // The energy that would be left if these tones were not fitted.
  double energy_without(const Tones& tones, const int* indices, int count);

 private:
  enum Column { kSamples, kResidual, kScratch, kColumns };

  Planar column(Column which);
  void copy(Planar from, Planar to) const { std::copy_n(from.re, 2 * timeline_.stride(), to.re); }
  bool fit_steady(Tones& tones);
  double fit_others(Tones& tones);

  const Timeline& timeline_;
  const Penalties& penalties_;
  JointFit joint_;
  Snapshot& snapshot_;
  KeyingFit keying_;
  std::optional<PlanarColumns> spare_;
  Planar residual_{};
  double energy_ = 0, sample_energy_ = 0, scale_ = 1;
  bool changed_ = false;  // the snapshot holds the samples less some tones
};

}  // namespace ampctls::tones
