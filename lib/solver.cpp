#include "solver.hpp"

#include <atomic>
#include <future>
#include <stdexcept>

#include "inspection.hpp"
#include "policy/pursuit.hpp"
#include "report.hpp"

namespace ampctls {
namespace {

template <class T>
struct Family {
  using Atoms = T;
};

// Calls `action` with the family of atoms that suits the batch.
template <class Action>
auto with_atoms(const Problem& problem, const Batch& batch, Action action) {
  if (problem.axes == 2) return action(Family<StoredAtoms<2>>{});
  if (!batch.phase_each_row && is_evenly_spaced(batch.phase, problem.length, problem.axes)) {
    return action(Family<ToneAtoms>{});
  }
  return action(Family<StoredAtoms<1>>{});
}

Samples row_of(const Problem& problem, const Batch& batch, std::size_t row) {
  Samples samples = batch.first_row;
  const std::size_t width = samples.covariance ? problem.length : problem.snapshots;
  const std::size_t bytes = samples.single_precision ? sizeof(Complex) / 2 : sizeof(Complex);
  samples.values = static_cast<const char*>(samples.values) + row * width * problem.length * bytes;
  return samples;
}

template <class Atoms>
void solve_rows(const Problem& problem, const Options& options, const Batch& batch,
                const Results& results, std::atomic<std::size_t>& next, std::size_t share) {
  // An exchange needs room for one component more.
  const bool spare = !options.choose_count && problem.freedom(options.count + 1) > 0;
  Workspace<Atoms> work(problem, options.count + spare);
  Report<Atoms> report(work, options, results, batch.first_row.covariance);
  const bool of_tones = problem.span > 0 && !batch.phase_each_row && !batch.first_row.covariance;
  Inspection<Atoms> inspection(work, options, of_tones ? batch.phase : nullptr);
  Pursuit<Atoms> pursuit(work, options, [&](Fit& fit) { return inspection.is_hopeless(fit); });
  if (!batch.phase_each_row) work.set_phase(batch.phase);
  for (std::size_t first; (first = next.fetch_add(share)) < batch.rows;) {
    for (std::size_t row = first; row < std::min(first + share, batch.rows); ++row) {
      if (batch.phase_each_row) work.set_phase(batch.phase + row * problem.length * problem.axes);
      if (!work.load(row_of(problem, batch, row))) {
        report.write_invalid(row);
        continue;
      }
      Fit& fit = pursuit.run();
      const tones::Verdict verdict = inspection.judge(fit);
      if (verdict.findings) {
        report.write(row, *verdict.findings);
      } else {
        report.write(row, fit, verdict.misfit);
      }
    }
  }
}

void check(const Problem& problem, int count) {
  if (problem.length < 2 || problem.snapshots < 1 || problem.axes < 1 || problem.axes > 2) {
    throw std::invalid_argument("need length >= 2, snapshots >= 1 and one or two axes");
  }
  if (count < 0 || problem.freedom(count) <= 0) {
    throw std::invalid_argument("count leaves no degree of freedom in the residual");
  }
  if (problem.span > 0 && problem.axes != 1) throw std::invalid_argument("tones have one axis");
  const Domain& domain = problem.domain;
  if (!(domain.low[0] < domain.high[0] && domain.low[1] <= domain.high[1])) {
    throw std::invalid_argument("the domain is empty");
  }
}

}  // namespace

void solve(const Problem& problem, const Options& options, const Batch& batch, int threads,
           const Results& results) {
  check(problem, options.count);
  if (batch.rows == 0) return;
  const std::size_t workers = std::clamp<std::size_t>(threads, 1, batch.rows);
  const std::size_t share = std::max<std::size_t>(1, batch.rows / (16 * workers));
  std::atomic<std::size_t> next{0};
  with_atoms(problem, batch, [&](auto family) {
    const auto run = [&] {
      solve_rows<typename decltype(family)::Atoms>(problem, options, batch, results, next, share);
    };
    std::vector<std::future<void>> others;
    for (std::size_t n = 1; n < workers; ++n) others.push_back(std::async(std::launch::async, run));
    run();
    for (auto& other : others) other.get();
  });
}

std::vector<Point> ctls_step(const Problem& problem, const Batch& batch,
                             const std::vector<Point>& places, double damping) {
  Support support;
  for (const Point& at : places) support.push_back({at});
  check(problem, static_cast<int>(support.size()));
  return with_atoms(problem, batch, [&](auto family) {
    Workspace<typename decltype(family)::Atoms> work(problem, static_cast<int>(support.size()));
    work.set_phase(batch.phase);
    if (!work.load(batch.first_row)) throw std::invalid_argument("the samples are not finite");
    return work.ije.ctls_step(support, damping * square(work.snapshot.scale()));
  });
}

}  // namespace ampctls
