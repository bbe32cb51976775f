#include "tones/local_fit.hpp"

#include <limits>

#include "heuristics.hpp"

namespace ampctls::tones {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kMostLeakageColumns = 8;
// Single precision leaves nothing of a column that the others imitate more closely.
constexpr double kLeastPivot = 2e-6;

}  // namespace

LocalFit::LocalFit(Neighbourhood& neighbourhood, int most)
    : neighbourhood_(neighbourhood),
      size_(neighbourhood.column_size()),
      capacity_(kMostLeakageColumns + (2 + kTerms) * most),
      columns_(std::size_t{1} * capacity_ * size_),
      residual_(size_),
      gram_(capacity_, capacity_),
      damped_(capacity_, capacity_),
      inverse_(capacity_, capacity_),
      factor_(capacity_),
      pull_(capacity_),
      step_(capacity_),
      parameters_(capacity_) {
  trial_.reserve(most);
}

void LocalFit::reset() {
  fixed_ = neighbourhood_.leakage_columns();
  for (int c = 0; c < fixed_; ++c) {
    neighbourhood_.leakage_column(c, column(c));
    kernels::dots(column(0), c + 1, column(c), size_, gram_[c]);
  }
  double energy;
  kernels::dots(neighbourhood_.data(), 1, neighbourhood_.data(), size_, &energy);
  ridge_ = 1 / (kAmplitudePrior * (energy + neighbourhood_.bins()));
}

double LocalFit::cost_without_leakage(const float* bins) {
  double cost;
  kernels::dots(column(0), fixed_, bins, size_, pull_.data());
  if (factor(linear_ = fixed_, 0)) factor_.solve(pull_.data());
  kernels::subtract(column(0), fixed_, pull_.data(), bins, size_, residual_.data());
  kernels::dots(residual_.data(), 1, residual_.data(), size_, &cost);
  return cost;
}

void LocalFit::add_column(Complex weight) {
  neighbourhood_.column(weight, column(count_));
  kernels::dots(column(0), count_ + 1, column(count_), size_, gram_[count_]);
  ++count_;
}

bool LocalFit::factor(int count, double damping) {
  for (int c = 0; c < count; ++c) {
    std::copy_n(gram_[c], c, damped_[c]);
    damped_[c][c] = gram_[c][c] * (1 + (c < fixed_ ? 0 : c < linear_ ? ridge_ : damping)) + 1e-30;
  }
  return factor_.factor(damped_, count, kLeastPivot);
}

// Fits the amplitudes, and returns the residual's energy plus their prior's.
double LocalFit::project(Tones& tones) {
  count_ = fixed_;
  for (const Tone& tone : tones) {
    neighbourhood_.transform(tone, &tone - tones.data());
    add_column(1);
    add_column(tone.offset && neighbourhood_.timeline().real ? 0 : Complex(0, 1));
  }
  linear_ = count_;
  if (!factor(linear_, 0)) return kInfinity;
  std::fill_n(step_.begin(), linear_, 0);
  double cost = 0, fitted = 0;
  const float* from = neighbourhood_.data();
  // A second pass wins back what single precision loses of a strong tone.
  for (int pass = 0; pass == 0 || (pass == 1 && fitted > 1e6); ++pass, from = residual_.data()) {
    kernels::dots(column(0), linear_, from, size_, pull_.data());
    for (int c = fixed_; c < linear_; ++c) pull_[c] -= ridge_ * gram_[c][c] * step_[c];
    factor_.solve(pull_.data());
    kernels::subtract(column(0), linear_, pull_.data(), from, size_, residual_.data());
    for (int c = 0; c < linear_; ++c) step_[c] += pull_[c], fitted += square(pull_[c]);
  }
  kernels::dots(residual_.data(), 1, residual_.data(), size_, &cost);
  for (std::size_t k = 0; k < tones.size(); ++k) {
    tones[k].amplitude =
        Complex(step_[fixed_ + 2 * k], step_[fixed_ + 2 * k + 1]) * neighbourhood_.unit();
  }
  prior_ = 0;
  for (int c = fixed_; c < linear_; ++c) prior_ += ridge_ * gram_[c][c] * square(step_[c]);
  return std::isfinite(cost) ? cost + prior_ : kInfinity;
}

// Of the terms that the tones have, or else of those that they are `lacking`. A keyed tone's are
// fitted in time, with its gains.
void LocalFit::add_derivatives(const Tones& tones, bool lacking) {
  const int first = count_;
  for (int k = 0; k < static_cast<int>(tones.size()); ++k) {
    const Tone& tone = tones[k];
    if (tone.offset || tone.keyed()) continue;
    int power = 0;
    for (const int term : {kFrequency, kDecay, kDrift}) {
      if (tone.has(term) == lacking) continue;
      if (const int needed = term == kDrift ? 2 : 1; power != needed) {
        neighbourhood_.transform(tone, k, power = needed, tone.centre());
      }
      const Complex slope = term == kDecay ? -1 : Complex(0, term == kDrift ? kPi : kTwoPi);
      parameters_[count_] = {k, term};
      add_column(slope * tone.amplitude / neighbourhood_.unit());
    }
  }
  if (!lacking) std::fill_n(pull_.begin(), first, 0);
  kernels::dots(column(first), count_ - first, residual_.data(), size_, &pull_[first]);
}

void LocalFit::move(const Tones& from, Tones& to) const {
  // A step may leave the lobe no more than one of the pursuit does. A short tone's lobe is wide.
  double longest = kLongestStepCells;
  for (int c = linear_; c < count_; ++c) {
    const double cell = 1 + std::abs(from[parameters_[c].tone].decay) / 3;
    const int term = parameters_[c].term;
    const double size = term == kFrequency ? cell : term == kDrift ? 8 * square(cell) : 5 * cell;
    longest = std::max(longest, std::abs(step_[c]) / size);
  }
  to = from;
  for (int c = linear_; c < count_; ++c) {
    const auto [k, term] = parameters_[c];
    const double step = step_[c] * kLongestStepCells / longest;
    to[k].value(term) += step;
    if (term == kDrift) to[k].frequency -= step * from[k].centre();
  }
  const Timeline& timeline = neighbourhood_.timeline();
  const double fastest = neighbourhood_.local_timeline().fastest_decay;
  const double reach =
      neighbourhood_.bins() == timeline.length ? kInfinity : neighbourhood_.core() + 2;
  double low = neighbourhood_.centre() - reach, high = neighbourhood_.centre() + reach;
  if (timeline.real) {
    low = std::max(low, kNearestImage),
    high = std::min(high, timeline.length / 2.0 - kNearestImage);
  }
  for (Tone& tone : to) {
    if (tone.offset) continue;
    tone.decay = std::clamp(tone.decay, -fastest, fastest);
    const double mean = tone.mean_frequency();
    tone.frequency += std::clamp(mean, low, high) - mean;
  }
}

double LocalFit::fit(Tones& tones, double rival) {
  double cost = project(tones), damping = 0;
  if (!std::isfinite(cost)) return cost;
  add_derivatives(tones, false);
  bool converged = false, current = true;
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    while (!factor(count_, damping)) {
      damping = std::max(10 * damping, 1e-5);
      if (damping > kMostDamping) return kInfinity;
    }
    std::copy_n(pull_.begin(), count_, step_.begin());
    factor_.solve(step_.data());
    double promised = 0;
    for (int c = linear_; c < count_; ++c) promised += step_[c] * pull_[c];
    // Among skirts and humps the noise is as high as what is left.
    converged = promised < kRoughGain * std::max(1.0, square(cost / neighbourhood_.bins()) /
                                                          (1 + cost / neighbourhood_.bins() / 8));
    if (converged) break;
    if (cost - (iteration < 2 ? kOptimism : 3) * promised > rival) return kInfinity;
    move(tones, trial_);
    const double moved = project(trial_);
    current = moved < cost;
    if (current) {
      tones.swap(trial_);
      cost = moved, damping /= 10;
    } else {
      project(tones);
      damping = std::max(10 * damping, 10 * kFirstDamping);
    }
    add_derivatives(tones, false);
  }
  cost -= prior_;
  if (cost > rival || !(converged ? factor(count_, 1e-5) : factor(count_, 1e-3))) return kInfinity;
  for (Tone& tone : tones) tone.converged = converged;
  assess(tones);
  return cost;
}

// For a factored fit.
void LocalFit::assess(Tones& tones) {
  factor_.invert(inverse_);
  const int fitted = count_;
  for (int k = 0; k < static_cast<int>(tones.size()); ++k) {
    Tone& tone = tones[k];
    const int re = fixed_ + 2 * k, im = re + 1;
    const Complex size = tone.amplitude / neighbourhood_.unit();
    tone.noise = neighbourhood_.noise(tone.mean_frequency());
    tone.energy = std::norm(size) * (gram_[re][re] + gram_[im][im]) / 2 * tone.noise;
    const double x = size.real(), y = size.imag(), shared = inverse_[re][im];
    tone.gain = tone.noise *
                (x * x * inverse_[im][im] - 2 * x * y * shared + y * y * inverse_[re][re]) /
                (inverse_[re][re] * inverse_[im][im] - square(shared));
    tone.score = {};
  }
  for (int c = linear_; c < fitted; ++c) {
    Tone& tone = tones[parameters_[c].tone];
    tone.variance[parameters_[c].term] = inverse_[c][c] / (2 * tone.noise);
    if (parameters_[c].term != kDrift) continue;
    const double lever = inverse_[c][c - 1 - tone.decays] / inverse_[c][c];
    tone.surest_time = tone.centre() - lever;
    tone.variance[kFrequency] -= square(lever) * tone.variance[kDrift];
  }
  add_derivatives(tones, true);
  for (int c = fitted; c < count_; ++c) {
    double own = gram_[c][c], pull = pull_[c];
    for (int a = 0; a < fitted; ++a) {
      double absorbed = 0;
      for (int b = 0; b < fitted; ++b) absorbed += inverse_[a][b] * gram_[c][b];
      own -= absorbed * gram_[c][a], pull -= absorbed * pull_[a];
    }
    Tone& tone = tones[parameters_[c].tone];
    if (own > kLeastPivot * gram_[c][c])
      tone.score[parameters_[c].term] = square(pull) / own * tone.noise;
  }
}

}  // namespace ampctls::tones
