#include "tones/polish.hpp"

#include "tones/envelope.hpp"

namespace ampctls::tones {

Polish::Polish(const Problem& problem, const Timeline& timeline, const Penalties& penalties,
               int most)
    : timeline_(timeline),
      penalties_(penalties),
      joint_(problem, most),
      snapshot_(joint_.snapshot()),
      keying_(timeline) {}

Planar Polish::column(Column which) {
  if (!spare_) spare_.emplace(timeline_.length, kColumns);
  return (*spare_)[which];
}

bool Polish::load(Samples samples) {
  changed_ = false;
  if (!snapshot_.load(samples)) return false;
  residual_ = snapshot_[0];
  energy_ = sample_energy_ = snapshot_.energy();
  scale_ = snapshot_.scale();
  return true;
}

void Polish::adopt(Planar residual) {
  residual_ = residual;
  energy_ = kernels::energy(residual, timeline_.stride());
}

// The joint fit takes the samples less the other tones. It knows nothing of gaps.
bool Polish::fit_steady(Tones& tones) {
  const bool gaps = timeline_.has_gaps();
  const auto is_apart = [&](const Tone& tone) { return gaps || !(tone.joint || tone.offset); };
  if (changed_ || gaps || std::any_of(tones.begin(), tones.end(), is_apart)) {
    changed_ ? copy(column(kSamples), snapshot_[0]) : copy(snapshot_[0], column(kSamples));
    changed_ = true;
    for (const Tone& tone : tones) {
      if (is_apart(tone)) timeline_.add(tone, -1, column(kScratch), snapshot_[0]);
    }
    snapshot_.recount();
  }
  if (!gaps) return joint_.fit(tones, residual_, energy_);
  adopt(snapshot_[0]);
  return true;
}

// Returns the most that any of them had to gain, in noise powers.
double Polish::fit_others(Tones& tones) {
  double most = 0;
  for (Tone& tone : tones) {
    const bool apart = timeline_.has_gaps() || !(tone.joint || tone.offset);
    if (!apart || (tone.leaky && !tone.keyed())) continue;
    const Planar left = column(kResidual), scratch = column(kScratch);
    if (residual_.re != left.re) copy(residual_, left);
    residual_ = left;
    const Tone before = tone;
    timeline_.add(tone, 1, scratch, left, false);
    if (tone.keyed()) {
      // Far signals are noise to an edge, which lasts one sample.
      const int reach = 2 + timeline_.length / (2 * kCoreBins);
      keying_.refine(tone, left, scratch, tone.noise, penalties_.step(), reach);
    }
    const double tolerance = kFinalGain * tone.noise;
    most = std::max(most, fit_envelope(tone, timeline_, left, scratch, tolerance) / tone.noise);
    most = std::max(most, std::norm(tone.amplitude - before.amplitude) / std::norm(tone.amplitude) *
                              tone.energy / tone.noise);
    tone.gain = before.energy > 0 ? before.gain : tone.energy;
    // Neighbours widen the errors, and only a local fit sees those.
    for (int term = 0; term < kTerms && !tone.keyed(); ++term) {
      tone.variance[term] = std::max(tone.variance[term], before.variance[term]);
    }
    if (timeline_.real && !tone.offset) {
      timeline_.add(before, -1, scratch, left, false);
      timeline_.add(before, 1, scratch, left);
    }
    timeline_.add(tone, -1, scratch, left);
  }
  return most;
}

void Polish::run(Tones& tones) {
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    // Without a steady tone, the last sweep has left the residual as it is.
    const auto is_steady = [](const Tone& tone) { return tone.joint || tone.offset; };
    const bool is_current = sweep > 0 && std::none_of(tones.begin(), tones.end(), is_steady);
    if (!is_current && !fit_steady(tones)) {
      for (Tone& tone : tones) tone.joint = false, tone.leaky = true;
      fit_steady(tones);
    }
    const double moved = fit_others(tones);
    if (moved > 0) energy_ = kernels::energy(residual_, timeline_.stride());
    if (!(moved > 3)) return;
  }
}

void Polish::measure_alone(Tone& tone) {
  const Planar left = column(kResidual);
  if (residual_.re != left.re) copy(residual_, left);
  fit_envelope(tone, timeline_, left, column(kScratch), 1e300);
  timeline_.add(tone, -1, column(kScratch), left);
  adopt(left);
}

double Polish::energy_without(const Tones& tones, const int* indices, int count) {
  if (count == 0) return timeline_.has_gaps() ? timeline_.energy(residual_) : energy_;
  const Planar left = column(kResidual);
  if (residual_.re != left.re) copy(residual_, left);
  for (int n = 0; n < count; ++n) timeline_.add(tones[indices[n]], 1, column(kScratch), left);
  return timeline_.energy(left);
}

}  // namespace ampctls::tones
