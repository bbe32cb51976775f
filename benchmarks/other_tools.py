"""Time and accuracy beside other tools, on the same trials. All are told the count."""

import ctypes
import ctypes.util
import time

import numpy as np
from gnuradio import blocks as stock
from gnuradio import fft, gr
from numpy.lib.stride_tricks import sliding_window_view
from pyargus import directionEstimation as pyargus

from ampctls_gr import Harmonic, estimate_batch
from ampctls_gr.study import rivals, scenes
from timing import print_table

TRIALS = 500
PADDED = 4 * scenes.LENGTH


def ours(rows, count):
    return estimate_batch(rows, Harmonic(scenes.LENGTH), count).frequency


def harminv(rows, count):
    """Through its C library, so that no process start is timed. Modes rank by their energy."""
    library = ctypes.CDLL(ctypes.util.find_library("harminv"))
    library.harminv_data_create.restype = ctypes.c_void_p
    library.harminv_get_freq.restype = library.harminv_get_decay.restype = ctypes.c_double
    found, amplitude = np.full((len(rows), count), np.nan), np.zeros(1, complex)
    for n, row in enumerate(rows.conj()):  # its tones turn the other way
        band = ctypes.c_double(-0.5), ctypes.c_double(0.5)
        data = ctypes.c_void_p(
            library.harminv_data_create(len(row), row.ctypes, *band, len(row) // 2)
        )
        library.harminv_solve(data)
        modes = []
        for k in range(library.harminv_get_num_freqs(data)):
            library.harminv_get_amplitude(amplitude.ctypes, data, k)
            decay = np.clip(library.harminv_get_decay(data, k), -5, 5)
            energy = np.linalg.norm(amplitude * np.exp(-decay * np.arange(len(row))))
            modes.append((-energy, library.harminv_get_freq(data, k)))
        library.harminv_data_destroy(data)
        strongest = [frequency for _, frequency in sorted(modes)[:count]]
        found[n, : len(strongest)] = strongest
    return found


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
    "harminv": timed(harminv),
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
    title = f"Time a snapshot, error over the CRB, and hits; {TRIALS} trials"
    print_table(title, ("Tool", *(f"*{name}*" for name in cases)), rows)


if __name__ == "__main__":
    main()
