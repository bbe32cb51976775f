"""Time and accuracy beside other tools, on the same trials. All are told the count."""

import time
from itertools import combinations

import numpy as np
from gnuradio import blocks as stock
from gnuradio import fft, gr
from numpy.lib.stride_tricks import sliding_window_view
from pyargus import directionEstimation as pyargus

from ampctls_gr import Harmonic, estimate_batch
from ampctls_gr.study import rivals, scenes
from harminv_library import harminv_modes
from timing import print_table

TRIALS = 500
PADDED = 4 * scenes.LENGTH


def ours(rows, count):
    return estimate_batch(rows, Harmonic(scenes.LENGTH), count).frequency


def harminv(rows, count):
    """Through its C library, so that no process start is timed. Returns its own time.

    Its amplitudes are those of decaying modes, and rank noise first. So it gets, untimed, the
    choice of its frequencies that fits best.
    """
    began = time.perf_counter()
    modes = [[mode.frequency for mode in harminv_modes(row)] for row in rows]
    seconds = time.perf_counter() - began
    return np.array([best_subset(*one, count) for one in zip(rows, modes)]), seconds


def best_subset(row, frequencies, count):
    subsets = np.array(list(combinations(frequencies + [0.0] * (count - len(frequencies)), count)))
    atoms = rivals.tone_atoms(len(row), subsets)
    fits = atoms @ rivals.amplitudes(np.tile(row, (len(subsets), 1)), subsets)[..., None]
    return subsets[np.linalg.norm(row - fits[..., 0], axis=1).argmin()]


def pyargus_music(rows, count):
    """Forward-backward smoothing of order M / 2, on a grid of 1/32 bin."""
    grid = np.arange(32 * scenes.LENGTH) / (32 * scenes.LENGTH)
    steering, found = rivals.tone_atoms(scenes.LENGTH // 2, grid), []
    for row in rows:
        windows = sliding_window_view(row, len(steering))
        covariance = pyargus.forward_backward_avg(pyargus.corr_matrix_estimate(windows, "fast"))
        power = np.abs(pyargus.DOA_MUSIC(covariance, steering, count))
        peaks = power * (power > np.roll(power, 1)) * (power >= np.roll(power, -1))
        found.append(grid[np.argsort(-peaks)[:count]])
    return np.array(found)


def stock_fft(rows, count):
    """FFT → magnitude → argmax, padded four times; it finds one tone. Returns its own time."""
    repeats = 400
    padded = np.pad(rows, ((0, 0), (0, PADDED - rows.shape[1]))).ravel()
    graph, argmax, sink = gr.top_block(), stock.argmax_fs(PADDED), stock.vector_sink_s()
    source = (
        stock.vector_source_c(padded, True, PADDED),
        stock.head(8 * PADDED, repeats * len(rows)),
    )
    graph.connect(
        *source, fft.fft_vcc(PADDED, True, []), stock.complex_to_mag_squared(PADDED), argmax, sink
    )
    graph.connect((argmax, 1), stock.null_sink(gr.sizeof_short))
    began = time.perf_counter()
    graph.run()
    return np.array(sink.data()[: len(rows)])[:, None] / PADDED, (
        time.perf_counter() - began
    ) / repeats


def timed(tool):
    def best_of(rows, count):
        times = []
        while sum(times) < 1 and len(times) < 9:
            began = time.perf_counter()
            found = tool(rows, count)
            times.append(time.perf_counter() - began)
        return found, min(times)

    return best_of


TOOLS = {
    "gr-ampctls": timed(ours),
    "NOMP (ours, NumPy)": timed(rivals.nomp),
    "Matrix pencil (ours, NumPy)": timed(rivals.matrix_pencil),
    "harminv": harminv,
    "pyargus MUSIC": timed(pyargus_music),
    "GNU Radio FFT → magnitude → argmax": stock_fft,
}


def cell(tool, trials):
    found, seconds = tool(trials.rows, trials.count)
    errors = np.minimum(np.abs(trials.errors(found[..., None])), 0.5)
    excess = 10 * np.log10(np.mean(errors**2) / trials.bound()[0])
    return f"{1e6 * seconds / TRIALS:,.1f} µs, {excess:.1f} dB, {trials.hits(errors).mean():.0%}"


def main():
    cases = {name: scenes.SCENES[name](TRIALS) for name in ("one", "weak", "hidden")}
    rows = (
        (name, *(cell(tool, trials) for trials in cases.values())) for name, tool in TOOLS.items()
    )
    title = f"Time per snapshot, error over the CRB, and hits; {TRIALS} trials"
    print_table(title, ("Tool", *(f"*{name}*" for name in cases)), rows)


if __name__ == "__main__":
    main()
