#include "tones/wander.hpp"

#include <Eigen/Core>

#include "kernels/kernels.hpp"
#include "tones/tone_heuristics.hpp"

namespace ampctls::tones {
namespace {

constexpr int kMostModes = 64;
constexpr double kSinglePrecision = 1e-5;
// Powers of the second mode that are tried: from half of the noise's up to 1e14 times it.
constexpr int kStrengths = 48;
constexpr std::array<Walk, 5> kForms{{{0, 2, 0}, {0, 4, 0}, {0, 2, 8}, {0, 2, 25}, {0, 2, 1000}}};
constexpr int kWalks = kStrengths * kForms.size();

// For each form and strength: the share of each mode that is the walk's, and the cost of the modes
// up to it.
struct Table {
  Eigen::MatrixXd shares{kWalks, kMostModes}, costs{kWalks, kMostModes};

  static Walk walk(int row) {
    Walk walk = kForms[row % kForms.size()];
    walk.second = std::ldexp(0.5, row / kForms.size());
    return walk;
  }

  Table() {
    for (int row = 0; row < kWalks; ++row) {
      double cost = walk(row).knee > 0 ? kKneeCharge : 0;
      for (int k = 0; k < kMostModes; ++k) {
        const double power = walk(row).at(k + 1);
        shares(row, k) = power / (1 + power);
        costs(row, k) = cost += std::log1p(power) / 2;
      }
    }
  }
};

Walk likeliest(const std::vector<double>& energies, double noise_power, bool first_is_absorbed) {
  static const Table table;
  const int count = static_cast<int>(energies.size());
  // No mode has far more than the highest energy, which spares most of the table.
  const double highest = *std::max_element(energies.begin(), energies.end()) / noise_power;
  if (!(highest > 1)) return {};
  const int strengths = static_cast<int>(std::min<double>(std::log2(highest) + 8, kStrengths));
  const int rows = strengths * kForms.size();
  const Eigen::Map<const Eigen::VectorXd> modes(energies.data(), count);
  Eigen::VectorXd evidence = table.shares.topLeftCorner(rows, count) * modes / noise_power -
                             table.costs.col(count - 1).head(rows);
  for (int row = 0; row < rows && first_is_absorbed; ++row) {
    evidence[row] += table.costs(row, 0) - (kForms[row % kForms.size()].knee > 0) * kKneeCharge;
  }
  int row = 0;
  const double best = evidence.maxCoeff(&row);
  if (!(best > kWanderSuspected)) return {};
  Walk walk = Table::walk(row);
  walk.evidence = best;
  return walk;
}

}  // namespace

double Walk::at(double mode) const {
  const double ratio = (4 + square(knee)) / (square(std::max(mode, 1.0)) + square(knee));
  return second * ratio * (exponent == 4 ? std::min(ratio, 1.0) : 1);
}

Wander Wander::of(const Modes& modes, double noise_power) {
  if (modes.amplitude.empty()) return {};
  return {likeliest(modes.amplitude, noise_power, false),
          likeliest(modes.phase, noise_power, true)};
}

double Wander::gain() const {
  const auto [lesser, greater] = std::minmax(amplitude.evidence, phase.evidence);
  return std::max(0.0, greater - kWanderCharge + std::max(0.0, lesser - kSecondWanderCharge));
}

bool Wander::is_slow() const {
  return gain() > 0 && (amplitude.evidence > phase.evidence ? amplitude : phase).knee < kSlowModes;
}

double Wander::skirt(double bins) const {
  return (amplitude.at(2 * bins) + phase.at(2 * bins)) / 2;
}

ModeFinder::ModeFinder(const Timeline& timeline)
    : timeline_(timeline), carrier_(timeline.length(), 1) {
  fft_.resize(2 * timeline.length());
  const int modes = std::min<int>(kMostModes, timeline.length() / timeline.sides() / 2);
  for (int k = 1; k <= modes; ++k) {
    half_samples_.push_back(std::polar(1.0, -kPi * k / (2 * timeline.length())));
  }
}

Modes ModeFinder::find(const Tone& tone, double anchor, Planar left, Window window, bool add_up) {
  const int length = timeline_.length();
  Tone steady = Tone::at(tone.frequency);
  steady.drift = tone.drift;
  const Planar carrier = carrier_[0];
  timeline_.draw(steady, carrier);
  const double size = std::sqrt(std::max(kernels::energy(left, timeline_.stride()), 1e-200));
  const Complex turn = std::polar(1 / size, -std::arg(tone.amplitude));
  const double* weights = timeline_.weights(window);
  for (int m = 0; m < length; ++m) {
    const double root = add_up && window == Window::tapered ? std::sqrt(weights[m]) : weights[m];
    fft_.input()[m] = std::complex<float>(std::conj(carrier[m]) * left[m] * turn * root);
  }
  const std::complex<float>* spectrum = fft_.run();
  Modes modes;
  int count = static_cast<int>(half_samples_.size());
  modes.error = kSinglePrecision;
  if (timeline_.real()) {
    const double clearance = std::min(anchor, length / 2.0 - anchor);
    count = std::clamp(static_cast<int>(2 * clearance), 2, count);
    modes.error = 1 / std::max(1.0, clearance);
  }
  for (int k = 1; k <= count; ++k) {
    const Complex shift = half_samples_[k - 1];
    const Complex sum =
        shift * Complex(spectrum[k]) + std::conj(shift) * Complex(spectrum[2 * length - k]);
    modes.amplitude.push_back(square(sum.real() * size) / (2 * length));
    modes.phase.push_back(square(sum.imag() * size) / (2 * length));
  }
  return modes;
}

}  // namespace ampctls::tones
