// The tuned choices of the tone pipeline, each with its reason. Judge a change by
// benchmarks/accuracy.py, and first on real recordings.
//
// Distances are in FFT bins. Gains and penalties are in noise powers; see penalties.hpp.
#pragma once

#include "problem/types.hpp"

namespace ampctls::tones {

// ---- What a snapshot can show ----

// Fewer samples leave too few degrees of freedom to tell a drift from a neighbour.
inline constexpr int kShortestEnvelope = 16;
// A floor needs some tens of bins on either side of a tone, and an impulse as many samples.
inline constexpr int kShortestFloor = 64;
// With more of the samples missing, the gaps' sidelobes hide the shape of the spectrum.
inline constexpr double kLeastPresent = 0.5;
// Under this share of the mean power lies only the rounding of 32-bit numbers.
inline constexpr double kDeepestFloor = 1e-13;
// A faster decay leaves a few samples, which are an impulse rather than a tone.
inline constexpr double kSamplesPerNeper = 4, kFastestDecay = 300;
// Nearer than this, a real tone cannot be told from its image.
inline constexpr double kNearestImage = 0.05;
// With fewer cycles, the harmonics of a real tone lie within a bin or two of each other.
inline constexpr double kFewestCycles = 1.2;
// Room for tones beyond the count, which would otherwise bias those that are reported.
inline constexpr int kSpareRoom = 16;

// ---- The floor and impulses ----

// White noise moves the floor by this share somewhere in about one snapshot of 100.
inline constexpr double kWhiteSpread = 0.55;
// A coloured floor is as good as a mean of so many bins.
inline constexpr double kFloorFreedom = 36;
// Leakage from afar is worth fitting once it doubles the floor, and takes more terms when deep.
inline constexpr float kLeakage = 2, kDeepLeakage = 300;
// Gaussian noise reaches ln(length) + this times its power in one snapshot of 10,000 or so,
// allowing for the error of that power. An impulse lasts while it stays over the second level.
inline constexpr double kImpulseOverLength = 12, kImpulseTail = 3;
// A run of so many samples is a tone's burst if a recurrence leaves under this share of it, where
// it would leave noise twice over.
inline constexpr int kShortestBurst = 16;
inline constexpr double kBurstMisfit = 0.2;
// At the snapshot's start fewer do, since a tone that dies away leaves such a run there.
inline constexpr int kShortestHead = 4;
// Impulses with less than this share of the residual do no harm.
inline constexpr double kHarmlessImpulses = 0.05;

// ---- Candidates ----

// Neighbours understate a peak, so this share of the penalty is worth a fit. The grid alone leaves
// a lone one more.
inline constexpr double kCandidateShare = 0.7;
inline constexpr double kLoneShare = 0.88;
// Peaks with this share of all the energy are tones, whatever the floor.
inline constexpr double kDominantShare = 0.7;
// Tones within this share of each other's energy are of like strength.
inline constexpr double kAlikeShare = 1.0 / 30;
// With so many times its penalty, no error of the floor can have made a tone.
inline constexpr double kSureMultiple = 3;
// Two first sidelobes in phase reach 0.19 of a peak, so a peak of this share is a tone.
inline constexpr double kMaskedShare = 0.35;
// Sidelobes are 0.1 of the peak over the squared distance, and steps of keying add as much again.
inline constexpr double kSidelobe = 0.4;
// Under the Hann window a lone tone falls 25 dB within 2.5 bins, a hump seldom half that.
inline constexpr float kNarrowFall = 20;
// Steady tones this close may be one source, split.
inline constexpr double kClusterBins = 2.4;
// Noise leaves so many standard deviations near a tone in about 1% of snapshots.
inline constexpr double kExcessDeviations = 3.5;
// A region ends where the spectrum comes this near to the floor, or has fallen by this factor.
inline constexpr double kRegionRise = 4, kRegionFall = 300;
// A Lorentzian line of any width stands this far over the floor at some scale.
inline constexpr float kHumpRise = 6;

// ---- Local fits ----

// The smallest core reaches so far to either side; the widest neighbourhood has so many bins.
inline constexpr int kCoreBins = 8, kWidestNeighbourhood = 2048;
// A sampled tone's bins are wrong by at most this share of its energy, and coarse steps by this.
inline constexpr double kModelError = 1e-4, kKeyingError = 3e-3;
// Steps end at this gain, which is a tenth of an error while hypotheses are compared, and a
// hundredth at the end. True tones need under ten.
inline constexpr double kRoughGain = 1e-2, kFinalGain = 1e-4;
inline constexpr int kMostSteps = 20;
// Each round fits what the last has uncovered, and each sweep of the polish cuts its errors
// tenfold.
inline constexpr int kMostPasses = 24, kMostSweeps = 6;
// Steps of keying are first placed on a grid, whose cost grows with its square. With more of them,
// a carrier stands clear of its sidebands anyway.
inline constexpr int kKeyingPlaces = 64, kMostSegments = 32;
// Equal tones in antiphase, half a bin apart, have this much more energy than their sum.
inline constexpr double kAmplitudePrior = 2.5;
// A tone takes a bin and a half of noise with it. The runs are numbers of tones.
inline constexpr double kCrowdedGap = 1.75;
inline constexpr int kShapedRun = 3, kShortRun = 5, kLongestRun = 8;
// A line leaves at most this much of its energy unexplained, and this much beyond three bins. A
// source with more is a hump, unless its carrier stands out from that.
inline constexpr double kMostSkirtShare = 0.9, kMostTailShare = 0.25;
// The level of a skirt or a hump is as good as a mean of so many bins.
inline constexpr double kHumpFreedom = 10;
inline constexpr int kMostSkirts = 3;
// Weaker evidence than a skirt needs already widens the errors.
inline constexpr double kSuspectedSkirt = 1.5;
// Flicker with this much evidence already raises the bar for a tone, by the second times its level.
inline constexpr double kSuspectedFlicker = 0.5, kFlickerPeak = 25;
// Flicker that does not show in the floor makes peaks up to this gain.
inline constexpr double kFlickerReach = 50;
// A snapshot sees all slower flicker as if it lay this far from 0 Hz.
inline constexpr double kSlowestFlicker = 0.35;

// The floor follows flicker from about two blocks outward, so little more can stand over it.
inline constexpr double kStrongestFlicker = 16;

// ---- Penalties ----

// At looser rates, noise would take the place of real neighbours with drifts and skirts.
inline constexpr double kLoosestFalseAlarm = 1e-3;
// A neighbour's, over that of a term: of like strength, faint, and faint but resolved.
inline constexpr double kAlikePenalty = -0.5, kFaintPenalty = 3.5, kResolvedPenalty = 1;
// Wander of the amplitude, over that of the phase.
inline constexpr double kAmplitudePenalty = 2;
// Steps of the phase are rarer than those of the amplitude, and take the frequency's precision.
inline constexpr double kPhaseStepPenalty = 7;
// Under this gap, like tones imitate a drift or a decay as well as a faint one does.
inline constexpr double kResolvedGap = 0.4;
// Each level of a hump has an edge and a height. A coloured floor is often somewhat out.
inline constexpr double kLevelPenalty = 4, kRaisedFloorPenalty = 1;
inline constexpr int kNarrowestHump = 4;
// Flicker's, over that of a tone. With less, a faint tone beside 0 Hz is lost; with more, flicker
// passes for one. Real samples have half the bins to show it in.
inline constexpr double kFlickerPenalty = -5.5, kRealFlickerPenalty = -10.5;
// It is less by the first where the floor already rises toward 0 Hz, and more for 1/f^2.
inline constexpr double kFlickerHint = 4, kSteepPenalty = 3;

}  // namespace ampctls::tones
