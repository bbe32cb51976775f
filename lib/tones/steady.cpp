#include "tones/steady.hpp"

#include <numeric>

#include "policy/pursuit.hpp"

namespace ampctls::tones {
namespace {

std::vector<double> even_times(int length) {
  std::vector<double> times(length);
  std::iota(times.begin(), times.end(), 0.0);
  return times;
}

// Gives the joint tones what the fit says of them; its components are in their order.
void describe(const Problem& problem, Projection<ToneAtoms>& projection, Ije<ToneAtoms>& ije,
              const Fit& fit, Tones& tones) {
  const auto& covariances = ije.covariances(fit.support, 1);
  const double sides = problem.real ? 2 : 1;
  int k = 0;
  for (Tone& tone : tones) {
    if (tone.offset) tone.amplitude = projection.amplitude(projection.size() - 1, 0);
    if (tone.offset || !tone.joint) continue;
    tone.frequency = fit.support[k].at[0] * problem.length;
    tone.amplitude = projection.amplitude(k, 0);
    tone.energy = std::norm(tone.amplitude) * problem.length;
    tone.gain = projection.worth(k) / sides;
    tone.variance[kFrequency] = covariances[k][0] * square(problem.length);
    const double either = projection.largest_misfit(k);
    tone.score = {projection.misfit(k) / sides, either, either};
    tone.converged = fit.converged;
    ++k;
  }
}

}  // namespace

Problem whole_spectrum(const Problem& problem) {
  Problem whole = problem;
  whole.length = problem.span;
  if (!problem.has_band) return whole;
  whole.has_band = false;
  // A band of real samples may lie in any half of a period.
  const double zone = std::floor(problem.domain.low[0] + problem.domain.high[0]) / 2;
  const double margin = kNearestImage / whole.length;
  whole.domain = problem.real
                     ? Domain{Shape::box, {zone + margin, 0}, {zone + 0.5 - margin, 0}, false}
                     : Domain{Shape::box, {-0.5, 0}, {0.5, 0}, true};
  return whole;
}

struct JointFit::Parts {
  Parts(const Problem& given, int most)
      : problem(given),
        geometry(problem),
        snapshot(problem),
        projection(problem, geometry, snapshot, most),
        ije(problem, geometry, projection, most) {
    geometry.assign(even_times(problem.length).data());
    fit.support.reserve(most);
  }

  Problem problem;
  Geometry geometry;
  Snapshot snapshot;
  Projection<ToneAtoms> projection;
  Ije<ToneAtoms> ije;
  Fit fit;
};

JointFit::JointFit(const Problem& problem, int most) : parts_(new Parts(problem, most)) {}
JointFit::~JointFit() = default;

Snapshot& JointFit::snapshot() { return parts_->snapshot; }

bool JointFit::fit(Tones& tones, Planar& residual, double& energy) {
  auto& [problem, geometry, snapshot, projection, ije, fit] = *parts_;
  fit.support.clear();
  for (const Tone& tone : tones) {
    if (tone.offset || !tone.joint) continue;
    fit.support.push_back(
        {problem.domain.nearest({tone.frequency / problem.length, 0}), tone.held});
  }
  projection.forget();
  if (!ije.refine(fit, 2 * kFinalGain)) return false;
  describe(problem, projection, ije, fit, tones);
  energy = projection.form_residual();
  residual = projection.residual()[0];
  return true;
}

struct JointPursuit::Parts {
  Parts(const Problem& given, const Options& settings)
      : problem(given),
        options(settings),
        // An exchange needs room for one component more.
        work(problem,
             options.count + (!options.choose_count && problem.freedom(options.count + 1) > 0)),
        pursuit(work, options) {
    work.set_phase(even_times(problem.length).data());
  }

  Problem problem;
  Options options;
  Workspace<ToneAtoms> work;
  Pursuit<ToneAtoms> pursuit;
};

JointPursuit::JointPursuit(const Problem& problem, const Options& options)
    : parts_(new Parts(problem, options)) {}
JointPursuit::~JointPursuit() = default;

void JointPursuit::run(Planar samples, int most, std::optional<double> noise_power, Tones& tones) {
  auto& [problem, options, work, pursuit] = *parts_;
  options.count = most, options.noise_power = noise_power;
  std::copy_n(samples.re, problem.length, work.snapshot[0].re);
  std::copy_n(samples.im, problem.length, work.snapshot[0].im);
  work.snapshot.recount();
  work.forget();
  const Fit& fit = pursuit.run();
  tones.assign(fit.count() + problem.fit_dc, Tone());
  if (problem.fit_dc) tones.back().offset = true;
  describe(problem, work.projection, work.ije, fit, tones);
  work.projection.form_residual();
}

Planar JointPursuit::residual() const { return parts_->work.projection.residual()[0]; }

}  // namespace ampctls::tones
