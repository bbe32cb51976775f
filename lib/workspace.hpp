// Everything one thread needs to solve one row after another without allocating.
#pragma once

#include "detector.hpp"
#include "ije.hpp"
#include "search.hpp"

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
        ije(problem, geometry, projection, most) {}
  Workspace(const Workspace&) = delete;

  void set_phase(const double* phase) {
    geometry.assign(phase);
    search.plan();
    detector.measure(geometry);
  }

  bool load(Samples samples) {
    projection.forget();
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

  // With so few samples every lobe overlaps every other, and no shortcut is safe or needed.
  bool few_samples() const { return problem.length <= 16; }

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
};

}  // namespace ampctls
