"""The solver's time over that of an FFT peak pick, and how it grows."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

from ampctls_gr import estimate_batch
from ampctls_gr.study import scenes
from timing import best_seconds, fft_peak_pick, print_table, separate_tones, verdict

TONE_CASES = [(32, 1, 2), (32, 3, 8), (256, 4, 4), (1024, 8, 8)]  # length, count, target


def solver_of(trials):
    rows = trials.rows.astype(np.complex64)
    return rows, partial(estimate_batch, rows, trials.model, codes=trials.codes)


def case_row(name, trials, target, unit=fft_peak_pick):
    rows, solve = solver_of(trials)
    reference, given, unset = best_seconds(
        partial(unit, rows), partial(solve, count=trials.count), solve
    )
    micros = (f"{1e6 * seconds / len(rows):.2f}" for seconds in (reference, given))
    return name, *micros, verdict(given / reference, target), verdict(unset / given, 2.5)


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
    rows.append(case_row("*hidden*", scenes.hidden(2048), 100))
    radar = scenes.radar(300)
    grid = np.zeros((128, 128), np.complex64)
    grid[radar.codes[0], np.arange(32)] = radar.rows[0]
    rows.append(case_row("*radar*", radar, 2, partial(radar_peak_picks, grid)))
    header = "Case", "Unit, µs", "Count given, µs", "Units", "Count unset, over given"
    print_table("Time a snapshot", header, rows)


def new_code_ratio():
    changing = scenes.radar(300)
    random = np.random.default_rng(0)
    fixed = scenes.draw(changing.model, scenes.RADAR_TARGETS, [10, 10, 1], 2, 300, random)
    new, same = best_seconds(*(partial(solver_of(t)[1], count=3) for t in (changing, fixed)))
    return verdict(new / same, 1.5)


def thread_gain():
    solve = partial(solver_of(separate_tones(256, 4, 8192))[1], count=4)
    one, two = best_seconds(solve, partial(solve, threads=2))
    return f"{one / two:.2f}"


def many_snapshots_ratio():
    """Beyond the fit's fixed cost, which 64 snapshots already pay."""
    random = np.random.default_rng(0)
    scene = scenes.pair(1)
    waveform = scenes.complex_noise(random, 16, 16384)
    trials = scenes.draw(scene.model, scene.truth[0], [1, 1], 10, 16, random, waveform=waveform)
    rows, solve = solver_of(trials)
    ours, covariance = best_seconds(
        partial(solve, count=2), lambda: [row @ row.conj().T for row in rows]
    )
    return f"{ours / covariance:.2f}"


def peak_memory(*arguments):
    """Of one solve, in kB, in a process of its own."""
    script = Path(__file__).with_name("solve_once.py")
    return int(subprocess.check_output([sys.executable, script, *map(str, arguments)]))


def growth_rows():
    for length in (1024, 6554):
        solvers = [solver_of(separate_tones(n, 4, 32))[1] for n in (length, 10 * length)]
        short, long = best_seconds(*(partial(solve, count=4) for solve in solvers))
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
