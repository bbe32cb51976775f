// The tuned choices of the tracker, each with its reason. Judge a change by benchmarks/tracking.py.
//
// Lengths are in cells of their axis, a step is the usual time between two snapshots, and costs
// are negative logarithms of likelihoods.
#pragma once

#include <array>

namespace ampctls::tracking {

// ---- Motion ----

// How a source may move. Each track runs all of these, and believes those that have predicted best.
struct Motion {
  double walk;      // of the value, per step
  double swerve;    // of the rate, per step and step
  bool moves;       // it has a rate at all
  bool reads_rate;  // that rate is the one measured within each snapshot
};
inline constexpr std::array<Motion, 9> kMotions{{{0, 0, false, false},
                                                 {2e-3, 0, false, false},
                                                 {5e-2, 0, false, false},
                                                 {0, 1e-6, true, false},
                                                 {0, 3e-4, true, false},
                                                 {0, 5e-3, true, false},
                                                 {0, 8e-2, true, false},
                                                 {0, 1e-5, true, true},
                                                 {0, 5e-3, true, true}}};
// A new source may move by up to about two cells per step.
inline constexpr double kFirstRate = 0.5;
// A motion's record fades over some 30 snapshots, and one that is so far behind is not asked.
inline constexpr double kMemory = 0.97, kFarBehind = 8;
// A measured rate is believed until it has predicted badly.
inline constexpr double kTrustInRate = 2;
// Error bars are too small on real signals now and then. So large a miss is a jump or an outlier,
// which moves the value and says nothing of the rate.
inline constexpr double kJumpDeviations = 4.5;

// ---- Assignment ----

// Such misses cost this much more than a usual one, and stay within a cell.
inline constexpr double kStrayCost = 4, kStrayCells = 0.35;
// After a long gap, or with a useless error bar, a track still cannot claim everything.
inline constexpr double kWidestPrediction = 1, kWidestError = 4;
// A component starts a track if no other would cost less than this, and more for each further axis.
inline constexpr double kNewSourceCost = 7, kNewSourceCostPerAxis = 2;
// Levels tell crossing sources apart, but a source may also fade or be keyed.
inline constexpr double kLevelSpreadDb = 4, kMostLevelCost = 2.5, kLevelGain = 0.2;
// Between like claims, the track that is older and was seen last wins.
inline constexpr double kMostSeniority = 2.5, kCostPerMiss = 0.3, kMostMissCost = 1.5;

// ---- Life ----

// Noise gives three components in one place in far under one of a million snapshots.
inline constexpr int kHitsToConfirm = 3, kMostTentativeMisses = 2;
// Snapshots that overlap share their noise, so these counts are of whole snapshot lengths, up to
// so many snapshots in one length.
inline constexpr double kMostOverlap = 16;
// A track coasts for longer the longer it has lasted.
inline constexpr double kShortestCoast = 6, kLongestCoast = 12;
// Two sources within this distance may show as one component. That is a poor measurement of
// either, and only a faint sign that one has gone.
inline constexpr double kMergedCells = 0.8, kMergedError = 0.25, kMergedMiss = 0.1;

}  // namespace ampctls::tracking
