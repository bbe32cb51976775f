// Weighted least squares for a few tones with envelopes: damped Gauss-Newton steps in frequency,
// drift and decay, with the amplitudes solved afresh after each.
#pragma once

#include <Eigen/Core>

#include "kernels/small_matrix.hpp"
#include "tones/timeline.hpp"

namespace ampctls::tones {

class ToneFit {
 public:
  explicit ToneFit(const Timeline& timeline);

  // Fits `tones` to `target` until a step would gain less than `tolerance` noise powers, and fills
  // in what the fit says of each. The noise lies between `least_noise` and, if that is positive,
  // `most_noise`. False if the tones are too alike to be told apart.
  bool refine(Tones& tones, Planar target, Window window, double tolerance, double most_noise,
              double least_noise, int most_iterations);

  // Of the last refinement.
  double cost() const { return cost_; }
  bool converged() const { return converged_; }
  Planar left() const { return buffers_[kLeft]; }

  // Tapered samples are not weighted by their noise, so their variances need a second matrix.
  void correct_for_taper(Tones& tones);

 private:
  enum Buffer { kLeft, kWeighted, kMirrored, kBuffers };
  enum Kind { kReal, kImaginary, kFrequency, kDrift, kDecay };

  // The model's derivative by this parameter is factor * u^power * (its tone's atom).
  struct Parameter {
    int tone;
    Kind kind;
    int power;
    Complex factor;
  };
  using Moments = std::array<Complex, 5>;  // by the power of u

  bool factor(const Eigen::MatrixXd& symmetric, int size, double least);
  void invert_curvature(int size, Eigen::MatrixXd& out);
  void list_parameters(const Tones& tones);
  bool evaluate(Tones& tones, Planar target);
  Moments moments(Planar first, Planar second, bool up_to_fourth) const;
  void find_products(const Tones& tones, const double* weights);
  void fill_curvature(int size, Eigen::MatrixXd& out) const;
  void linearise(const Tones& tones);
  void step_from(const Tones& from, const Eigen::VectorXd& step, Tones& out) const;
  void appraise(Tones& tones);
  void store_variances(const Eigen::MatrixXd& covariance, Tones& tones) const;

  const Timeline& timeline_;
  const double* weights_ = nullptr;
  PlanarColumns buffers_;
  std::vector<PlanarColumns> atoms_;
  std::vector<Parameter> parameters_;  // the amplitudes' parts come first
  int linear_ = 0, count_ = 0;
  std::vector<Moments> products_, image_products_, leftovers_;
  Eigen::MatrixXd curvature_, inverse_, scratch_;
  Eigen::VectorXd pull_, step_, parts_;
  Cholesky<double> factor_{1};
  Tones trial_;
  double cost_ = 0, total_weight_ = 0;
  bool converged_ = false;
};

}  // namespace ampctls::tones
