// The tuned choices of the fit of plane waves, each with its reason. Judge a change by
// benchmarks/imperfect_arrays.py, and first on real recordings.
//
// Errors are RMS per channel, in radians of phase or nepers of gain. Penalties are logarithms of
// odds.
#pragma once

#include "problem/types.hpp"

namespace ampctls::arrays {

inline constexpr double kDegree = kPi / 180;

// ---- The array's error ----

// The levels that are weighed, 0 and then each √2 times the last. The highest is as good as random.
inline constexpr double kLowestError = 0.3 * kDegree;
inline constexpr int kErrorLevels = 17;
// With this posterior chance, the array counts as being as good as was stated.
inline constexpr double kAsStated = 0.25;
// Cables turn a phase by any amount, but gains seldom differ by more than this, or 2 dB.
inline constexpr double kUsualGainError = 0.25;
// A stated error is right with these odds. Without one, an array is as often ideal as not.
inline constexpr double kStatedOdds = 6;
// Errors such as a cable's are the same for all sources, but for this share of their power. More
// channels than these prove their waves without that knowledge.
inline constexpr double kUnsharedError = 0.1;
inline constexpr int kFewChannels = 8;
// The search starts out as if the array were this bad, so that no column rules the others.
inline constexpr double kFirstError = 10 * kDegree;
// The coupling of neighbours lies within this size.
inline constexpr double kMostCoupling = 0.4;

// ---- Penalties, at a false-alarm rate of one in 1,000 ----

// A further eigenvector may as well be a spur or distortion.
inline constexpr double kSourcePenalty = 1.2;
// Where one eigenvector is no source, so may others be.
inline constexpr double kAmongStraysPenalty = 2.5;
// Any error of the array can pass for an echo of a source.
inline constexpr double kEchoPenalty = 3.5;
// That is not so for waves that fit within an error which the user has stated, and less so for
// those that fit down to the noise.
inline constexpr double kEchoAsStated = 7, kEchoWhenIdeal = 1;
// Waves seldom cancel so well that their powers add up to more than this many times what arrives.
inline constexpr double kUsualCancelling = 4;
// Spurs and distortion seldom have more than this share of the strongest source's power.
inline constexpr double kUsualStray = 0.5;
// A spur that is stronger than every source has this chance.
inline constexpr double kLoudSpur = 0.01;
// An echo is as likely to lie at any level down to this share of the energy.
inline constexpr double kFaintestEcho = 1e-3;
// A rare draw of a stated error looks like an echo of up to the first multiple of its power, so
// such echoes count as unlikely. Only those over the second get all of the credit for being faint.
inline constexpr double kErrorLikeEcho = 10, kClearEcho = 100;

// ---- Misfit ----

// A fit is doubted if a miswired array would give as good a one with this chance, unless its error
// is usual, or within so many times the stated one.
inline constexpr double kChanceFit = 0.01, kUsualError = 8 * kDegree, kStatedMultiple = 2.3;
// An array that is far worse than its owner stated is more likely miswired than merely poor.
inline constexpr double kChanceFitIfStated = 2e-4;

// ---- The search ----

// Grid points per resolution cell, along one axis and along each of two. The widest step, in
// direction cosines, keeps close sources of a small array apart.
inline constexpr double kPointsOnLine = 4, kPointsOnPlane = 2.5, kWidestStep = 0.12;
inline constexpr double kMostGridValues = 1 << 25;
// Coherent waves can add up to a peak that lies near none of them, so several starts are tried
// while this share of the energy is left, or clearly more than a stated error leaves.
inline constexpr double kMuchLeft = 0.05;
inline constexpr int kMostStarts = 24;
// A vector with this share of noise passes for a plane wave too easily to end the search.
inline constexpr double kFaintColumn = 0.02;
// Each half of a wave that is split starts so many cells from it.
inline constexpr double kSplitCells = 0.2;
// Waves within so many cells of each other are sought again.
inline constexpr double kAdjacentCells = 0.3;
// Faint sources in a diffuse background are not told apart within so many cells.
inline constexpr double kHaloCells = 2;
// Steps end once they promise this share of what is left.
inline constexpr double kSettled = 1e-4;
inline constexpr int kMostSteps = 30;

}  // namespace ampctls::arrays
