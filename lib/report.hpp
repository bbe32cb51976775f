// Writes a finished fit into the caller's arrays.
#pragma once

#include <numeric>

#include "policy/workspace.hpp"
#include "solver.hpp"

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

  void write_invalid(std::size_t row) { out_.write_invalid(work_.problem, row, amplitudes_each_); }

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
    out_.pad(problem, row, fit.count(), amplitudes_each_);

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

  // A real tone's amplitude is shared between its atom and the mirror image.
  double sides() const { return work_.problem.real ? 2 : 1; }

  // With an amplitude fitted to every snapshot, part of the fitted power is noise, and the
  // estimate's variance exceeds the bound by the square of that overstatement.
  double noise_in_amplitude(int k, double noise) const {
    if (work_.problem.snapshots == 1) return 1;
    const double share = (work_.problem.snapshots - 1) * noise *
                         std::real(work_.projection.inverse_gram(k, k)) / work_.projection.power(k);
    // So many snapshots measure the noise's share to about one over their root.
    const double least = std::min(0.1, 1 / std::sqrt(work_.problem.snapshots));
    return 1 / square(std::max(1 - share, least));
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

  Workspace<Atoms>& work_;
  const Options& options_;
  Results out_{};
  int amplitudes_each_;
  PlanarColumns atom_;
  std::vector<int> order_;
  std::vector<Complex> weights_;
};

}  // namespace ampctls
