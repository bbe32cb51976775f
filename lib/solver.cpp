#include "solver.hpp"

#include <atomic>
#include <stdexcept>

#include "interruption.hpp"
#include "policy/misfit.hpp"
#include "policy/pursuit.hpp"
#include "report.hpp"
#include "tones/engine.hpp"
#include "workers.hpp"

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

template <class Atoms>
class EngineFor final : public Engine {
 public:
  EngineFor(const Problem& problem, const Options& options, const Batch& batch)
      // An exchange needs room for one component more.
      : work_(problem,
              options.count + (!options.choose_count && problem.freedom(options.count + 1) > 0)),
        options_(options),
        report_(work_, options, batch.first_row.covariance),
        pursuit_(work_, options) {
    if (!batch.phase_each_row) work_.set_phase(batch.phase);
  }

  void solve(const Batch& batch, std::size_t row, const Results& results) override {
    const Problem& problem = work_.problem;
    report_.write_to(results);
    note_work(problem.length * problem.snapshots);
    if (batch.phase_each_row) work_.set_phase(batch.phase + row * problem.length * problem.axes);
    if (!work_.load(batch.row(problem, row))) return report_.write_invalid(row);
    Fit& fit = pursuit_.run();
    report_.write(row, fit, is_misfit(work_, options_, fit));
  }

 private:
  Workspace<Atoms> work_;
  const Options& options_;
  Report<Atoms> report_;
  Pursuit<Atoms> pursuit_;
};

std::unique_ptr<Engine> make_engine(const Problem& problem, const Options& options,
                                    const Batch& batch) {
  if (auto engine = tones::make_engine(problem, options, batch)) return engine;
  return with_atoms(problem, batch, [&](auto family) -> std::unique_ptr<Engine> {
    return std::make_unique<EngineFor<typename decltype(family)::Atoms>>(problem, options, batch);
  });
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

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

}  // namespace

Samples Batch::row(const Problem& problem, std::size_t index) const {
  Samples samples = first_row;
  const std::size_t width = samples.covariance ? problem.length : problem.snapshots;
  const std::size_t bytes = samples.single_precision ? sizeof(Complex) / 2 : sizeof(Complex);
  samples.values =
      static_cast<const char*>(samples.values) + index * width * problem.length * bytes;
  return samples;
}

void Results::pad(const Problem& problem, std::size_t row, int found, int each) const {
  const std::size_t first = row * width + found, spare = width - found;
  const int covariances = 2 * problem.axes - 1;
  std::fill_n(position + first * problem.axes, spare * problem.axes, kNan);
  std::fill_n(covariance + first * covariances, spare * covariances, kNan);
  std::fill_n(amplitude + first * each, spare * each, Complex(kNan, kNan));
  for (double* part : {magnitude, snr}) std::fill_n(part + first, spare, kNan);
  for (double* part : envelope) std::fill_n(part + first, spare, kNan);
}

void Results::write_invalid(const Problem& problem, std::size_t row, int each) const {
  count[row] = 0;
  noise_power[row] = residual_power[row] = kNan;
  converged[row] = misfit[row] = valid[row] = false;
  pad(problem, row, 0, each);
}

void solve(const Problem& problem, const Options& options, const Batch& batch, int threads,
           const Results& results, const std::function<void()>& poll, Engines* kept) {
  check(problem, options.count);
  if (batch.rows == 0) return;
  const std::size_t workers = std::clamp<std::size_t>(threads, 1, batch.rows);
  const std::size_t share = std::max<std::size_t>(1, batch.rows / (16 * workers));
  Engines own;
  Engines& engines = kept ? *kept : own;
  if (engines.size() < workers) engines.resize(workers);
  std::atomic<std::size_t> next{0};
  const auto run = [&](std::size_t worker) {
    // One that is interrupted is left in mid-fit, and is not kept.
    std::unique_ptr<Engine> engine = std::move(engines[worker]);
    if (!engine) engine = make_engine(problem, options, batch);
    for (std::size_t first; (first = next.fetch_add(share)) < batch.rows;) {
      for (std::size_t row = first; row < std::min(first + share, batch.rows); ++row) {
        engine->solve(batch, row, results);
      }
    }
    engines[worker] = std::move(engine);
  };
  run_workers(workers, poll, run);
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
