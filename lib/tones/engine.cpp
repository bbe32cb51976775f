#include "tones/engine.hpp"

#include <utility>

#include "problem/geometry.hpp"
#include "tones/pipeline.hpp"

namespace ampctls::tones {
namespace {

// Each sample's place on the lattice; nothing if they do not all have one of their own.
std::optional<std::vector<int>> slots_of(const Problem& problem, const double* phase) {
  std::vector<int> slots(problem.length);
  std::vector<char> taken(problem.span);
  for (int m = 0; m < problem.length; ++m) {
    if (!(phase[m] >= 0 && phase[m] < problem.span && phase[m] == std::rint(phase[m]))) return {};
    slots[m] = static_cast<int>(phase[m]);
    if (std::exchange(taken[slots[m]], true)) return {};
  }
  return slots;
}

// The time at which a tone's frequency is given: the middle, unless the tone is not there then.
double frequency_time(const Tone& tone) {
  if (!tone.decays && !tone.keyed()) return 0;
  const double before = tone.share_before(0);
  return before >= 0.005 && before <= 0.995 ? 0 : tone.centre();
}

class ToneEngine final : public Engine {
 public:
  ToneEngine(const Problem& problem, const Options& options, std::vector<int> slots)
      : problem_(problem), options_(options), pipeline_(problem, options, std::move(slots)) {}

  void solve(const Batch& batch, std::size_t row, const Results& out) override {
    const Findings* findings = pipeline_.execute(batch.row(problem_, row));
    if (!findings) return out.write_invalid(problem_, row, 1);
    const int count = static_cast<int>(findings->order.size());
    const double unit = 1 / findings->scale;
    out.count[row] = count;
    out.noise_power[row] = options_.noise_power.value_or(findings->noise_power * unit * unit);
    out.residual_power[row] = findings->residual_power * unit * unit;
    out.converged[row] = out.valid[row] = true;
    out.misfit[row] = findings->misfit;
    out.pad(problem_, row, count, 1);
    for (int rank = 0; rank < count; ++rank) {
      const Tone& tone = findings->tones[findings->order[rank]];
      out.converged[row] &= tone.converged;
      write(tone, *findings, row * out.width + rank, out);
    }
  }

 private:
  void write(const Tone& tone, const Findings& findings, std::size_t slot,
             const Results& out) const {
    const double span = problem_.span, sides = problem_.real ? 2 : 1;
    const double first = -(span - 1) / 2 / span, time = frequency_time(tone);
    const double turns = (tone.frequency + tone.drift * first / 2) * first;
    // Its size is that at its first sample, and its phase that at the snapshot's.
    double size = sides / findings.scale;
    if (tone.decays) {
      const bool late = tone.keyed() && tone.segments[0].is_silent();
      size *=
          std::exp(-tone.decay * (first + (late ? tone.segments[1].start : 0) - tone.loudest()));
    }
    out.amplitude[slot] = tone.amplitude * std::polar(size, kTwoPi * (turns - std::rint(turns)));
    out.magnitude[slot] = std::sqrt(std::norm(tone.amplitude)) * size;
    out.snr[slot] = sides * tone.energy / findings.present / tone.floor;

    const auto variance = [&](int term) {
      return tone.has(term) ? tone.variance[term] * (tone.noise + tone.raised[term]) : 0;
    };
    const double carried = square(time - tone.surest_time) * variance(kDrift);
    double position = (tone.frequency + tone.drift * time) / span;
    const Domain& domain = problem_.domain;
    position =
        domain.periodic ? domain.wrapped({position, 0})[0] : domain.nearest({position, 0})[0];
    out.position[slot] = position;
    out.covariance[slot] = (variance(kFrequency) + carried) / square(span);
    out.envelope[kDriftPart][slot] = tone.drift / square(span);
    out.envelope[kDecayPart][slot] = tone.decay / span;
    out.envelope[kDriftVariance][slot] = variance(kDrift) / square(square(span));
    out.envelope[kDecayVariance][slot] = variance(kDecay) / square(span);
    out.envelope[kLinewidth][slot] = tone.linewidth / span;
    out.envelope[kTimeFromMiddle][slot] = time * span;
  }

  const Problem& problem_;
  const Options& options_;
  Pipeline pipeline_;
};

}  // namespace

std::unique_ptr<Engine> make_engine(const Problem& problem, const Options& options,
                                    const Batch& batch) {
  if (problem.span == 0 || problem.snapshots > 1 || problem.length < kShortestEnvelope ||
      problem.length < kLeastPresent * problem.span || batch.phase_each_row ||
      batch.first_row.covariance) {
    return nullptr;
  }
  if (problem.length == problem.span && batch.phase[0] == 0 &&
      is_evenly_spaced(batch.phase, problem.length, 1)) {
    return std::make_unique<ToneEngine>(problem, options, std::vector<int>());
  }
  // The pursuit of any geometry does better where there is no floor or envelope to find.
  if (options.is_plain() || problem.span < kShortestFloor) return nullptr;
  auto slots = slots_of(problem, batch.phase);
  return slots ? std::make_unique<ToneEngine>(problem, options, std::move(*slots)) : nullptr;
}

}  // namespace ampctls::tones
