#include "tones/tone_fit.hpp"

#include <Eigen/Cholesky>

#include "heuristics.hpp"
#include "interruption.hpp"
#include "kernels/kernels.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

// As for steady tones: amplitudes whose matrix has lost ten digits are not told apart.
constexpr double kLeastPivot = 1e-10;
// The changes of drift and decay that bend a tone about as much as the longest step in frequency.
constexpr double kLongestDriftStep = 2, kLongestDecayStep = 1.5;
constexpr double kImageMargin = 0.05;

// Above this pivot, the order of elimination costs no digit that matters.
constexpr double kSoundPivot = 1e-7;

template <class Matrix>
struct Columns {
  Matrix& matrix;
  auto* operator[](int column) const { return matrix.data() + column * matrix.rows(); }
};

Eigen::MatrixXd inverse_of(Eigen::MatrixXd matrix) {
  matrix.diagonal() = matrix.diagonal().array() * (1 + 1e-13) + 1e-300;
  const Eigen::VectorXd scale = matrix.diagonal().cwiseAbs().cwiseSqrt().cwiseInverse();
  matrix = scale.asDiagonal() * matrix * scale.asDiagonal();
  matrix = matrix.ldlt().solve(Eigen::MatrixXd::Identity(matrix.rows(), matrix.cols()));
  return scale.asDiagonal() * matrix * scale.asDiagonal();
}

// The rise in cost if an amplitude with this 2 x 2 block of the inverse curvature were zero.
double worth_of(Complex amplitude, const Eigen::MatrixXd& inverse, int at) {
  const double a = inverse(at, at), b = inverse(at + 1, at), c = inverse(at + 1, at + 1);
  const double x = amplitude.real(), y = amplitude.imag();
  const double worth = (c * x * x - 2 * b * x * y + a * y * y) / (a * c - b * b);
  return worth > 0 && std::isfinite(worth) ? worth : 0;
}

}  // namespace

ToneFit::ToneFit(const Timeline& timeline)
    : timeline_(timeline), buffers_(timeline.length(), kBuffers) {}

bool ToneFit::refine(Tones& tones, Planar target, Window window, double tolerance,
                     double most_noise, double least_noise, int most_iterations) {
  weights_ = timeline_.weights(window);
  total_weight_ = timeline_.total_weight(window);
  count_ = static_cast<int>(tones.size());
  while (atoms_.size() < tones.size()) atoms_.emplace_back(timeline_.length(), 1);
  converged_ = false;
  if (!evaluate(tones, target)) return false;
  linearise(tones);
  if (tones[0].held) most_iterations = 0;
  double damping = 0;
  bool current = true;
  for (int iteration = 0; iteration < most_iterations && damping < kMostDamping; ++iteration) {
    Eigen::MatrixXd& damped = scratch_ = curvature_;
    damped.diagonal().tail(damped.rows() - linear_) *= 1 + damping + 1e-12;
    Eigen::VectorXd& step = step_ = pull_;
    if (factor(damped, damped.rows(), kSoundPivot)) {
      factor_.solve(step.data());
    } else {
      step = damped.ldlt().solve(pull_);
    }
    if (!step.allFinite()) break;
    double noise = cost_ / timeline_.length();
    if (most_noise > 0) noise = std::min(noise, most_noise);
    converged_ =
        step.dot(pull_) * (1 + damping) <= tolerance * std::max(noise, least_noise) + 1e-13 * cost_;
    if (converged_) break;
    step_from(tones, step, trial_);
    const double before = cost_;
    current = evaluate(trial_, target) && cost_ < before;
    if (current) {
      tones.swap(trial_);
      linearise(tones);
      damping = damping > kFirstDamping ? damping / 10 : 0;
    } else {
      cost_ = before;
      damping = std::max(10 * damping, kFirstDamping);
    }
  }
  if (!current) {
    evaluate(tones, target);
    linearise(tones);
  }
  appraise(tones);
  return true;
}

bool ToneFit::factor(const Eigen::MatrixXd& symmetric, int size, double least) {
  if (size > factor_.largest()) factor_ = Cholesky<double>(2 * size);
  return factor_.factor(Columns<const Eigen::MatrixXd>{symmetric}, size, least);
}

// Of its first `size` parameters. Only a matrix that is all but singular needs pivoting.
void ToneFit::invert_curvature(int size, Eigen::MatrixXd& out) {
  if (!factor(curvature_, size, kSoundPivot)) {
    out = inverse_of(curvature_.topLeftCorner(size, size));
    return;
  }
  out.resize(size, size);
  Columns<Eigen::MatrixXd> columns{out};
  factor_.invert(columns);
}

void ToneFit::list_parameters(const Tones& tones) {
  parameters_.clear();
  const Complex j(0, 1);
  for (int k = 0; k < count_; ++k) {
    parameters_.push_back({k, kReal, 0, 1});
    if (!(tones[k].offset && timeline_.real())) parameters_.push_back({k, kImaginary, 0, j});
  }
  linear_ = static_cast<int>(parameters_.size());
  for (int k = 0; k < count_; ++k) {
    const Tone& tone = tones[k];
    if (!tone.offset) parameters_.push_back({k, kFrequency, 1, kTwoPi * j * tone.amplitude});
    if (tone.drifts) parameters_.push_back({k, kDrift, 2, kPi * j * tone.amplitude});
    if (tone.decays) parameters_.push_back({k, kDecay, 1, -tone.amplitude});
  }
}

// Sums of u^n conj(first) second.
ToneFit::Moments ToneFit::moments(Planar first, Planar second, bool up_to_fourth) const {
  Moments sums{};
  kernels::power_moments(first, second, timeline_.times(), up_to_fourth, timeline_.stride(),
                         sums.data());
  return sums;
}

void ToneFit::find_products(const Tones& tones, const double* weights) {
  const int stride = timeline_.stride();
  const Planar weighted = buffers_[kWeighted], mirrored = buffers_[kMirrored];
  products_.resize(count_ * count_);
  image_products_.resize(count_ * count_);
  for (int i = 0; i < count_; ++i) {
    note_work(2.0 * (i + 4) * stride + 1000);
    kernels::weigh(atoms_[i][0], weights, false, stride, weighted);
    if (timeline_.real()) kernels::weigh(atoms_[i][0], weights, true, stride, mirrored);
    for (int j = 0; j <= i; ++j) {
      const bool fourth = i == j || tones[i].drifts || tones[j].drifts;
      Moments sums = products_[i * count_ + j] = moments(weighted, atoms_[j][0], fourth);
      for (Complex& sum : sums) sum = std::conj(sum);
      products_[j * count_ + i] = sums;
      if (!timeline_.real()) continue;
      image_products_[i * count_ + j] = image_products_[j * count_ + i] =
          moments(mirrored, atoms_[j][0], fourth);
    }
  }
}

// Half the cost's Gauss-Newton Hessian in the first `size` parameters.
void ToneFit::fill_curvature(int size, Eigen::MatrixXd& out) const {
  out.resize(size, size);
  for (int a = 0; a < size; ++a) {
    for (int b = 0; b <= a; ++b) {
      const Parameter &p = parameters_[a], &q = parameters_[b];
      const int pair = p.tone * count_ + q.tone, power = p.power + q.power;
      double sum = std::real(std::conj(p.factor) * q.factor * products_[pair][power]);
      if (timeline_.real()) {
        sum = (sum + std::real(p.factor * q.factor * image_products_[pair][power])) / 4;
      }
      out(a, b) = out(b, a) = sum;
    }
  }
}

// Solves for the amplitudes, and forms what is left.
bool ToneFit::evaluate(Tones& tones, Planar target) {
  const int stride = timeline_.stride();
  const Planar weighted = buffers_[kWeighted], left = buffers_[kLeft];
  for (int k = 0; k < count_; ++k) timeline_.draw(tones[k], atoms_[k][0]);
  list_parameters(tones);
  find_products(tones, weights_);
  fill_curvature(linear_, scratch_);
  if (!factor(scratch_, linear_, kLeastPivot)) return false;
  kernels::weigh(target, weights_, false, stride, weighted);
  Eigen::VectorXd& parts = parts_;
  parts.resize(linear_);
  Complex match;
  for (int a = 0; a < linear_; ++a) {
    const Parameter& p = parameters_[a];
    if (p.kind == kReal) match = kernels::inner(atoms_[p.tone][0], weighted, stride);
    parts[a] = std::real(std::conj(p.factor) * match) / timeline_.sides();
  }
  factor_.solve(parts.data());
  for (Tone& tone : tones) tone.amplitude = 0;
  for (int a = 0; a < linear_; ++a) {
    tones[parameters_[a].tone].amplitude += parts[a] * parameters_[a].factor;
  }
  std::copy_n(target.re, 2 * stride, left.re);
  for (int k = 0; k < count_; ++k) {
    kernels::add_scaled(atoms_[k][0], -tones[k].amplitude, stride, left);
  }
  if (timeline_.real()) std::fill_n(left.im, stride, 0.0);
  kernels::weigh(left, weights_, false, stride, weighted);
  cost_ = kernels::inner(weighted, left, stride).real() / timeline_.sides();
  return std::isfinite(cost_);
}

// Must follow evaluate(), which leaves the weighted residual behind.
void ToneFit::linearise(const Tones& tones) {
  list_parameters(tones);
  const int size = static_cast<int>(parameters_.size());
  fill_curvature(size, curvature_);
  leftovers_.resize(count_);
  for (int k = 0; k < count_; ++k) {
    leftovers_[k] = moments(atoms_[k][0], buffers_[kWeighted], false);
  }
  pull_.resize(size);
  for (int a = 0; a < size; ++a) {
    const Parameter& p = parameters_[a];
    pull_[a] = std::real(std::conj(p.factor) * leftovers_[p.tone][p.power]) / timeline_.sides();
  }
}

void ToneFit::step_from(const Tones& from, const Eigen::VectorXd& step, Tones& out) const {
  double excess = 1;
  for (int a = linear_; a < step.size(); ++a) {
    const Parameter& p = parameters_[a];
    // A tone that lasts for part of the snapshot has a wider lobe.
    const double lobe = 1 + std::abs(from[p.tone].decay) / 3;
    const double longest = p.kind == kFrequency ? kLongestStepCells * lobe
                           : p.kind == kDrift   ? kLongestDriftStep * square(lobe)
                                                : kLongestDecayStep * lobe;
    excess = std::max(excess, std::abs(step[a]) / longest);
  }
  out = from;
  // Beyond 200 nepers the squares of an atom's two ends leave the range of a double.
  const double fastest = std::min(timeline_.length() / kSamplesPerNeper, 200.0);
  for (int a = linear_; a < step.size(); ++a) {
    Tone& tone = out[parameters_[a].tone];
    const double move = step[a] / excess;
    if (parameters_[a].kind == kFrequency) {
      tone.frequency = timeline_.clear_of_images(tone.frequency + move, kImageMargin);
    } else if (parameters_[a].kind == kDrift) {
      tone.drift += move;
    } else {
      tone.decay = std::clamp(tone.decay + move, -fastest, fastest);
    }
  }
}

void ToneFit::appraise(Tones& tones) {
  invert_curvature(curvature_.rows(), inverse_);
  Eigen::MatrixXd& held = scratch_;
  invert_curvature(linear_, held);
  const double sides = timeline_.sides();
  for (int a = 0; a < linear_; ++a) {
    const int k = parameters_[a].tone;
    Tone& tone = tones[k];
    if (parameters_[a].kind != kReal || tone.offset) continue;
    const Moments& own = products_[k * count_ + k];
    const double weight = own[0].real(), power = std::norm(tone.amplitude);
    tone.energy = power * weight / square(sides);
    tone.power = tone.energy * sides / total_weight_;
    tone.worth = worth_of(tone.amplitude, held, a);
    tone.free_worth = worth_of(tone.amplitude, inverse_, a);

    // The spreads of u, and of u^2 beyond what 1 and u imitate.
    const double mean = own[1].real() / weight, second = own[2].real() / weight;
    const double spread = second - square(mean), skew = own[3].real() / weight - mean * second;
    const double bend = own[4].real() / weight - square(second) - square(skew) / spread;
    const auto hint = [&](double pull, double variance) {
      return power * variance > 0 ? square(pull) / (power * weight * variance) : 0;
    };
    const Complex turn = std::conj(tone.amplitude);
    tone.decay_hint = tone.decays ? 0 : hint(std::real(turn * leftovers_[k][1]), spread);
    tone.drift_hint = tone.drifts ? 0 : hint(std::imag(turn * leftovers_[k][2]), bend);
  }
  store_variances(inverse_, tones);
}

void ToneFit::store_variances(const Eigen::MatrixXd& covariance, Tones& tones) const {
  for (Tone& tone : tones) tone.frequency_variance = tone.drift_variance = tone.decay_variance = 0;
  for (int a = linear_; a < covariance.rows(); ++a) {
    Tone& tone = tones[parameters_[a].tone];
    const Kind kind = parameters_[a].kind;
    (kind == kFrequency ? tone.frequency_variance
     : kind == kDrift   ? tone.drift_variance
                        : tone.decay_variance) =
        covariance(a, a) > 0 ? covariance(a, a) / 2 : std::numeric_limits<double>::infinity();
  }
}

void ToneFit::correct_for_taper(Tones& tones) {
  AlignedVector<double> squared(weights_, weights_ + timeline_.stride());
  for (double& weight : squared) weight *= weight;
  find_products(tones, squared.data());
  Eigen::MatrixXd spread;
  fill_curvature(static_cast<int>(parameters_.size()), spread);
  store_variances(inverse_ * spread * inverse_, tones);
}

}  // namespace ampctls::tones
