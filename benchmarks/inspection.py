"""The time, memory and false alarms of an inspection, and of one long snapshot of a bell."""

import os
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io.wavfile
import scipy.signal

from ampctls_gr import Harmonic, estimate
from ampctls_gr.recordings import inspect_recording, open_recording
from ampctls_gr.study.scenes import complex_noise
from timing import best_seconds, fft_peak_pick, print_machine, print_table, verdict

NOISE_FILES = 20


def busy_band(length, random):
    """Two carriers, an FM station, and a burst of FSK in each 100,000 samples."""
    n = np.arange(length)
    message = scipy.signal.lfilter([0.1], [1, -0.98], random.normal(size=length))
    samples = complex_noise(random, length) + 3 * np.exp(1j * np.cumsum(1.5 + 0.1 * message))
    samples += np.exp(0.3j * n) + 0.2 * np.exp(-0.1j * n)
    bits = np.repeat(random.choice([-1, 1], length // 25), 25)
    return samples + 8 * np.exp(1j * np.cumsum(0.3 * bits - 1.8)) * (n % 100_000 > 95_000)


def bearing(random):
    """Ten seconds at 12 kHz of a fault's knocks, which follow the shaft and ring four modes."""
    t, knocks = np.arange(120_000) / 12e3, np.zeros(120_000)
    at = np.cumsum(12e3 / 162.2 * random.normal(1, 0.003, 1600)).astype(int)
    knocks[at] = 1 + 0.7 * np.cos(2 * np.pi * 29.95 * t[at])
    modes = {3500: 1, 2700: 0.6, 1400: 0.15, 620: 0.1}
    ring = sum(
        a * np.exp(-500 * t[:200]) * np.sin(2 * np.pi * f * t[:200]) for f, a in modes.items()
    )
    shaft = sum(0.02 / k * np.cos(2 * np.pi * 29.95 * k * t + k) for k in range(1, 14))
    return np.convolve(knocks, ring)[: len(t)] + shaft + random.normal(0, 0.03, len(t))


def nmr_decay(random):
    """Eight multiplets with lines 7 Hz apart, in 32,768 samples at 8 kHz."""
    t, centres = np.arange(32_768) / 8e3, random.uniform(-3000, 3000, 8)
    lines = [f + 7 * k for f, count in zip(centres, (1, 3, 4, 2, 1, 3, 5, 2)) for k in range(count)]
    rates = 2j * np.pi * np.array(lines) - random.uniform(1.5, 4, len(lines))
    decay = np.exp(np.outer(t, rates)) @ random.uniform(0.2, 1, len(lines))
    return decay + 0.01 * complex_noise(random, len(t))


def time_row(name, path, **flags):
    recording = open_recording(path, sample_rate=flags.get("rate"))
    samples = recording.read()[0].real.copy() if recording.is_real else recording.read()[0]
    unit = partial(scipy.signal.spectrogram, samples, return_onesided=np.isrealobj(samples))
    spectrogram, ours = best_seconds(unit, partial(inspect_recording, path, **flags), rounds=7)
    tracemalloc.start()
    rows = len(inspect_recording(path, **flags).signals)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    figures = f"{1e3 * ours:,.0f}", verdict(ours / spectrogram, 30), f"{peak / 1e6:.0f}"
    return name, f"{len(samples):,}", rows, *figures


def time_rows(path):
    t = np.arange(2500) * 20e-6
    volts = 160 * np.cos(377 * t) + 5 * np.cos(3 * 377 * t) + np.random.default_rng(0).random(2500)
    np.savetxt(path.with_suffix(".csv"), np.c_[t, volts], "%.6f", ",", header="time,volts")
    yield time_row("An oscilloscope's CSV", path.with_suffix(".csv"))
    sound = bearing(np.random.default_rng(0)).astype("f4")
    for length in 25_000, 120_000:
        scipy.io.wavfile.write(path.with_suffix(".wav"), 12_000, sound[:length])
        yield time_row("A bearing", path.with_suffix(".wav"))
    nmr_decay(np.random.default_rng(0)).astype("c8").tofile(path)
    yield time_row("An NMR decay", path, rate=8e3)
    for length in 3 * 10**4, 10**5, 10**6, 10**7:
        busy_band(length, np.random.default_rng(0)).astype("c8").tofile(path)
        yield time_row("A busy band", path, rate=1e6)
    folder = Path(os.environ.get("AMPCTLS_RECORDINGS", "recordings"))
    for name in "dcf77_kiwisdr", "mains_hum", "satellite_audio", "square_mic_array":
        yield from (time_row(f"`{name}`", own) for own in sorted((folder / name).glob("*.wav")))


def noise_rows(path):
    random = np.random.default_rng(1)
    for name, passed in ("White", None), ("Low-pass, 30%", 0.3), ("Band-pass, 4%", (0.2, 0.24)):
        clean = 0
        for _ in range(NOISE_FILES):
            samples = random.standard_normal(2 * 10**7, np.float32).view(np.complex64)
            if passed:
                kind = "low" if np.isscalar(passed) else "band"
                samples = scipy.signal.sosfilt(
                    scipy.signal.butter(6, passed, kind, output="sos"), samples
                )
            samples.astype("c8").tofile(path)
            clean += all(own.kind == "band" for own in inspect_recording(path, rate=1).signals)
        yield name, f"{clean} of {NOISE_FILES}"


def bell_ratio():
    t = np.arange(500_000) / 44_100 - 0.2
    modes = enumerate(439.05 * np.array([1, 2.71, 5.17, 8.34]))
    sound = sum(0.6**k * np.cos(2 * np.pi * f * t) * np.exp(-(1 + k) * abs(t)) for k, f in modes)
    sound = (sound * (t > 0) + np.random.default_rng(1).normal(0, 0.002, len(t))).astype("f4")
    solve = partial(estimate, sound, Harmonic(len(t), real=True))
    unit, ours = best_seconds(partial(fft_peak_pick, sound[None]), solve, rounds=3)
    return verdict(ours / unit, 30)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "take.cf32")
        header = "File", "Samples", "Rows", "Time, ms", "Over SciPy's spectrogram", "Memory, MB"
        print_table("Inspection", header, time_rows(path))
        print(f"\nOne snapshot of a bell, over a padded FFT peak pick: {bell_ratio()}")
        print_table("10⁷ samples of noise", ("Noise", "No tone or family"), noise_rows(path))
