#include "arrays/evidence.hpp"

#include <Eigen/Cholesky>

namespace ampctls::arrays {
namespace {

double log_factorial(int n) {
  double sum = 0;
  for (int i = 2; i <= n; ++i) sum += std::log(i);
  return sum;
}

double log_sum(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

double half_log_determinant(const Eigen::MatrixXd& matrix) {
  return Eigen::LLT<Eigen::MatrixXd>(matrix).matrixLLT().diagonal().array().log().sum();
}

// The errors of phase, or those of gain.
struct Part {
  Eigen::ArrayXd energy;  // in each column
  double fitted = 0;      // the parameters that have taken up some of it

  double at_stated = 0, overall = 0;  // log-likelihoods
  double within = 0;                  // the posterior's share up to the stated level
  double level = 0;                   // the posterior's mean

  void weigh(const WaveFit& fit, const Eigen::VectorXd& variances, double stated, double usual) {
    const double channels = fit.basis.rows(), values = channels - fit.basis.cols();
    const double taken = fitted / (fit.columns() - fit.strays());
    const double of_weights =
        taken * (fit.kept.array() * (fit.weights.array() / std::sqrt(kPi)).log()).sum();
    const auto likelihood = [&](double error) {
      double sum = of_weights;
      for (int c = 0; c < fit.columns(); ++c) {
        const double variance = variances[c] / 2 + square(error) / channels;
        sum -= energy[c] / (2 * variance) +
               (values - taken) * fit.kept[c] / 2 * std::log(kTwoPi * variance);
      }
      return sum;
    };
    at_stated = likelihood(stated);
    std::array<double, kErrorLevels> errors{}, logs{};
    for (int n = 0; n < kErrorLevels; ++n) {
      errors[n] = n < 2 ? n * kLowestError : errors[n - 1] * std::sqrt(2.0);
      logs[n] = likelihood(errors[n]);
    }
    const double top = *std::max_element(logs.begin(), logs.end());
    double total = 0, priors = 0;
    for (int n = 0; n < kErrorLevels; ++n) {
      const double prior = 1 / (1 + square(square(errors[n] / usual)));
      const double odds = prior * std::exp(logs[n] - top);
      priors += prior, total += odds;
      level += odds * errors[n], within += errors[n] <= stated ? odds : 0;
    }
    level /= total, within /= total, overall = top + std::log(total / priors);
  }
};

// The evidence takes all mixes of the waves as equally likely. But a source that stands alone has
// no more of a weaker eigenvector in it than their powers' ratio, which is that of the variances.
double odds_of_order(const Manifold& manifold, const Matrix& vectors,
                     const Eigen::VectorXd& variances, const WaveFit& fit) {
  if (fit.waves() > fit.columns() || fit.columns() == 1) return 0;
  Matrix atoms = manifold.atoms(fit.directions);
  if (fit.coupling) atoms += *fit.coupling * (manifold.neighbours() * atoms).eval();
  double odds = 0;
  for (int c = 0, placed = 0; c + 1 < fit.columns() && placed < fit.waves(); ++c) {
    if (fit.kept[c] < 0.5) continue;
    int k;
    atoms.adjoint().lazyProduct(vectors.col(c)).cwiseAbs2().maxCoeff(&k);
    const Eigen::VectorXcd own = atoms.col(k).normalized();
    atoms -= own * own.adjoint().lazyProduct(atoms).eval(), ++placed;
    for (int weaker = c + 1; weaker < fit.columns(); ++weaker) {
      const double spread =
          std::min(variances[c] / variances[weaker] + 1 / square(fit.weights[c]), 1.0);
      odds += std::log(0.5 +
                       0.5 * std::exp(-std::norm(own.dot(vectors.col(weaker))) / spread) / spread);
    }
  }
  return odds;
}

// The log-likelihood of the residual, but for a constant, if only the share `own` of the error's
// power differs between the columns. The directions and the shared errors are integrated out.
double likelihood_of_sharing(const Manifold& manifold, const Eigen::VectorXd& variances,
                             const WaveFit& fit, double error, double own) {
  const int channels = manifold.channels(), each = manifold.parameters();
  const int moving = each * fit.waves(), unknowns = moving + 2 * channels;
  const Matrix atoms = manifold.atoms(fit.directions),
               slopes = slopes_of(manifold, fit.directions, atoms);
  Eigen::MatrixXd products = 1e-6 * Eigen::MatrixXd::Identity(unknowns + 1, unknowns + 1);
  products.diagonal().segment(moving, 2 * channels).setOnes();
  double sum = 0;
  for (int c = 0; c < fit.columns(); ++c) {
    // How the column moves with each direction, gain and phase, and last what is left of it.
    Matrix moves(channels, unknowns + 1);
    const Eigen::VectorXcd mix = fit.amplitudes.col(c) / fit.weights[c];
    for (int n = 0; n < moving; ++n) moves.col(n) = mix[n / each] * slopes.col(n);
    auto gains = moves.middleCols(moving, channels);
    gains = (std::sqrt(1 - own) * error * atoms.lazyProduct(mix)).eval().asDiagonal();
    moves.middleCols(moving + channels, channels) = Complex(0, 1) * gains;
    moves.col(unknowns) = fit.residual.col(c) / fit.weights[c];
    moves = outside(fit.basis, std::move(moves));
    const double variance = variances[c] / 2 + own * square(error) / channels;
    products += moves.adjoint().lazyProduct(moves).real() / variance;
    sum -= (channels - fit.waves()) * std::log(variance);
  }
  products.diagonal() *= 1 + 1e-12;  // the waves may leave a direction undetermined
  const Eigen::VectorXd roots = Eigen::LLT<Eigen::MatrixXd>(products).matrixLLT().diagonal();
  return sum - roots.head(unknowns).array().log().sum() - square(roots[unknowns]) / 2;
}

// As often as not, all sources meet the same error. One unlucky draw then shows in every column.
double odds_of_sharing(const Manifold& manifold, const Eigen::VectorXd& variances,
                       const WaveFit& fit, double error) {
  if (error == 0 || fit.columns() == 1 || fit.strays() > 0 || fit.coupling ||
      manifold.channels() > kFewChannels)
    return 0;
  const double odds = likelihood_of_sharing(manifold, variances, fit, error, kUnsharedError) -
                      likelihood_of_sharing(manifold, variances, fit, error, 1);
  return log_sum(odds, 0) - std::log(2.0);
}

}  // namespace

Evidence weigh(const Manifold& manifold, const Matrix& vectors, const Eigen::VectorXd& variances,
               double stated_error, const WaveFit& fit) {
  const int channels = manifold.channels(), waves = fit.waves(), columns = fit.columns();
  const int moving = fit.information.rows(), each = manifold.parameters();
  const int wider = std::max(waves, columns), narrower = std::min(waves, columns);
  Part phase{Eigen::ArrayXd(columns)}, gain{Eigen::ArrayXd(columns)};
  for (int c = 0; c < columns; ++c) {
    const Eigen::VectorXcd model =
        (vectors.col(c) - fit.residual.col(c) / fit.weights[c]).normalized();
    phase.energy[c] = gain.energy[c] = 0;
    for (int m = 0; m < channels; ++m) {
      const double seen = std::sqrt(std::norm(vectors(m, c))), own = std::sqrt(std::norm(model[m]));
      gain.energy[c] += square(seen - own);
      phase.energy[c] += seen * own * square(std::arg(vectors(m, c) * std::conj(model[m])));
    }
  }
  // Only coherent waves make standing waves, and so move the gains.
  gain.fitted = waves > columns ? moving / 2.0 : (moving - each * waves) / 2.0;
  phase.fitted = moving - gain.fitted;
  phase.weigh(fit, variances, stated_error, HUGE_VAL);
  gain.weigh(fit, variances, stated_error, kUsualGainError);

  // The density of a random subspace where it holds the waves, or lies within their span.
  double random = 0;
  for (int n = 0; n < narrower; ++n) {
    random += log_factorial(channels - 1 - n) - log_factorial(wider - 1 - n) -
              (channels - wider) * std::log(kPi);
  }
  // The number of fits that the search could tell apart.
  Eigen::VectorXd ranges =
      Eigen::VectorXd::Constant(moving, std::pow(manifold.volume(), 1.0 / each));
  ranges.tail(moving - each * waves).setConstant(2 * kMostCoupling);
  Eigen::MatrixXd searched = ranges.asDiagonal() * fit.information * ranges.asDiagonal() / kTwoPi;
  searched.diagonal().array() += 1;
  const double places = half_log_determinant(searched) - log_factorial(waves);

  Evidence evidence;
  const double odds = stated_error > 0 ? kStatedOdds : 1;
  const double as_stated = phase.at_stated + gain.at_stated + std::log(odds) +
                           odds_of_sharing(manifold, variances, fit, stated_error) +
                           (waves <= columns   ? 0
                            : stated_error > 0 ? kEchoAsStated
                                               : kEchoWhenIdeal),
               any_level = phase.overall + gain.overall;
  evidence.log_odds = log_sum(as_stated, any_level) - std::log1p(odds) - places - random +
                      odds_of_order(manifold, vectors, variances, fit);
  const double exactly = 1 / (1 + std::exp(std::min(any_level - as_stated, 700.0)));
  evidence.is_as_stated = exactly + (1 - exactly) * phase.within * gain.within > kAsStated;
  const double found =
      waves > columns ? std::hypot(phase.level, gain.level) / std::sqrt(2.0) : phase.level;
  evidence.error = std::max(stated_error, exactly * stated_error + (1 - exactly) * found);

  // Wrong cables leave the levels of one wave as they are, so there only the phases tell.
  const bool by_phase = wider == 1;
  const double left = phase.energy.sum() + (by_phase ? 0 : gain.energy.sum());
  const double freedom = std::max((by_phase ? 1 : 2) * (channels - wider) * narrower - moving, 1);
  if (evidence.is_as_stated ||
      left * channels / freedom < square(std::max(kUsualError, kStatedMultiple * stated_error)))
    return evidence;
  if (by_phase) random = channels * std::log(channels) / 2 - (channels - 1) * std::log(kTwoPi);
  // A ball's volume, by Stirling's formula.
  const double ball = freedom / 2 * (1 + std::log(kTwoPi * left / freedom)) -
                      std::log(kPi * (freedom + 1.0 / 3)) / 2;
  const double tube = places - moving * (fit.weights.array().log().mean() - std::log(kPi) / 2);
  evidence.is_doubtful =
      random + ball + tube > std::log(stated_error > 0 ? kChanceFitIfStated : kChanceFit);
  return evidence;
}

}  // namespace ampctls::arrays
