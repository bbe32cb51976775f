// The tuned choices of the survey of tones, each with its reason. Judge a change by
// benchmarks/accuracy.py, and first on real recordings.
//
// Distances are in FFT bins. Gains and charges are in noise powers; a lone tone needs 11 to 17,
// depending on the length and the false-alarm rate, and that figure is called the threshold.
#pragma once

namespace ampctls::tones {

// ---- What a snapshot can show ----

// Fewer samples leave too few degrees of freedom to tell a drift from a neighbour.
inline constexpr int kShortestSurvey = 16;
// A floor needs some tens of bins on either side of a tone, and an impulse as many samples.
inline constexpr int kShortestFloor = 64;
// With more of the samples missing, the gaps' sidelobes hide the shape of the spectrum.
inline constexpr double kLeastPresent = 0.5;
// Nothing under this share of the mean power is taken for signal: it is the fit's own rounding.
inline constexpr double kRoundingShare = 1e-17;
// A steady fit that leaves less than this share has only the rounding of 32-bit samples to show.
inline constexpr double kExactShare = 1e-13;

// ---- The floor ----

// Half-widths of the narrowest window, and of the one that measures a floor known not to be flat.
// The latter holds enough bins to cost a faint tone under 1 dB.
inline constexpr double kNarrowestWindow = 3.5, kLocalWindow = 28;
// Standard deviations by which a window must differ before its level is believed: on a spectrum
// that is otherwise flat, and on one that is not.
inline constexpr double kFlatDoubt = 3.3, kColouredDoubt = 1.8;
// The same for calling a whole spectrum coloured. Some hundred windows are tested, and white noise
// fails about once in 500 snapshots.
inline constexpr double kColourDoubt = 4.1;
// A window under this factor over the last is given so many degrees of freedom at least.
inline constexpr double kSlightRise = 3.5, kSlightRiseFreedom = 12;
// Under a few degrees of freedom the threshold would grow past any real tone.
inline constexpr double kFewestFreedoms = 3;
// Further under the mean, a floor is the leakage of the taper and the rounding of the transform.
inline constexpr double kDeepestFloor = 1e-11;
// The ambient level is the median of so many blocks of this width. It passes over humps and combs
// up to 48 bins wide, and keeps the edges of wider ones.
inline constexpr int kAmbientBlocks = 7, kAmbientBlockBins = 16;
// A tone's own skirts are kept out of the level by which its envelope is judged.
inline constexpr double kSkirtBins = 6;
// Further from 0 Hz, windows can follow flicker noise. It is assumed on slight evidence, since
// it is common and only faint tones this near pay for it.
inline constexpr double kFlickerBins = 6, kFlickerDoubt = 0.8;
// Its slope is measured between two rings around 0 Hz, each so many times as wide as the last. The
// white floor makes that slope too shallow by about this much.
inline constexpr double kFlickerRing = 3.3, kFlickerSteepening = 0.4;
inline constexpr double kFlickerShows = 2.5;
// The peak is a few places, not a band to be searched, and passes this in about 2% of snapshots. A
// stricter test would lose the carrier that a receiver is tuned to.
inline constexpr double kFlickerThreshold = 8;
// Real samples have no such carrier, and half as many bins to measure the rise by.
inline constexpr double kRealFlickerThreshold = 13;
// Steeper complex noise cannot be told from a wandering carrier at the centre, and counts as one.
inline constexpr double kSteepestComplexFlicker = 1.2;
// Within a bin of 0 Hz, or two for real samples, flicker too faint to show beside its peak still
// reaches this gain.
inline constexpr double kAlwaysAtZero = 40;
// In this share of the spectrum around 0 Hz, a slight rise is believed as if colour were known.
inline constexpr double kFlickerShare = 0.03;
// A snapshot sees all slower flicker as if it lay this far from 0 Hz.
inline constexpr double kFlickerLimit = 0.3;
// Several tones near 0 Hz, or a shaped one, must be this many thresholds strong.
inline constexpr double kFlickerProof = 4;
// Jumps are placed where they gather the most leakage, which is a few times the mean.
inline constexpr double kJumpLeakage = 3;
// The steady search is cut short once the ambient level is seen to vary by this factor.
inline constexpr double kPlainlyColoured = 4;
// A floor this far under the leakage is a filter's stopband, whose lobes peak at twice their mean.
// Other coloured floors bend a little within a window.
inline constexpr double kStopbandDepth = 30, kStopbandMargin = 2, kColouredMargin = 1.1;
// The taper costs 1.8 dB and half of the floor's degrees of freedom, so it pays once the leakage
// from afar equals the local level.
inline constexpr double kTaperLeakage = 1;
// A hump reaches as far as the spectrum stays this many times over the ambient level.
inline constexpr double kHumpOverAmbient = 4, kWidestHump = 64;

// ---- Lines ----

// Under the taper a steady tone falls by 30 dB within 2.5 bins. Noise seldom falls by half that on
// both sides at once.
inline constexpr double kLineFall = 30, kLineNear = 2.5, kLineFar = 4;
// Each pass uncovers lines that the last one's skirts hid.
inline constexpr int kLinePasses = 3, kMostLines = 256;

// ---- A neighbourhood ----

// Beyond this distance, a source's skirts are smooth enough for the floor to follow.
inline constexpr double kReach = 12;
// A peak this near a fitted tone belongs to that tone's lobe.
inline constexpr double kLobeBins = 1.5;
// Peaks down to this share of the threshold are fitted, since neighbours and an unknown floor
// understate them. Inside a lobe the fit has absorbed most of a peak, so it counts for more.
inline constexpr double kWorthFitting = 0.6, kHiddenInLobe = 2.5;
// Rectangular sidelobes of two tones add up to 0.19, so peaks above this share are added together.
inline constexpr double kBatchShare = 0.3;
// A comb stands if this share of its teeth passes, and at least so many.
inline constexpr double kCombShare = 0.7;
inline constexpr int kFewestTeeth = 3;
// So many tones within this span can imitate any narrow noise, and so can shaped tones that
// overlap. They must be this many thresholds strong, which the last terms of an imitation never
// are.
inline constexpr int kCrowd = 5;
inline constexpr double kCrowdBins = 5.2, kCrowdProof = 30;
// A longer run does so with wider gaps, if they are uneven.
inline constexpr int kLongCrowd = 7;
inline constexpr double kLongCrowdBins = 11;
// So many tones within this span, with gaps that differ by this much, look like the peaks of a
// faint hump, unless one of them is this many thresholds strong.
inline constexpr int kThicket = 4;
inline constexpr double kThicketBins = 8, kUnevenBins = 0.9, kThicketProof = 8;
// Room for tones beyond the count, so that a comb with more teeth is still seen as one.
inline constexpr int kLeastRoom = 22, kSpareRoom = 4;
// A pair that is this close, or cancels more than equal tones half a bin apart, must have
// amplitudes that are three errors from nothing.
inline constexpr double kMergedGap = 0.2, kCancellationProof = 4.5;
// Each round drops a tone or adds a shape; accounts are seldom further than this from the best.
inline constexpr int kMostSimplifications = 8;
// Refinement stops at a step that would gain this much: a tenth of an error while accounts are
// compared, and a thousandth at the end.
inline constexpr double kRoughGain = 5e-3, kFinalGain = 5e-7;
// True tones converge in a few steps. Many tones that take longer are fitting noise.
inline constexpr int kFewTonesIterations = 25, kManyTonesIterations = 10;
// A peak must stand this far over a source's skirts to be tried as a tone of its own.
inline constexpr double kOverSkirts = 3;
// A tone that takes this share of what a source leaves is on the way to a good account.
inline constexpr double kProgressShare = 0.3;
// A narrow hump this far over the floor is a source, and if no model holds it, a misfit.
inline constexpr double kUnexplainedOverAmbient = 100, kUnexplainedShare = 0.8;

// ---- Envelopes ----

// Noise gives a drift or a decay this gain in one snapshot of a thousand.
inline constexpr double kTermThreshold = 5.4;
// A first-order gain over this is worth a fit; a close neighbour absorbs about half of a term.
inline constexpr double kTermHint = 2.5;
// What terms cost in a score, where a tone costs its threshold, and at least the last figure.
inline constexpr double kFirstTermCharge = 4.5, kSecondTermCharge = 3, kLeastToneCharge = 11.5;
// The last contest is between that account and steady tones. A faint neighbour has two more degrees
// of freedom than a term that it imitates, and at this charge wins by chance in 2% of snapshots.
// Sidebands come in pairs that share a place.
inline constexpr double kNeighbourCharge = 8.5, kSidebandCharge = 6;
// A neighbour imitates a drift and a decay together, so the second term costs little. Only one that
// is this far off and this faint cannot prove itself otherwise, and a tie goes to it.
inline constexpr double kTwinTermCharge = 1.3, kResolvedGap = 0.5, kFaintNeighbour = 150;
// A short snapshot leaves a source little time to change, which favours that neighbour further.
inline constexpr double kShortSnapshotFavour = 1.5;
// Two tones of like strength this far apart imitate only a deep envelope, and poorly, so a tie goes
// to them.
inline constexpr double kAlikeShare = 0.1, kAlikeGap = 0.3, kAlikeCharge = 4.5;
// A wide drift or a fast decay is the best of many, and pays this times the logarithm of its size.
inline constexpr double kSearchCharge = 1.5;
// A step of keying costs the logarithm of the length, for its place, and this for its size.
inline constexpr double kStepCharge = 3;
// With more steps, the carrier stands clear of its sidebands without them.
inline constexpr int kMostSteps = 40;
// Keying moves the amplitude alone, while neighbours and noise move the phase as much.
inline constexpr double kKeyedOverPhase = 2.5;
// A single step has most of its energy in so many modes, and shows best there.
inline constexpr int kSlowModes = 12;
// Regular keying makes pairs of lines, which mirror each other this closely.
inline constexpr double kMirrorBins = 0.35;
// Wander of amplitude or phase, and of both. Less would turn faint close pairs into one tone.
inline constexpr double kWanderCharge = 7, kSecondWanderCharge = 2;
// A knee is one more thing to assume.
inline constexpr double kKneeCharge = 1.5;
// Weaker evidence of wander already widens the errors; steady tones show it in 1% of snapshots.
inline constexpr double kWanderSuspected = 2.5;
// A tone that leaves this share of itself may drift too far for refinement to follow.
inline constexpr double kSweptShare = 0.15;
// From this drift on, a tone is as wide as the ambient level can pass over.
inline constexpr double kWideDrift = 32;
// One that decays faster is a short burst, such as the gap in another tone's keying.
inline constexpr double kSweepDecay = 4;
// Faster decay leaves a few samples, which are an impulse rather than a tone.
inline constexpr double kSamplesPerNeper = 6;

// ---- Impulses ----

// In local noise powers: Gaussian noise reaches ln(length) + this in one snapshot of 10,000 or so,
// allowing for the error of the local power. An impulse lasts while it stays over the second level.
inline constexpr double kImpulseOverLength = 12, kImpulseTail = 3;
// The local power is a median over a sixteenth of the snapshot, and at least so many samples.
// Whatever lasts longer is a change of level.
inline constexpr int kImpulseBlocks = 16, kShortestImpulseBlock = 32;
// Impulses with less than this share of the residual do no harm.
inline constexpr double kHarmlessImpulses = 0.05;
// A tone is made by the gaps if the whole samples hold under this share of it, within so many bins.
inline constexpr double kMadeByGaps = 0.25, kGapsReach = 6;
// The third search is for impulses that only a good fit of the tones uncovers.
inline constexpr int kImpulseRounds = 3;

// ---- The whole survey ----

// Steady tones this close may be one source that the steady search has split.
inline constexpr double kClusterBins = 2.4;
// Among many steady tones, chance raises the floor under one, but seldom by this factor.
inline constexpr double kRaisedFloor = 3;
// A steady tone is looked at again if the residual has this gain along its first two derivatives.
inline constexpr double kSecondLook = 4.5;
// Far outside the band, only so many sources are modelled, and only strong ones; the taper keeps
// the rest out.
inline constexpr int kMostOutside = 6;
inline constexpr double kOutsideOverAmbient = 300;
// Humps of noise are tried and given up; this bounds the time that they take.
inline constexpr int kMostFailures = 12;
// A source that drifts over some bins, or is keyed, has several times its peak's energy.
inline constexpr double kPeakUnderstates = 3;
// Groups lie bins apart, so each sweep over them cuts their errors tenfold or more.
inline constexpr int kMostSweeps = 8;
// A neighbourhood is explained again once its background has fallen by this factor.
inline constexpr double kClearerBy = 2;

}  // namespace ampctls::tones
