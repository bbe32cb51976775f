// The iterative joint estimator (IJE): move all components by a real-valued CTLS step, fit the
// amplitudes again, repeat.
//
// The step minimises damping |dg|^2 + |y - A x - A' diag(x_LS) dg|^2 over real dg and complex x.
// The paper's fixed damping (sigma_w / sigma_grid)^2 suits data of one size only. Here it adapts:
// it is the curvature that the residual adds, which makes convergence quadratic, and after a
// failed step a growing multiple of the diagonal.
#pragma once

#include "fit/projection.hpp"
#include "heuristics.hpp"

namespace ampctls {

struct Fit {
  Support support;
  double cost = std::numeric_limits<double>::infinity();
  bool converged = false;
  int count() const { return static_cast<int>(support.size()); }
};

template <class Atoms>
class Ije {
 public:
  static constexpr int kAxes = Atoms::kAxes;
  using Covariance = std::array<double, 3>;  // at index axis + axis

  Ije(const Problem& problem, const Geometry& geometry, Projection<Atoms>& projection, int most)
      : problem_(problem),
        geometry_(geometry),
        projection_(projection),
        gauss_newton_(most * kAxes, most * kAxes),
        newton_(most * kAxes, most * kAxes),
        work_(most * kAxes, most * kAxes),
        factor_(most * kAxes),
        pull_(most * kAxes),
        step_(most * kAxes),
        moves_(most),
        covariances_(most) {
    trial_.reserve(most + 1);
  }

  // False if the start itself is degenerate. Gives up once it is plain that the cost will stay
  // above `rival`.
  bool refine(Fit& fit, double tolerance, double rival = std::numeric_limits<double>::infinity()) {
    fit.converged = false;
    if (!projection_.fit(fit.support)) return false;
    fit.cost = projection_.cost();
    double damping = 0;
    int collapses = 0;
    bool moved = true, second_order = false;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      if (moved) reduce(fit.support, true);
      const double rounding = projection_.rounding();
      second_order = damping == 0 && factor_.factor(newton_, size(), 1e-12);
      while (!second_order && !factor_damped(damping, 0)) {
        damping = std::max(10 * damping, 1e-9);
        if (damping > kMostDamping) return true;
      }
      const double promised = solve_step();
      const double noise = (fit.cost + rounding) / problem_.freedom(fit.count());
      if (promised <= tolerance * noise * (damping > 1 ? 1 / damping : 1)) {
        fit.converged = collapses == 0 || damping < kFirstDamping;
        return true;
      }
      if (second_order && iteration > 0 && fit.cost - kOptimism * promised > rival) return true;

      take_step(fit.support);
      const bool distinct = projection_.fit(trial_);
      moved = distinct && projection_.cost() <= fit.cost + rounding;
      if (moved) {
        fit.support.swap(trial_);
        fit.cost = projection_.cost();
        damping = damping > kFirstDamping ? damping / 10 : 0;
      } else {
        if (!distinct && ++collapses > kMostCollapses) return true;
        damping = std::max(10 * damping, kFirstDamping);
        if (damping > kMostDamping) return true;
      }
    }
    return true;
  }

  // One step with the paper's fixed damping; empty if it is not defined.
  std::vector<Point> ctls_step(const Support& support, double damping) {
    if (!projection_.fit(support)) return {};
    reduce(support, false);
    if (!factor_damped(0, damping)) return {};
    solve_step();
    return {moves_.begin(), moves_.begin() + support.size()};
  }

  // The Cramer-Rao bound on each position, evaluated at the fit.
  const std::vector<Covariance>& covariances(const Support& support, double noise_power) {
    projection_.fit(support);
    reduce(support, false);
    const bool defined = factor_damped(1e-13, 0);
    const double fill = defined ? 0 : std::numeric_limits<double>::infinity();
    std::fill_n(covariances_.begin(), support.size(), Covariance{fill, 0, fill});
    if (!defined) return covariances_;
    factor_.invert(work_);
    const double scale = problem_.real ? noise_power : noise_power / 2;
    for (int a = 0; a < size(); ++a) {
      for (int b = std::max(a - 1, 0); b < std::min(a + 2, size()); ++b) {
        if (freedoms_[a].component != freedoms_[b].component) continue;
        const Point first = freedoms_[a].direction, second = freedoms_[b].direction;
        Covariance& covariance = covariances_[freedoms_[a].component];
        covariance[0] += scale * work_[a][b] * first[0] * second[0];
        covariance[1] += scale * work_[a][b] * first[0] * second[1];
        covariance[2] += scale * work_[a][b] * first[1] * second[1];
      }
    }
    return covariances_;
  }

 private:
  struct Freedom {
    int component;
    Point direction;
  };
  int size() const { return static_cast<int>(freedoms_.size()); }

  // Restates the gradient and curvature along the directions in which components may move.
  void reduce(const Support& support, bool constrained) {
    projection_.linearise();
    freedoms_.clear();
    for (int k = 0; k < static_cast<int>(support.size()); ++k) {
      if (constrained && support[k].held) continue;
      Point pull{}, directions[2];
      for (int u = 0; u < kAxes; ++u) pull[u] = projection_.pull(k * kAxes + u);
      const int count = problem_.domain.free_directions(support[k].at, constrained ? pull : Point{},
                                                        kAxes, directions);
      for (int n = 0; n < count; ++n) {
        pull_[size()] = pull[0] * directions[n][0] + pull[1] * directions[n][1];
        freedoms_.push_back({k, directions[n]});
      }
    }
    for (int a = 0; a < size(); ++a) {
      for (int b = 0; b <= a; ++b) {
        double first_order = 0, exact = 0;
        for (int u = 0; u < kAxes; ++u) {
          for (int v = 0; v < kAxes; ++v) {
            const double weight = freedoms_[a].direction[u] * freedoms_[b].direction[v];
            const int slot = freedoms_[a].component * kAxes + u;
            const int other = freedoms_[b].component * kAxes + v;
            first_order += weight * projection_.gauss_newton(slot, other);
            exact += weight * projection_.newton(slot, other);
          }
        }
        gauss_newton_[a][b] = first_order;
        newton_[a][b] = exact;
      }
    }
  }

  bool factor_damped(double relative, double absolute) {
    for (int a = 0; a < size(); ++a) {
      std::copy_n(gauss_newton_[a], a, work_[a]);
      // The least double keeps a component of zero amplitude from stopping the others.
      work_[a][a] = std::abs(gauss_newton_[a][a]) * (1 + relative) + absolute + 1e-300;
    }
    return factor_.factor(work_, size(), 1e-14);
  }

  // Fills moves_; returns the fall in cost that the step promises.
  double solve_step() {
    std::copy_n(pull_.begin(), size(), step_.begin());
    factor_.solve(step_.data());
    std::fill(moves_.begin(), moves_.end(), Point{});
    double promised = 0;
    for (int a = 0; a < size(); ++a) {
      promised += step_[a] * pull_[a];
      for (int u = 0; u < kAxes; ++u) {
        moves_[freedoms_[a].component][u] += step_[a] * freedoms_[a].direction[u];
      }
    }
    return promised;
  }

  void take_step(const Support& from) {
    double longest = kLongestStepCells;
    for (std::size_t k = 0; k < from.size(); ++k) {
      longest = std::max(longest, geometry_.cells(moves_[k]));
    }
    const double share = kLongestStepCells / longest;
    trial_ = from;
    for (std::size_t k = 0; k < from.size(); ++k) {
      trial_[k].at = problem_.domain.nearest(
          {from[k].at[0] + share * moves_[k][0], from[k].at[1] + share * moves_[k][1]});
    }
  }

  const Problem& problem_;
  const Geometry& geometry_;
  Projection<Atoms>& projection_;
  std::vector<Freedom> freedoms_;
  SmallMatrix<double> gauss_newton_, newton_, work_;
  Cholesky<double> factor_;
  std::vector<double> pull_, step_;
  std::vector<Point> moves_;
  std::vector<Covariance> covariances_;
  Support trial_;
};

}  // namespace ampctls
