#include "arrays/wave_search.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>

namespace ampctls::arrays {

const Hypothesis& WaveSearch::run(const Matrix& vectors, const Eigen::VectorXd& variances) {
  vectors_ = vectors, variances_ = variances;
  best_ = {};
  if (options_.fewest == 0) best_.score = 0;
  int columns = vectors.cols();
  while (columns > 0 && !try_columns(columns)) --columns;
  const bool is_plain = best_.evidence.is_as_stated && best_.fit.waves() <= best_.fit.columns();
  if (!is_plain && best_.fit.columns() >= std::max(options_.fewest, 1)) try_coupling();
  return best_;
}

// Adds wave after wave. True once they explain the columns, so that fewer need not be tried.
bool WaveSearch::try_columns(int columns) {
  const int channels = manifold_.channels();
  // A covariance of rank r identifies fewer than 2rM / (2r + 1) sources.
  const int identifiable = (2 * columns * channels - 1) / (2 * columns + 1);
  const int most = std::max(std::min(options_.most, identifiable), options_.fewest);
  WaveFit fit;
  fit.weights = weights_for(std::max(kFirstError, options_.stated_error), columns);
  std::vector<WaveFit> with_strays;
  double last = -HUGE_VAL;
  for (int waves = 1; waves <= most; ++waves) {
    const int values = 2 * (channels - std::max(waves, columns)) * std::min(waves, columns);
    if ((waves > columns && values <= waves * manifold_.parameters()) || !add_wave(fit)) break;
    if (waves < options_.fewest || values <= waves * manifold_.parameters()) continue;
    if (waves < columns) {
      with_strays.push_back(fit);
      continue;
    }
    const Hypothesis tried = consider(fit);
    // Fewer columns would leave fewer values with which to prove their waves.
    const bool is_ample =
        2 * waves <= channels && channels * variances_[columns - 1] < kFaintColumn;
    if (tried.evidence.is_as_stated && is_ample && tried.score >= best_.score) return true;
    if (tried.evidence.is_as_stated) break;
    // Coherent waves of like strength each pass for an error while the others are left.
    if (tried.score < last && !has_much_left(fit)) break;
    if (tried.score < last && waves > columns + 4) break;
    last = std::max(last, tried.score);
  }
  for (const WaveFit& fewer : with_strays) consider(fewer);
  return false;
}

bool WaveSearch::add_wave(WaveFit& fit) {
  const WaveFit before = fit;
  const bool is_echo = fit.waves() >= fit.columns();
  // Among strays, a wave is whatever lies most nearly within the columns' span.
  const Matrix basis =
      fit.waves() ? Matrix(fit.basis.leftCols(fit.waves())) : Matrix(vectors_.rows(), 0);
  const Matrix left = outside(basis, vectors_.leftCols(fit.columns()));
  const int starts = is_echo && has_much_left(before) ? 3 : 1;
  fit.cost = HUGE_VAL;
  for (const Direction& peak : manifold_.peaks(is_echo ? before.residual : left, basis, starts)) {
    WaveFit trial = before;
    trial.directions.push_back(peak);
    if (refine(manifold_, vectors_, trial) && trial.cost < fit.cost) fit = trial;
  }
  // Close waves in phase look like one, and leave no peak near it.
  for (int n = 0; is_echo && n < manifold_.parameters(); ++n) {
    WaveFit trial = before;
    int k;
    before.amplitudes.rowwise().squaredNorm().maxCoeff(&k);
    Direction step = manifold_.tangent(before.directions[k], n);
    step *= kSplitCells / std::max(manifold_.cells(step), 1.0);
    trial.directions[k] = manifold_.nearest(before.directions[k] - step);
    trial.directions.push_back(manifold_.nearest(before.directions[k] + step));
    if (refine(manifold_, vectors_, trial) && trial.cost < fit.cost) fit = trial;
  }
  if (fit.cost == HUGE_VAL) return false;
  if (is_echo ? has_much_left(before) : fit.strays() == 0 && has_close_pair(fit)) exchange(fit);
  return true;
}

// The second of such a pair may only follow the first one's slope, while a better one lies far off.
bool WaveSearch::has_close_pair(const WaveFit& fit) const {
  for (int k = 1; k < fit.waves(); ++k) {
    for (int j = 0; j < k; ++j)
      if (manifold_.cells(fit.directions[k] - fit.directions[j]) < kAdjacentCells) return true;
  }
  return false;
}

// Seeks each wave again beside the others, and a pair also from all over the field.
void WaveSearch::exchange(WaveFit& fit) {
  const auto complete = [&](const Directions& others) {
    const Matrix basis = manifold_.atoms(others).householderQr().householderQ() *
                         Matrix::Identity(vectors_.rows(), others.size());
    const Matrix left = outside(basis, vectors_.leftCols(fit.columns()) * fit.weights.asDiagonal());
    WaveFit trial = fit;
    trial.directions = others;
    trial.directions.push_back(manifold_.peaks(left, basis, 1)[0]);
    if (refine(manifold_, vectors_, trial) && trial.cost < 0.99 * fit.cost) fit = trial;
  };
  // Large arrays have low sidelobes, which lead no greedy choice astray.
  if (manifold_.channels() > 4 * fit.waves() + 4) return;
  const Directions found = fit.directions;
  for (int k = 0; k + 1 < fit.waves() && fit.waves() > 2; ++k) {
    Directions others = found;
    others.erase(others.begin() + k);
    complete(others);
  }
  if (fit.waves() > 2) return;
  const int starts = std::min<int>(manifold_.grid().size() / 4, kMostStarts);
  for (const Direction& first : manifold_.spread(starts)) complete({first});
}

// On a ring, the coupling of neighbours looks exactly like two echoes of each source.
void WaveSearch::try_coupling() {
  WaveFit fit;
  fit.weights = weights_for(kFirstError, best_.fit.columns());
  while (fit.waves() < fit.columns()) {
    if (!add_wave(fit)) return;
  }
  fit.coupling = 0;
  const int values = 2 * (manifold_.channels() - fit.waves()) * fit.waves();
  if (values < fit.waves() * manifold_.parameters() + 3) return;
  if (refine(manifold_, vectors_, fit) && std::abs(*fit.coupling) < kMostCoupling) consider(fit);
}

// The weights follow the error that the fit shows, and the fit follows the weights.
Hypothesis WaveSearch::consider(const WaveFit& fit) {
  Hypothesis tried{fit, weigh(manifold_, vectors_, variances_, options_.stated_error, fit)};
  for (int round = 0; round < 3; ++round) {
    const Eigen::VectorXd weights = weights_for(tried.evidence.error, fit.columns());
    const Eigen::ArrayXd change = weights.array() / tried.fit.weights.array();
    if (round > 0 && change.maxCoeff() < 1.3 * change.minCoeff()) break;
    tried.fit.weights = weights;
    if (!refine(manifold_, vectors_, tried.fit)) return {};
    tried.evidence = weigh(manifold_, vectors_, variances_, options_.stated_error, tried.fit);
  }
  tried.score = tried.evidence.log_odds - penalty_of(tried.fit);
  if (tried.score > best_.score) best_ = tried;
  return tried;
}

double WaveSearch::penalty_of(const WaveFit& fit) const {
  const double rarity = -std::log(options_.false_alarm), stricter = (rarity + std::log(1e-3)) / 2;
  const int sources = std::min(fit.waves(), fit.columns()), echoes = fit.waves() - sources;
  double penalty = (options_.fewest == 0 ? rarity : 0) +
                   (sources - 1) * (kSourcePenalty + stricter) + echoes * (kEchoPenalty + stricter);
  penalty -= std::log(std::max(fit.kept[0], kLoudSpur));
  // The variances go as one over the powers.
  for (int c = fit.waves(); c < variances_.size(); ++c)
    penalty += std::log1p(std::pow(variances_[0] / variances_[c] / kUsualStray, 3));
  if (fit.waves() < variances_.size()) penalty += (sources - 1) * kAmongStraysPenalty;
  if (fit.waves() == 1) return penalty;
  // A huge pair in opposition can stand for the slope of one wave, and so for its error.
  const Matrix mixes = fit.amplitudes * fit.weights.cwiseInverse().asDiagonal();
  const Eigen::VectorXd powers = variances_.head(fit.columns()).cwiseInverse();
  const double cancelling =
      manifold_.channels() * mixes.colwise().squaredNorm().dot(powers) / powers.sum();
  penalty += fit.waves() * std::log(std::max(cancelling / kUsualCancelling, 1.0));
  if (echoes == 0) return penalty;
  return penalty + penalty_of_echoes(fit, mixes.rowwise().squaredNorm());
}

// `powers` are the waves' own, at one channel.
double WaveSearch::penalty_of_echoes(const WaveFit& fit, Eigen::ArrayXd powers) const {
  const Matrix atoms = manifold_.atoms(fit.directions);
  const Eigen::LLT<Matrix> gram(atoms.adjoint().lazyProduct(atoms));
  // Of the energy, what no other wave could have taken up.
  Eigen::ArrayXd shares =
      powers / gram.solve(Matrix::Identity(fit.waves(), fit.waves())).diagonal().real().array();
  std::sort(shares.data(), shares.data() + shares.size());
  std::sort(powers.data(), powers.data() + powers.size());
  if (shares[0] * options_.dynamic_range < 1 && fit.waves() > options_.fewest) return HUGE_VAL;
  const double stated = square(options_.stated_error),
               faintest = std::max(kFaintestEcho, kClearEcho * stated);
  double penalty = 0;
  for (int n = 0; n < fit.waves() - fit.columns(); ++n) {
    // The evidence takes all mixes of the waves as equally likely, and so faint echoes as rare.
    penalty -= std::log(0.5 - 0.5 / std::log(kFaintestEcho) / std::max(shares[n], faintest));
    penalty += 3 * std::log1p(kErrorLikeEcho * stated / (atoms.rows() * powers[n]));
  }
  return penalty;
}

Eigen::VectorXd WaveSearch::weights_for(double error, int columns) const {
  return (variances_.head(columns).array() + 2 * square(error) / manifold_.channels()).rsqrt();
}

}  // namespace ampctls::arrays
