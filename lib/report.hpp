// Writes a finished fit into the caller's arrays.
#pragma once

#include <numeric>

#include "policy/workspace.hpp"
#include "solver.hpp"
#include "tones/review.hpp"

namespace ampctls {

template <class Atoms>
class Report {
 public:
  Report(Workspace<Atoms>& work, const Options& options, bool covariance)
      : work_(work),
        options_(options),
        amplitudes_each_(covariance ? 1 : work.problem.snapshots),
        atom_(work.problem.length, 1) {}

  void write_to(const Results& results) { out_ = results; }

  void write_invalid(std::size_t row) {
    out_.count[row] = 0;
    out_.noise_power[row] = out_.residual_power[row] = kNan;
    out_.converged[row] = out_.misfit[row] = out_.valid[row] = false;
    pad(row, 0);
  }

  void write(std::size_t row, const tones::Findings& findings) {
    const double scale = work_.snapshot.scale(), span = work_.problem.span;
    const int count = static_cast<int>(findings.tones.size());
    out_.count[row] = count;
    out_.noise_power[row] = options_.noise_power.value_or(findings.noise_power / scale / scale);
    out_.residual_power[row] = findings.residual_power / scale / scale;
    out_.converged[row] = findings.converged;
    out_.misfit[row] = findings.misfit;
    out_.valid[row] = true;
    pad(row, count);
    const double first = -(span - 1) / 2 / span;
    for (int rank = 0; rank < count; ++rank) {
      const tones::Tone& tone = findings.tones[rank];
      const std::size_t slot = row * out_.width + rank;
      const double turns = (tone.frequency + tone.drift * first / 2) * first;
      out_.amplitude[slot] = tone.amplitude * std::polar(std::exp(-tone.decay * first) / scale,
                                                         kTwoPi * (turns - std::rint(turns)));
      out_.magnitude[slot] = std::abs(out_.amplitude[slot]);
      out_.snr[slot] = tone.power / tone.floor.power;
      out_.position[slot] = tone.frequency / span;
      out_.covariance[slot] = tone.frequency_variance / square(span);
      out_.envelope[0][slot] = tone.drift / square(span);
      out_.envelope[1][slot] = tone.decay / span;
      out_.envelope[2][slot] = tone.drift_variance / square(square(span));
      out_.envelope[3][slot] = tone.decay_variance / square(span);
    }
  }

  void write(std::size_t row, const Fit& fit, bool misfit) {
    const Problem& problem = work_.problem;
    const double scale = work_.snapshot.scale();
    const double noise = options_.noise_power ? *options_.noise_power * scale * scale
                                              : problem.noise_from(fit.cost, fit.count());
    out_.count[row] = fit.count();
    out_.noise_power[row] = options_.noise_power.value_or(noise / scale / scale);
    out_.residual_power[row] = fit.cost / problem.length / problem.snapshots / scale / scale;
    out_.converged[row] = fit.converged;
    out_.misfit[row] = misfit;
    out_.valid[row] = true;
    pad(row, fit.count());

    const auto& covariances = work_.ije.covariances(fit.support, noise);
    const auto& projection = work_.projection;
    order_.resize(fit.count());
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(),
              [&](int a, int b) { return projection.power(a) > projection.power(b); });
    weights_.clear();
    for (int rank = 0; rank < fit.count(); ++rank) {
      const int k = order_[rank];
      const std::size_t slot = row * out_.width + rank;
      const double power = projection.power(k) / problem.snapshots;
      out_.magnitude[slot] = std::sqrt(power) * sides() / scale;
      out_.snr[slot] = power * sides() / noise;
      std::copy_n(problem.domain.wrapped(fit.support[k].at).begin(), kAxes,
                  out_.position + slot * kAxes);
      const double widening = noise_in_amplitude(k, noise);
      for (int u = 0; u < kCovariances; ++u) {
        out_.covariance[slot * kCovariances + u] = covariances[k][u] * widening;
      }
      for (double* part : out_.envelope) part[slot] = 0;
      write_amplitude(slot, k);
    }
    if (!weights_.empty()) {
      work_.snapshot.combine(weights_.data(), fit.count(),
                             out_.amplitude + row * out_.width * amplitudes_each_);
    }
  }

 private:
  static constexpr int kAxes = Atoms::kAxes, kCovariances = 2 * kAxes - 1;
  static constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

  // A real tone's amplitude is shared between its atom and the mirror image.
  double sides() const { return work_.problem.real ? 2 : 1; }

  // With an amplitude fitted to every snapshot, part of the fitted power is noise, and the
  // estimate's variance exceeds the bound by the square of that overstatement.
  double noise_in_amplitude(int k, double noise) const {
    if (work_.problem.snapshots == 1) return 1;
    const double share = (work_.problem.snapshots - 1) * noise *
                         std::real(work_.projection.inverse_gram(k, k)) / work_.projection.power(k);
    return 1 / square(1 - std::min(0.9, share));
  }

  void write_amplitude(std::size_t slot, int k) {
    const auto& projection = work_.projection;
    const Snapshot& snapshot = work_.snapshot;
    Complex* amplitudes = out_.amplitude + slot * amplitudes_each_;
    if (!snapshot.has_phases()) {
      *amplitudes = out_.magnitude[slot];
      return;
    }
    const Point at = projection.place(k);
    const double turns = work_.geometry.mean(0) * at[0] + work_.geometry.mean(1) * at[1];
    const Complex uncentre = std::polar(sides(), kTwoPi * (std::rint(turns) - turns));
    if (!snapshot.compressed()) {
      for (int c = 0; c < amplitudes_each_; ++c) {
        amplitudes[c] = projection.amplitude(k, c) * uncentre / snapshot.scale();
      }
      return;
    }
    // Row k of the atoms' pseudo-inverse, to be applied to the original snapshots.
    atom_[0].clear(0, atom_.stride());
    for (int i = 0; i < projection.size(); ++i) {
      projection.atoms().add(i, projection.inverse_gram(i, k), atom_[0]);
    }
    for (int m = 0; m < work_.problem.length; ++m) {
      weights_.push_back(std::conj(atom_[0][m]) * uncentre);
    }
  }

  void pad(std::size_t row, int count) {
    const std::size_t first = row * out_.width + count, spare = out_.width - count;
    std::fill_n(out_.position + first * kAxes, spare * kAxes, kNan);
    std::fill_n(out_.covariance + first * kCovariances, spare * kCovariances, kNan);
    std::fill_n(out_.amplitude + first * amplitudes_each_, spare * amplitudes_each_,
                Complex(kNan, kNan));
    std::fill_n(out_.magnitude + first, spare, kNan);
    for (double* part : out_.envelope) std::fill_n(part + first, spare, kNan);
    std::fill_n(out_.snr + first, spare, kNan);
  }

  Workspace<Atoms>& work_;
  const Options& options_;
  Results out_{};
  int amplitudes_each_;
  PlanarColumns atom_;
  std::vector<int> order_;
  std::vector<Complex> weights_;
};

}  // namespace ampctls
