"""The figures on real recordings: python benchmarks/real_signals.py FOLDER_OF_RECORDINGS"""

import sys
from pathlib import Path

import numpy as np

import real_array_recordings
from ampctls_gr import (
    Harmonic,
    LinearArray,
    SteppedFrequency,
    estimate,
    estimate_batch,
)
from ampctls_gr.recordings import open_recording
from timing import print_table


def between(values, form=".2f"):
    return f"{np.min(values):{form}} to {np.max(values):{form}}"


def reflectors(folder):
    samples = open_recording(folder / "ula86_reflectors/snapshot86.cf32").read()[0]
    for elements, count in (86, 2), (86, 6), (86, 8), (86, None), (10, 2):
        angles = np.sort(estimate(samples[:elements], LinearArray(elements), count).angle[:2])
        yield f"reflectors, {elements} elements, count {count}", "{:.2f}°, {:.2f}°".format(*angles)


def mover(folder):
    frame = np.load(folder / "radar77_mover/frame.npy")
    codes = np.argsort(np.random.default_rng(0).random((20, 128)))
    bursts = (frame - frame.mean(axis=0))[np.arange(128), codes]
    found = estimate_batch(
        bursts, SteppedFrequency(codes[0], 77.4201e9, 24e6, 184e-6), 1, codes=codes
    )
    yield "mover, 20 codes", f"{between(found.range, '.3f')} m, {between(found.velocity)} m/s"


def movers_at_an_array(folder):
    frame = np.load(folder / "radar77_array/frame.npy")
    codes = np.argsort(np.random.default_rng(0).random((100, 128)))
    model = SteppedFrequency(codes[0], 77.4201e9, 24e6, 184e-6, array=LinearArray(8))
    bursts = (frame - frame.mean(axis=0))[np.arange(128), :, codes]
    found = estimate_batch(bursts, model, codes=codes)
    first = np.stack([found.range, found.velocity, found.angle], axis=2)[:, :3, None]
    truth = [[2.93, -0.6, -7.3], [3, 0.47, 16.6], [2.93, 0.82, 12.8]]
    is_right = (np.abs(first - truth) < [0.05, 0.05, 2]).all(axis=3).any(axis=1).all(axis=1)
    yield "three movers at 8 antennas", f"first and right for {is_right.sum()} of 100 codes"


def microstrip(folder):
    table = np.loadtxt(folder / "microstrip_steps/stepped_line.s2p", comments=("!", "#"))
    draws = (np.random.default_rng(seed).choice(table, 64, replace=False) for seed in range(200))
    fits = [estimate(d[:, 1] + 1j * d[:, 2], Harmonic.at_times(d[:, 0], (-5, 0)), 5) for d in draws]
    yield "microstrip, 200 draws", f"largest amplitude {max(f.magnitude[0] for f in fits):.2f}"


def bluetooth(folder):
    table = np.genfromtxt(folder / "ble_hopping/steps.csv", delimiter=",", names=True)
    sweeps = np.array([table[table["procedure"] == n] for n in np.unique(table["procedure"])[:56]])
    products = (sweeps["ini_i"] + 1j * sweeps["ini_q"]) * (sweeps["ref_i"] + 1j * sweeps["ref_q"])
    model = SteppedFrequency(sweeps["channel"][0], 2402e6, 1e6, 1e-3, velocity_span=0)
    ranges = estimate_batch(products, model, 1, codes=sweeps["channel"]).range
    yield "Bluetooth", f"{np.sum((ranges >= 0.7) & (ranges <= 1.5))} of 56 from 0.7 to 1.5 m"


def mains(folder):
    samples = open_recording(folder / "mains_hum/001_ref.wav").read(0, 40_000)
    hertz = estimate_batch(samples.reshape(-1, 100), Harmonic(100, 400, real=True)).frequency
    ratio = np.nanmin(np.abs(hertz / hertz[:, :1] - 3), axis=1).max()
    yield "mains, 400 snapshots", f"{between(hertz[:, 0])} Hz; third harmonic within {ratio:.4f}"


def tides(folder):
    level = np.loadtxt(folder / "tide_gauge/level_cm_hourly_2009_2012.csv", delimiter=",")[:, 0]
    draws = (
        np.random.default_rng(n).choice(8760, 1500, replace=False) + n % 4 * 8760 for n in range(20)
    )
    speeds = [
        360 * estimate(level[h], Harmonic.at_times(h, (0, 0.5), True)).frequency[:3] for h in draws
    ]
    worst = np.abs(np.subtract(speeds, [28.984104, 30, 28.439730])).max(axis=0)
    yield "tides, 20 draws", "M2, S2, N2 within {:.4f}, {:.4f}, {:.4f}°/h".format(*worst)


def dcf77(folder):
    recording = open_recording(next((folder / "dcf77_kiwisdr").glob("*.wav")))
    model = Harmonic(recording.length, recording.sample_rate, recording.center_freq)
    yield "DCF77", f"{estimate(recording.read()[0], model, 1).frequency[0]:.4f} Hz"


if __name__ == "__main__":
    parts = reflectors, mover, movers_at_an_array, microstrip, bluetooth, mains, tides, dcf77
    rows = (row for part in parts for row in part(Path(sys.argv[1])))
    print_table("Real recordings", ("Recording", "Found"), rows)
    real_array_recordings.main(Path(sys.argv[1]))
