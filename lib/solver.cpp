#include "solver.hpp"

#include <atomic>
#include <future>
#include <stdexcept>

#include "inspection.hpp"
#include "interruption.hpp"
#include "policy/clear_tones.hpp"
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
class EngineFor final : public Engine {
 public:
  EngineFor(const Problem& problem, const Options& options, const Batch& batch)
      // An exchange needs room for one component more.
      : work_(problem,
              options.count + (!options.choose_count && problem.freedom(options.count + 1) > 0)),
        report_(work_, options, batch.first_row.covariance),
        inspection_(work_, options, holds_tones(problem, batch) ? batch.phase : nullptr),
        pursuit_(work_, options, [this](Fit& fit) { return inspection_.is_hopeless(fit); }) {
    if (!batch.phase_each_row) work_.set_phase(batch.phase);
    if constexpr (std::is_same_v<Atoms, ToneAtoms>) {
      if (holds_tones(problem, batch) && ClearTones::suits(problem, options))
        clear_.emplace(work_, options);
    }
  }

  void solve(const Batch& batch, std::size_t row, const Results& results) override {
    const Problem& problem = work_.problem;
    report_.write_to(results);
    note_work(problem.length * problem.snapshots);
    if (batch.phase_each_row) work_.set_phase(batch.phase + row * problem.length * problem.axes);
    if (!work_.load(row_of(problem, batch, row))) return report_.write_invalid(row);
    Fit* clear = clear_ ? clear_->run() : nullptr;
    if (clear && clear_->needs_no_review()) return report_.write(row, *clear, false);
    Fit& fit = clear ? *clear : pursuit_.run();
    const tones::Verdict verdict = inspection_.judge(fit);
    if (verdict.findings) return report_.write(row, *verdict.findings);
    report_.write(row, fit, verdict.misfit);
  }

 private:
  static bool holds_tones(const Problem& problem, const Batch& batch) {
    return problem.span > 0 && !batch.phase_each_row && !batch.first_row.covariance;
  }

  Workspace<Atoms> work_;
  Report<Atoms> report_;
  Inspection<Atoms> inspection_;
  Pursuit<Atoms> pursuit_;
  std::optional<ClearTones> clear_;
};

std::unique_ptr<Engine> make_engine(const Problem& problem, const Options& options,
                                    const Batch& batch) {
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

}  // namespace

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
  std::atomic<bool> stop{false};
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
  std::vector<std::future<void>> others;
  Watch watch(stop, &poll);
  try {
    for (std::size_t worker = 1; worker < workers; ++worker) {
      others.push_back(std::async(std::launch::async, [&, worker] {
        const Watch follows(stop, nullptr);
        run(worker);
      }));
    }
    run(0);
    for (auto& other : others) {
      while (other.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
        watch.check();
      other.get();
    }
  } catch (...) {
    stop = true;
    throw;
  }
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
