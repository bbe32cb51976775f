// The power spectrum of a residual, scaled so that white noise shows its power per sample, and a
// tone its energy.
#pragma once

#include "kernels/fft.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

struct Crest {
  double frequency, power;
};

class Spectrum {
 public:
  explicit Spectrum(const Timeline& timeline);

  void measure(Planar residual, Window window);

  // A fitted tone has taken some of the noise around it along. This keeps the levels there honest.
  void discount(const Tones& tones);

  Window window() const { return window_; }
  double high() const { return timeline_.length() / timeline_.sides(); }

  // The lowest level that this spectrum can vouch for.
  double deepest() const;

  // Complex spectra wrap around; real ones end at 0 and Nyquist.
  Level between(double low, double high) const;
  double energy_between(double low, double high) const;
  double highest_between(double low, double high) const;

  // The local maxima over `least`, strongest first.
  std::vector<Crest> crests(double low, double high, double least) const;

  // A median level, which lines and narrow humps do not raise. Call find_ambient() first.
  void find_ambient(bool flat);
  double ambient(double frequency) const;
  double raised_bins(double times) const;  // where it is so many times its lowest
  std::vector<Crest> crests_over_ambient(double times) const;

  // The mean power that the flat window would leak to `frequency` from outside [low, high].
  double leakage(double frequency, double low, double high) const;

 private:
  std::pair<int, int> points(double low, double high) const;
  double sum(const std::vector<double>& running, int first, int last) const;
  int wrapped(int index) const {
    return index >= 0 && index < size_ ? index : (index % size_ + size_) % size_;
  }

  const Timeline& timeline_;
  Fft fft_;
  int size_;
  double density_;  // points per bin
  Window window_ = Window::flat;
  double scale_ = 0;
  PlanarColumns weighted_;
  std::vector<float> power_;
  std::vector<double> running_power_, holes_, ambient_;
  mutable std::vector<double> running_holes_;
  mutable bool holes_summed_ = false;
};

}  // namespace ampctls::tones
