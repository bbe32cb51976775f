// Everything one thread needs to solve one row after another without allocating.
#pragma once

#include "fit/ije.hpp"
#include "search/detector.hpp"
#include "search/search.hpp"

namespace ampctls {

template <class Atoms>
struct Workspace {
  Workspace(const Problem& problem, int most)
      : problem(problem),
        most(most),
        geometry(problem),
        snapshot(problem),
        search(problem, geometry),
        detector(problem, most),
        projection(problem, geometry, snapshot, most),
        ije(problem, geometry, projection, most),
        scratch(problem.length, 1) {}
  Workspace(const Workspace&) = delete;

  // Fits are swapped with each other, so each needs the room of the largest.
  void reserve(std::initializer_list<Fit*> fits) const {
    for (Fit* fit : fits) fit->support.reserve(most + 1);
  }

  void set_phase(const double* phase) {
    geometry.assign(phase);
    search.plan();
    detector.measure(geometry);
  }

  // Call when the snapshot has changed.
  void forget() {
    projection.forget();
    has_twins = false;
  }

  bool load(Samples samples) {
    forget();
    return snapshot.load(samples);
  }

  // Replaces the fit's cost by the exact energy of its residual, and returns it.
  double measure(Fit& fit) {
    projection.fit(fit.support);
    return fit.cost = projection.form_residual();
  }

  const std::vector<Peak>& residual_peaks(Fit& fit, int wanted, double share) {
    measure(fit);
    return search.peaks(projection.residual(), snapshot.columns(), fit.cost, wanted, share);
  }

  Projection<Atoms>& linearised(const Fit& fit) {
    projection.fit(fit.support);
    projection.linearise();
    return projection;
  }

  // Cells from a place to the nearest atom of the last projection, other than `except`.
  double clearance(Point at, int except = -1) const {
    double nearest = std::numeric_limits<double>::infinity();
    for (int i = 0; i < projection.size(); ++i) {
      if (i != except) nearest = std::min(nearest, geometry.distance(at, projection.place(i)));
    }
    return nearest;
  }

  // How alike two places' atoms are, from 0 to 1.
  double coherence(Point first, Point second) {
    const Planar product = scratch[0];
    const Point gap{first[0] - second[0], first[1] - second[1]};
    kernels::atom(geometry.column(0), geometry.column(1), gap, scratch.stride(), product);
    Complex sum = 0;
    for (int m = 0; m < problem.length; ++m) sum += product[m];
    return std::abs(sum) / problem.length;
  }

  bool many_snapshots() const { return problem.snapshots >= kManySnapshots; }

  // Whether the residual's covariance is as round as that of white noise. The statistic is its
  // purity, whose mean and variance under noise are known exactly.
  bool residual_is_white(Fit& fit, double deviations = kWhiteDeviations) {
    const double energy = measure(fit);
    const double rows = problem.length - problem.atoms_for(fit.count());
    if (rows < 2 || !(energy > 0)) return true;
    const double purity = residual_purity(energy);
    const double columns = problem.snapshots, size = rows * columns;
    const double mean = (rows + columns + problem.real) / (size + 1 + problem.real);
    const double variance = (problem.real ? 4 : 2) * (square(rows) - 1) * (square(columns) - 1) /
                            (square(size + 1) * (size + 2) * (size + 3));
    return purity < mean + deviations * std::sqrt(variance);
  }

  // The sum of the squared shares that the measured residual's eigenvalues have of its energy.
  double residual_purity(double energy) const {
    const PlanarColumns& residual = projection.residual();
    double purity = 0;
    for (int i = 0; i < snapshot.columns(); ++i) {
      for (int j = 0; j <= i; ++j) {
        const Complex product = kernels::inner(residual[i], residual[j], residual.stride());
        purity += std::norm(product / energy) * (i == j ? 1 : 2);
      }
    }
    return purity;
  }

  // No further component gains more than the largest of those, which their spread bounds.
  double most_to_gain(Fit& fit) {
    const double energy = measure(fit), rows = problem.length - problem.atoms_for(fit.count());
    const double spread = std::max(residual_purity(energy) - 1 / rows, 0.0);
    return energy * (1 / rows + std::sqrt(spread * (rows - 1) / rows));
  }

  // Whether a small array's fit has left only noise, and so cannot be a wrong one.
  bool is_finished(Fit& fit) {
    if (!few_samples() || problem.length - fit.count() < 3 ||
        fit.cost > kFinishedShare * snapshot.energy()) {
      return false;
    }
    if (problem.snapshots >= kTellingSnapshots) {
      return residual_is_white(fit) && has_separate_signals(fit);
    }
    // As many independent columns as components have only one fit.
    return fit.count() > 1 && fit.count() == problem.snapshots && detector.knows_noise() &&
           fit.cost < detector.noise_power() * problem.freedom(fit.count());
  }

  // For a measured fit. Coherent sources have wrong fits that leave too little to show as colour.
  bool has_separate_signals(const Fit& fit) const {
    for (int i = 0; i < fit.count(); ++i) {
      double shared = 0;
      for (int j = 0; j < fit.count(); ++j) {
        const double powers = std::real(projection.coherence(i, i) * projection.coherence(j, j));
        if (j != i) shared += std::norm(projection.coherence(i, j)) / powers;
      }
      if (!(shared < kMostSharedSignal)) return false;
    }
    return true;
  }

  bool few_samples() const { return problem.length <= kFewSamples; }

  // Sidelobes are low and fall off, so separate strong peaks are separate components.
  bool clean_spectrum() const { return geometry.evenly_spaced() && !few_samples(); }

  const Problem& problem;
  const int most;  // components that there is room for
  Geometry geometry;
  Snapshot snapshot;
  Search search;
  Detector detector;
  Projection<Atoms> projection;
  Ije<Atoms> ije;
  PlanarColumns scratch;
  bool has_twins = false;  // the search has met a sidelobe nearly as high as its main lobe
};

}  // namespace ampctls
