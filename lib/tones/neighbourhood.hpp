// The bins around a region, scaled so that their noise has unit power, and any tone's share of
// them. A tone is sampled at twice as many points as there are bins and transformed, so nothing
// here costs more in a longer snapshot.
//
// Its middle half is the core, in which tones are fitted. The rest shows their tails.
#pragma once

#include "tones/candidates.hpp"

namespace ampctls::tones {

class Neighbourhood {
 public:
  Neighbourhood(const Timeline& timeline, int bins);

  // Takes the residual's bins, and adds back the `tones` that are to be fitted again.
  void assign(const Spectrum& spectrum, const Floor& floor, Region region, const Tones& tones);

  // A column holds the real parts of the bins and then their imaginary parts.
  int bins() const { return bins_; }
  int column_size() const { return 2 * stride_; }
  int core() const { return bins_ == timeline_.length ? bins_ / 2 : bins_ / 4; }
  double centre() const { return centre_; }
  double frequency(int bin) const { return centre_ + bin - bins_ / 2; }
  double share(int bin) const { return shares_[bin]; }  // 0 for the images of real samples
  double noise(double frequency) const;
  double unit() const { return unit_; }  // the amplitude of a tone whose column has unit scale
  const float* data() const { return data_.data(); }
  const float* residual() const { return residual_.data(); }  // of the assigned tones
  // A stopband's lobes are too narrow for the floor to follow, and peak at this factor over it.
  double ripple() const { return ripple_; }
  const Spectrum& spectrum() const { return *spectrum_; }
  const Floor& floor() const { return *floor_; }
  bool is_leaky() const { return leakage_terms_ > 0; }
  const Timeline& timeline() const { return timeline_; }

  // What leaks in from afar is smooth, so a few polynomials hold it.
  int leakage_columns() const { return 2 * leakage_terms_; }
  void leakage_column(int index, float* column) const;

  // Prepares the bins of a unit tone times (u - origin)^power; `column` then scales them. A higher
  // power takes the samples that power 0 last drew for this `index`.
  void transform(const Tone& tone, int index, int power = 0, double origin = 0);
  void column(Complex weight, float* column) const;

  // A column as samples in time, one for each bin, shifted down by the centre.
  const Timeline& local_timeline() const { return local_; }
  void to_samples(const float* column, Planar out);
  // The data in that form. The assigned tones are drawn, so that they keep their tails.
  Planar samples();

 private:
  void transform_one(const Tone& tone, int slot, int power, double origin, float* out);
  void weigh_bins(const Floor& floor, Region region);
  void weigh_samples();

  const Timeline& timeline_;
  const int bins_, points_, stride_;
  Timeline local_;
  Fft forward_, backward_;
  std::array<float, 3> correction_;
  std::vector<Complex> to_points_, to_bins_;  // phases that move the origin of time
  AlignedVector<float> residual_, data_, direct_, image_, weights_, shares_, presence_, levels_;
  std::vector<float> times_, waves_;  // for the real and imaginary parts in turn
  PlanarColumns drawn_, samples_;
  const Spectrum* spectrum_ = nullptr;
  const Floor* floor_ = nullptr;
  const Tones* tones_ = nullptr;
  double centre_ = 0, unit_ = 0, noise_ = 0, gap_factor_ = 1, ripple_ = 1;
  int leakage_terms_ = 0;
  bool has_images_ = false, imaged_ = false, has_samples_ = false;
};

}  // namespace ampctls::tones
