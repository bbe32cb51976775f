"""What receivers deliver, for the default model, the plain one, and an FFT with CFAR."""

import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ampctls_gr import Harmonic, estimate_batch
from ampctls_gr.recordings import open_recording
from ampctls_gr.study import rivals, scenes
from ampctls_gr.study.hard_cases import CLOSE_TONES, HARD_CASES, steady_tones
from ampctls_gr.study.imperfect import Signals, errors_in_bins, receiver_scene
from harminv_library import harminv_modes
from timing import print_table

LENGTHS, TRIALS = (256, 1024, 4096), 200


def ours(rows, band=None, false_alarm=1e-3, **options):
    model = Harmonic(rows.shape[1], real=not np.iscomplexobj(rows), band=band)
    return estimate_batch(rows, model, false_alarm=false_alarm, threads=2, **options)


def cfar(rows, band=None, false_alarm=1e-3):
    found = rivals.cfar_peaks(rows, false_alarm)
    if band:
        found = np.where((found >= band[0]) & (found <= band[1]), found, np.nan)
        found = np.take_along_axis(found, np.argsort(np.isnan(found), kind="stable"), axis=1)
    return SimpleNamespace(frequency=found, count=np.isfinite(found).sum(axis=1))


TOOLS = {
    "Default": ours,
    "White, steady": partial(ours, noise="white", steady=True),
    "FFT and CFAR": cfar,
}


def each_length(measure, form=".0%"):
    """A cell for each tool, with a figure for each length."""
    cells = []
    for tool in TOOLS.values():
        values = [measure(Signals(length, TRIALS, length), tool) for length in LENGTHS]
        cells.append(", ".join("–" if v is None else f"{v:{form}}" for v in values))
    return cells


def false_share(make, signals, tool):
    return np.mean(tool(make(signals), false_alarm=0.01).count > 0)


def found_share(make, signals, tool):
    truth = signals.frequencies(-0.25, 0.25)
    found = tool(make(signals, truth))
    return np.mean(errors_in_bins(found.frequency, truth, signals.length) < 0.5)


def single_share(make, signals, tool):
    truth = signals.frequencies()
    found = tool(make(signals, truth) + signals.noise(-20))
    near = errors_in_bins(found.frequency, truth, signals.length) < 1
    return np.mean((found.count == 1) & near)


def covered_share(make, signals, tool):
    truth = signals.frequencies()
    found = tool(make(signals, truth) + signals.noise(-20))
    if tool is cfar:
        return None
    return np.mean(np.abs(found.frequency[:, 0] - truth) < 1.96 * found.frequency_std[:, 0])


def band_error_ratio(signals, tool):
    """A tone at 0 dB, 2 bins inside the band, and one 40 dB stronger 2 bins outside."""
    step = 2 / signals.length
    rows = signals.tone(0.2 + step) + 100 * signals.tone(0.2 - step) + signals.noise()
    truth = np.full(TRIALS, 0.2 + step)
    with_band, without = (
        np.linalg.norm(errors_in_bins(found.frequency, truth, signals.length))
        for found in (tool(rows, (0.2, 0.3)), ours(rows))
    )
    return with_band / without if np.isfinite(with_band) else None


NO_TONE = {
    "Noise behind a filter that passes 80%": lambda s: s.filtered_noise(0.8, 63),
    "The same, 40%": lambda s: s.filtered_noise(0.4),
    "The same, 10%": lambda s: s.filtered_noise(0.1, 201),
    "White and 1/f noise": lambda s: s.flicker_noise(),
    "FM at 20 dB": lambda s: 10 * s.fm(0.4) + s.noise(),
    "QPSK at 20 dB": lambda s: 10 * s.qpsk(0.4) + s.noise(),
}
WEAK_TONE = {
    "A tone at 0 dB beside that FM": lambda s, f: s.tone(f) + 10 * s.fm(0.4) + s.noise(),
    "Beside that QPSK": lambda s, f: s.tone(f) + 10 * s.qpsk(0.4) + s.noise(),
    "A tone of 20 dB in all, and three impulses at 40 dB": lambda s, f: (
        10 / np.sqrt(s.length) * s.tone(f) + s.impulses() + s.noise()
    ),
}
UNSTEADY_TONE = {
    "Drifting 0.2 bin": lambda s, f: s.tone(f, 0.2),
    "Drifting 8 bins": lambda s, f: s.tone(f, 8),
    "Decaying by e^−0.3": lambda s, f: s.tone(f, 0, 0.3),
    "Decaying by e^−3": lambda s, f: s.tone(f, 0, 3),
    "Drifting 8 bins and decaying by e^−3": lambda s, f: s.tone(f, 8, 3),
    "On for 40%": lambda s, f: s.tone(f) * s.gate(0.4),
    "Phase walking 0.3 rad": lambda s, f: s.tone(f) * s.phase_walk(0.3),
}
STEADY_TONES = {  # bins and magnitudes
    "A faint tone": ([0], [1]),
    "A pair half a bin apart": ([0, 0.5], [1, 1]),
    "34 dB under a neighbour 2.5 bins away": ([0, 2.5], [50, 1]),
    "A comb of 8, 2 bins apart": (2 * np.arange(8), [1] * 8),
    "Sidebands 20 dB down, 2 bins from their carrier": ([0, -2, 2], [10, 1, 1]),
}


def simulated_rows():
    for name, make in NO_TONE.items():
        yield name, "a false tone", *each_length(partial(false_share, make))
    for name, make in WEAK_TONE.items():
        yield name, "found", *each_length(partial(found_share, make))
    name = "A tone in the band, one 40 dB stronger outside"
    yield name, "error over ours with no band", *each_length(band_error_ratio, ".2f")
    for name, make in UNSTEADY_TONE.items():
        yield name, "one component", *each_length(partial(single_share, make))
        yield "", "within 1.96 errors", *each_length(partial(covered_share, make))


def snr_needed(bins, sizes, signals, tool):
    """The weakest tone's, summed over the snapshot, for all and no more in 90% of trials."""
    truth = signals.frequencies(0.1, 0.3)[:, None] + np.divide(bins, signals.length)
    tones = sum(size * signals.tone(truth[:, k]) for k, size in enumerate(sizes))
    noise = signals.noise()

    def succeeds(decibels):
        found = tool(tones * np.sqrt(10 ** (decibels / 10) / signals.length) + noise)
        hits = errors_in_bins(found.frequency, truth, signals.length) < 0.25
        return np.mean(hits.all(axis=1) & (found.count == len(bins))) >= 0.9

    low, high = 10.0, 32.0
    if not succeeds(high):
        return None
    while high - low > 0.1:
        middle = (low + high) / 2
        low, high = (low, middle) if succeeds(middle) else (middle, high)
    return high


def steady_rows():
    for name, scene in STEADY_TONES.items():
        yield name, *each_length(partial(snr_needed, *scene), ".1f")


def misfit_of(found):
    return getattr(found, "misfit", None)


def mean_cell(values, form=".1%"):
    return "–" if values is None else f"{np.mean(values):{form}}"


def receiver_rows():
    for length in (*LENGTHS, 65_536):
        scene = receiver_scene(length, 2 * TRIALS if length in LENGTHS else 50, length)
        results = [tool(scene.rows) for tool in TOOLS.values()]
        shares = (f"{scene.share_found(found.frequency):.1%}" for found in results)
        yield f"{length:,}", "carriers found", "≥ 97%", *shares
        strays = (f"{scene.strays(found.frequency):.3f}" for found in results)
        yield "", "strays per snapshot", "≤ 0.05", *strays
        yield "", "`misfit`", "≤ 5%", *(mean_cell(misfit_of(found)) for found in results)


def right_cells(case):
    """The FFT has no errors or flag to excuse a wrong frequency."""
    for tool in TOOLS.values():
        found = tool(case.rows)
        yield mean_cell(case.located(found.frequency) if tool is cfar else case.right(found))


def close_tone_rows():
    for name, (length, bins, decibels) in CLOSE_TONES.items():
        case = steady_tones(Signals(length, 5 * TRIALS, length), bins, decibels)
        yield name, f"{length:,}", *right_cells(case)


DEMANDS = {
    "listed": "each line listed within {:g} bin",
    "first": "the strongest within {:g} bin",
    "alone": "one component, within {:g} bin",
    "honest": "within {:g} bin or 3 errors, or `misfit`",
}


def hard_rows():
    for name, (make, length) in HARD_CASES.items():
        case = make(Signals(length, TRIALS, length))
        demand = DEMANDS[case.demand].replace("bin", "bins" if case.tolerance > 1 else "bin")
        yield name, f"{length:,}", demand.format(case.tolerance), *right_cells(case)


def snr_excess(found):
    """How far, in dB, the SNRs of the two strongest lines differ from how their amplitudes do."""
    if not hasattr(found, "snr_db"):
        return None
    pairs = found.count >= 2
    floors = found.snr_db[pairs, :2] - 20 * np.log10(found.magnitude[pairs, :2])
    return np.abs(floors[:, 0] - floors[:, 1])


def recording_rows(folder):
    def snapshots(pattern):
        recording = open_recording(next(Path(folder).glob(pattern)))
        samples = recording.read(0, recording.length // 1024 * 1024)
        return samples.reshape(-1, 1024), recording.sample_rate

    def cells(rows, measure, **options):
        return (mean_cell(measure(tool(rows, **options))) for tool in TOOLS.values())

    def snr_cells(rows):
        for excess in (snr_excess(tool(rows)) for tool in TOOLS.values()):
            if excess is None or not len(excess):
                yield "–"
            else:
                yield f"{np.median(excess):.1f} dB; {np.sum(excess <= 6)} of {len(excess)}"

    snr_measure = "two lines' SNRs against their amplitudes: median gap; within 6 dB"

    def on_frequency(found):
        if not hasattr(found, "frequency_std"):
            return None
        return np.abs(found.frequency[:, 0]) < 3 * found.frequency_std[:, 0]

    rows, _ = snapshots("dcf77_kiwisdr/*.wav")
    yield "DCF77", "1 to 3 components", *cells(rows, lambda f: (f.count >= 1) & (f.count <= 3))
    yield "", "the first within 3 errors of 77,500 Hz", *cells(rows, on_frequency)
    yield "", "`misfit`", *cells(rows, misfit_of)
    yield "", snr_measure, *snr_cells(rows)
    rows, _ = snapshots("satellite_audio/*.wav")
    yield "A satellite's audio", "`max_count` reached", *cells(rows, lambda f: f.count == 8)
    rows, rate = snapshots("mains_hum/*.wav")
    yield "Mains hum", "`misfit`", *cells(rows, misfit_of)
    yield "", snr_measure, *snr_cells(rows)
    third = cells(
        rows, lambda f: np.abs(f.frequency[:, 0] * rate - 150) < 0.5, band=(140 / rate, 160 / rate)
    )
    yield "Mains hum, from 140 to 160 Hz", "the third harmonic", *third


def ring_down_rows(trials=50):
    """A real tone that decays by e^−5 over 4,000 samples, from 45 dB."""
    signals, frequency, decay = Signals(4000, trials), 0.2625, 5 / 4000
    rows = (signals.tone(frequency, decay=5) + signals.noise(-45)).real

    def row(name, counts, decays):
        error = np.sqrt(np.mean((np.array(decays) / decay - 1) ** 2))
        return name, f"{np.mean(counts):.1f}", f"{error:.2%}" if np.any(decays) else "–"

    for name, tool in TOOLS.items():
        found = tool(rows)
        yield row(name, found.count, found.decay[:, 0] if tool is not cfar else [0])
    fits = [harminv_modes(samples, (0.25, 0.275), 100) for samples in rows]
    nearest = [min(modes, key=lambda mode: abs(mode.frequency - frequency)) for modes in fits]
    # Its command keeps the modes with an error under 0.1 and a Q over 10.
    kept = [
        sum(m.error < 0.1 and np.pi * abs(m.frequency) > 10 * abs(m.decay) for m in modes)
        for modes in fits
    ]
    yield row("harminv, given a band of 100 bins", kept, [mode.decay for mode in nearest])


def radar_rows(bursts=20_000):
    for count in (3, 4):
        trials = scenes.equal_targets(bursts, count)
        shares = (trials.lost(trials.estimate(count=c, threads=2)).mean() for c in (None, count))
        yield count, *(f"{share:.2%}" for share in shares)


def main(folder):
    lengths = "{:,}, {:,} and {:,} samples".format(*LENGTHS)
    print_table("A receiver's scene", ("Samples", "Measure", "Target", *TOOLS), receiver_rows())
    print_table("Every tone found", ("Steady tones", "Samples", *TOOLS), close_tone_rows())
    print_table("Hard cases", ("Case", "Samples", "Right if", *TOOLS), hard_rows())
    print_table(f"{lengths}; {TRIALS} trials", ("Scene", "Measure", *TOOLS), simulated_rows())
    print_table(f"SNR needed, dB; {lengths}", ("Steady tones", *TOOLS), steady_rows())
    print_table("A ring-down", ("Tool", "Components", "Decay's RMS error"), ring_down_rows())
    header = "Equal targets", "Count unset", "Count given"
    print_table("Radar bursts with a target lost", header, radar_rows())
    if folder:
        print_table("Recordings", ("Recording", "Measure", *TOOLS), recording_rows(folder))
    else:
        print("\nName the folder of real recordings to see their rows too.")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
