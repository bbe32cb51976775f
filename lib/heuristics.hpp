// The tuned choices of the search for steady components, each with its reason. Those of the tone
// pipeline are in tones/tone_heuristics.hpp. Judge a change by benchmarks/accuracy.py and speed.py.
//
// A cell is one resolution step: an FFT bin for evenly spaced samples. "False peaks" are the mean
// number of noise peaks that gain as much, so fewer is surer.
#pragma once

#include <cmath>

namespace ampctls {

// ---- The grid ----

// At three points per cell a peak loses at most 0.4 dB, and a parabola wins most of that back.
inline constexpr double kOversampling = 3;
// The most by which the grid understates a peak's gain.
inline constexpr double kGridLoss = 1.15;
// Tiny apertures still get a grid fine enough to start from.
inline constexpr double kFewestSteps = 16;
// Maxima in neighbouring rows that are this close belong to one lobe, which spans so many rows.
inline constexpr double kSameLobeCells = 0.7;
inline constexpr int kRowsPerLobe = 5;

// ---- Refinement ----

// Iteration stops when a step would gain less than this share of the noise power, that is, when
// the error left is its square root in standard errors.
inline constexpr double kRough = 1e-2, kFinal = 1e-9;
// Newton steps need under ten iterations. Only a pair that is merging takes more.
inline constexpr int kMostIterations = 60, kMostCollapses = 3;
// The first damping barely bends a step; beyond the last, no step can lower the cost.
inline constexpr double kFirstDamping = 0.01, kMostDamping = 1e6;
// A longer step can leave the main lobe, where the quadratic model means nothing.
inline constexpr double kLongestStepCells = 0.4;
// A start is dropped when this many times its promised gain would still lose to its rival.
inline constexpr double kOptimism = 8;

// ---- Growth ----

// Up to this length every lobe overlaps every other, and no shortcut is safe or needed.
inline constexpr int kFewSamples = 16;
// Up to this length, trying every split costs less than judging which are promising.
inline constexpr int kAllStartsLength = 10;
// From this many snapshots on, the residual's covariance can show that it is white.
inline constexpr int kManySnapshots = 4;
// White noise is this many standard deviations from round in about 1% of estimates.
inline constexpr double kWhiteDeviations = 3;
// From this many on, a white residual under this share of the energy shows that no other start can
// do better.
inline constexpr int kTellingSnapshots = 64;
inline constexpr double kFinishedShare = 0.3;
// That holds only while each source has under this share of its signal in common with the others.
inline constexpr double kMostSharedSignal = 0.25;
// Main lobes overlap within this distance.
inline constexpr double kCrowdedCells = 2;
// Two first sidelobes in phase reach 0.19 of a peak, so a peak of this share is a component.
inline constexpr double kClearShare = 0.4;
// Where sidelobes are high, a peak of this share may be the true one, and the highest a sum.
inline constexpr double kRivalShare = 0.7;
// Atoms this alike are aliases of each other, between which only the other components can decide.
inline constexpr double kTwinCoherence = 0.75;
// What a cluster leaves of a hidden component peaks at a third of its energy or more, within so
// many cells.
inline constexpr double kHiddenOverPeak = 3.3, kNeighbourCells = 3;
// In noise powers. With such a gain, and no more than this left in any lobe, a second fit that is
// as good is too rare to show in the error.
inline constexpr double kSettledGain = 35, kSettledMisfit = 3;
// The halves of a split start far enough apart to be told apart, and inside the old lobe.
inline constexpr double kSplitCells = 0.3;

// ---- The count ----

// The false-alarm rate is shared between the next component and those looked at beyond it. The
// second share halves with each failed test, so that all add up to one.
inline constexpr double kDirectShare = 0.9, kLookAheadShare = 0.05;
// Peaks down to this share of the highest are strong enough to mask it.
inline constexpr double kLikeStrength = 0.25;
// False peaks below which a masked peak, judged from the spectrum alone, is worth fitting.
inline constexpr double kWorthALook = 0.03;
// With high sidelobes, a failed test is followed further, or started again, below these false
// peaks. They bound the time spent on noise; they do not change what passes.
inline constexpr double kWorthFollowing = 0.5, kSuspicious = 0.1;
// A residual of n components has one that holds about 1/n of it, less what sidelobes cancel.
inline constexpr double kSparseShare = 0.6;
// After so many failed tests on a few samples, splits no longer find what peaks miss.
inline constexpr int kThoroughLooks = 2;

// ---- Second thoughts ----

// The true first peak is nearly always among so many of the highest.
inline constexpr int kRestarts = 8;
// Without a strong peak to follow, a restart looks past only so many failed tests: it finds four
// equal targets in 32 pulses, and an empty burst pays for each.
inline constexpr int kRestartMisses = 3;
// Equal components can hide each other entirely up to this length, beyond which one of them shows
// as a strong peak. They then leave more than this share of the energy unexplained.
inline constexpr int kMaskingLength = 64;
inline constexpr double kMuchLeft = 0.1;
// No wrong fit leaves less than this share of the energy, or has all its components this sure.
inline constexpr double kWellExplained = 1e-3, kSure = 1e-4;
// One of so many starts around a small ring lies in the lobe of one of two sources.
inline constexpr int kRingStarts = 12;
// Expected places this close are one start. One that gains under so many noise powers more than
// noise does is idle.
inline constexpr double kSameStartCells = 0.1, kIdleStart = 1;
// Each component of a crowd passes the full test beside the others. The crowd as a whole, found
// this near to where it was expected, has only to beat so many false peaks per component.
inline constexpr double kForeseenCells = 0.3, kForeseenPeaks = 1;
// So many components that enter such a crowd together are still found.
inline constexpr int kNewcomers = 2;
// Exchanges that help at all do so in the first rounds.
inline constexpr int kMostRounds = 3;
// A neighbour this close can move over and take a component's place.
inline constexpr double kTakeoverCells = 1.2;
// A residual under this share of a component cannot lift an ordinary sidelobe above it.
inline constexpr double kBeyondSidelobes = 0.04;
// False peaks below which a peak of the residual may be a component that was missed.
inline constexpr double kNoticeable = 0.05;

// ---- A count that is too high ----

// A spare component goes at least a cell from the others. The smaller distance for calling it close
// keeps refinement from carrying it back and forth across the line.
inline constexpr double kClearCells = 1, kCloseCells = 0.9;
// With fewer degrees of freedom left to measure the noise by, real pairs would be merged too.
inline constexpr double kLeastFreedom = 24;
// In false peaks. A pair must prove more once another component has turned out to be noise.
inline constexpr double kPlainNoise = 0.05, kExplainedByNoise = 0.01, kOnceOverstated = 1e-5;

// Once a fit this large has come down to the noise, and its weakest component is under this share
// of its strongest, the rest of the count is placed at peaks and left there.
inline constexpr int kLongFit = 16;
inline constexpr double kSpareShare = 0.05;

// ---- Misfit ----

// Noise leaves a peak this rare in about one snapshot of 3,000.
inline constexpr double kMisfitFalsePeaks = 3e-4;
// The same for the roundness of the residual, whose tail is long on a small array.
inline constexpr double kMisfitDeviations = 6;
// A residual under this share of the weakest component cannot move it by much of a cell.
inline constexpr double kHarmlessResidual = 0.02;
// A stated noise power is often a decibel or two out, which does little harm.
inline bool is_understated(double stated, double measured, double complex_values) {
  return measured > 1.5 * stated * (1 + 4 / std::sqrt(complex_values));
}

// ---- Opposed pairs ----

// A pair's own energy over the energy of its sum. Equal tones in antiphase reach this at half a
// bin apart.
inline constexpr double kFreeCancellation = 2.5;
// Three or more components within a cell cancel somewhat more by chance than two do.
inline constexpr double kClusterCells = 1, kClusterLeeway = 1.6;
// A gap of more standard errors than this is real, and the pair may cancel more.
inline constexpr double kFreeStandardErrors = 3;
// Small steps part a pair no further than it must; all of them together span several cells.
inline constexpr double kSpreadStepCells = 0.02;
inline constexpr int kMostSpreads = 200;

}  // namespace ampctls
