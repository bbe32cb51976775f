"""The solver's time over that of an FFT peak pick, and how it grows."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

from ampctls_gr import Harmonic, PlanarArray, estimate, estimate_batch
from ampctls_gr.recordings import open_recording
from ampctls_gr.study import scenes
from ampctls_gr.study.imperfect import receiver_scene
from timing import best_seconds, fft_peak_pick, print_table, separate_tones, verdict

TONE_CASES = [(32, 1, 2), (32, 3, 4), (256, 4, 1.2), (1024, 8, 1)]  # length, count, target
RECEIVER_TARGETS = {256: 15, 1024: 8, 4096: 5, 65_536: 3}  # by length


def solver_of(trials):
    rows = trials.rows.astype(np.complex64)
    return rows, partial(estimate_batch, rows, trials.model, codes=trials.codes)


def ratio_row(name, unit, ours, calls, target, rounds=9):
    seconds = best_seconds(unit, ours, rounds=rounds)
    each = np.divide(seconds, calls)
    return name, *(f"{1e6 * one:,.1f}" for one in each), verdict(each[1] / each[0], target)


def case_row(name, trials, target, unit=fft_peak_pick):
    rows, solve = solver_of(trials)
    return ratio_row(name, partial(unit, rows), solve, len(rows), target)


def single_call_row():
    trials = separate_tones(32, 1, 2000)
    rows = list(trials.rows.astype(np.complex64))
    return ratio_row(
        "One `estimate` call on 32 samples, over one peak pick call",
        lambda: [np.abs(scipy.fft.fft(row, 128)).argmax() for row in rows],
        lambda: [estimate(row, trials.model) for row in rows],
        len(rows),
        3,
    )


def ring_row():
    ring, random = PlanarArray.circular(5, 0.35, elevation=0), np.random.default_rng(0)
    places = random.uniform(0, 360, (256, 1)) + random.uniform(60, 300, (256, 1)) * (0, 1)
    rows = np.array([ring.atoms(azimuth=own) for own in places]) * 10**0.5
    rows = rows @ scenes.complex_noise(random, 256, 2, 1024) + scenes.complex_noise(
        random, 256, 5, 1024
    )
    rows, grid = rows.astype(np.complex64), ring.atoms(azimuth=np.arange(360)).astype(np.complex64)

    def music():
        noise = np.linalg.eigh(rows @ rows.conj().swapaxes(1, 2))[1][..., :3]
        depth = np.sum(np.abs(noise.conj().swapaxes(1, 2) @ grid) ** 2, axis=1)
        is_dip = (depth < np.roll(depth, 1, axis=1)) & (depth < np.roll(depth, -1, axis=1))
        return np.argpartition(np.where(is_dip, depth, np.inf), 2)[:, :2]

    name = "A ring of 5 × 1,024, two sources, over NumPy MUSIC"
    return ratio_row(name, music, partial(estimate_batch, rows, ring), len(rows), 3)


def high_count_row():
    random = np.random.default_rng(0)
    rows = 20**0.5 * np.cos(random.uniform(0.3, 2.8, (4, 1)) * np.arange(200))
    solve = partial(estimate_batch, rows + random.normal(size=rows.shape), Harmonic(200, real=True))
    name = "200 real samples of one tone: `count=56` over `count=14`"
    return ratio_row(name, partial(solve, count=14), partial(solve, count=56), len(rows), 100, 3)


def peak_pick_row(name, rows, model, target):
    unit, solve = partial(fft_peak_pick, rows), partial(estimate_batch, rows, model)
    return ratio_row(name, unit, solve, len(rows), target)


def receiver_rows():
    for length, target in RECEIVER_TARGETS.items():
        rows = receiver_scene(length, max(2**17 // length, 24)).rows
        yield peak_pick_row(f"A receiver's scene, M = {length:,}", rows, Harmonic(length), target)


def recording_rows():
    """Those of tones, in the folder AMPCTLS_RECORDINGS, at replay's usual length."""
    folder = Path(os.environ.get("AMPCTLS_RECORDINGS", "recordings"))
    for name in "dcf77_kiwisdr", "mains_hum", "satellite_audio":
        for path in (folder / name).glob("*.wav"):
            recording = open_recording(path)
            rows = recording.read(0, recording.length // 1024 * 1024).reshape(-1, 1024)
            model = Harmonic(1024, real=recording.is_real)
            yield peak_pick_row(f"`{name}`, M = 1,024", rows, model, 12)


def radar_peak_picks(grid, rows):
    return [np.abs(scipy.fft.fft2(grid)).argmax() for _ in rows]


def ratio_table():
    rows = [
        case_row(
            f"M = {length}, {count} tone{'s' * (count > 1)}",
            separate_tones(length, count, 2**17 // length),
            target,
        )
        for length, count, target in TONE_CASES
    ]
    rows += *receiver_rows(), *recording_rows(), case_row("*hidden*", scenes.hidden(1024), 35)
    radar = scenes.radar(300)
    grid = np.zeros((128, 128), np.complex64)
    grid[radar.codes[0], np.arange(32)] = radar.rows[0]
    rows.append(case_row("*radar*", radar, 1, partial(radar_peak_picks, grid)))
    rows += single_call_row(), ring_row(), high_count_row()
    print_table("Time per snapshot", ("Case", "Unit, µs", "Ours, µs", "Ratio"), rows)


def new_code_ratio():
    changing = scenes.radar(300)
    random = np.random.default_rng(0)
    fixed = scenes.draw(changing.model, scenes.RADAR_TARGETS, [10, 10, 1], 2, 300, random)
    new, same = best_seconds(*(solver_of(t)[1] for t in (changing, fixed)))
    return verdict(new / same, 1.5)


def thread_gain():
    solve = solver_of(separate_tones(256, 4, 8192))[1]
    one, two = best_seconds(solve, partial(solve, threads=2))
    return f"{one / two:.2f}"


def many_snapshots_ratio():
    """Beyond the fit's fixed cost, which 64 snapshots already pay."""
    random = np.random.default_rng(0)
    scene = scenes.pair(1)
    waveform = scenes.complex_noise(random, 16, 16384)
    trials = scenes.draw(scene.model, scene.truth[0], [1, 1], 10, 16, random, waveform=waveform)
    rows, solve = solver_of(trials)
    ours, covariance = best_seconds(solve, lambda: [row @ row.conj().T for row in rows])
    return f"{ours / covariance:.2f}"


def peak_memory(*arguments):
    """Of one solve, in kB, in a process of its own."""
    script = Path(__file__).with_name("solve_once.py")
    return int(subprocess.check_output([sys.executable, script, *map(str, arguments)]))


def growth_rows():
    for length in (1024, 6554):
        solvers = [solver_of(separate_tones(n, 4, 32))[1] for n in (length, 10 * length)]
        short, long = best_seconds(*solvers)
        yield f"Ten times the length, from {length}: time", verdict(long / short, 15)
        small, large = (peak_memory("tones", n) for n in (length, 10 * length))
        yield f"The same: memory, from {small} kB", verdict(large / small, 12)


def other_table():
    rows = [
        ("A new hop code each burst, over a fixed one", new_code_ratio()),
        *growth_rows(),
        ("Memory for a radar burst of 1,024 pulses", f"{peak_memory('radar', 1024)} kB"),
        ("Gain from two threads", thread_gain()),
        ("8 antennas × 16,384 snapshots, over NumPy's covariance", many_snapshots_ratio()),
    ]
    print_table("Scaling", ("What", "Ratio"), rows)


def main():
    ratio_table()
    other_table()


if __name__ == "__main__":
    main()
