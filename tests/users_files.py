"""Small files with the names that the manual's commands give to a user's own."""

import json
import struct

import numpy as np
from scipy.io import wavfile


def kraken_file(path, azimuth):
    """One frame from a clockwise ring of 0.24 m, with unequal cables and coupled antennas."""
    random, length, tuning = np.random.default_rng(azimuth), 8192, 433_920_000
    wave, *noise = random.normal(size=(6, length, 2)) @ [1, 1j]
    places = np.radians(azimuth + 72 * np.arange(5))
    y = np.exp(2j * np.pi * 0.24 * tuning / 299_792_458 * np.cos(places))[:, None] * wave
    y += 0.03j * (np.roll(y, 1, axis=0) + np.roll(y, -1, axis=0)) + 0.03 * np.array(noise)
    y *= np.array([1, 0.9j, -1.1 + 0.3j, 0.8 - 0.6j, -0.5 - 0.8j])[:, None]
    named = 0x2BF7B95A, 0, b"kraken", 0, 5, 0, tuning, 2_400_000, 2_400_000, length
    header = struct.pack("II16sIIIQQQIQIIQIII", *named, 1_700_000_000_000, 1, 0, 0, 3, 32, 0)
    path.write_bytes(header.ljust(1024, b"\0") + y.astype("<c8").tobytes())


def key_fob_file(path):
    """Three FSK bursts of 20 ms, 31 kHz above the tuning, and a weak carrier."""
    random, rate = np.random.default_rng(1), 250_000
    y = random.normal(0, 0.7, (rate, 2)) @ [1, 1j]
    y += 0.5 * np.exp(-2j * np.pi * 60e3 * np.arange(rate) / rate)
    for first in 50_000, 112_500, 175_000:
        hertz = 31e3 + 20e3 * np.repeat(random.permutation([-1, 1] * 100), 25)
        y[first : first + 5000] += 8 * np.exp(2j * np.pi * np.cumsum(hertz) / rate)
    (127.5 + 4 * y.view(float)).round().astype("u1").tofile(path)


def make_users_files(folder):
    key_fob_file(folder / "fob_433.92M_250k.cu8")
    kraken_file(folder / "known.iqf", 90)
    kraken_file(folder / "field.iqf", 215)
    (folder / "turn").mkdir()
    for azimuth in range(0, 360, 40):
        kraken_file(folder / f"turn/{azimuth:03}.iqf", azimuth)

    random = np.random.default_rng(0)
    steps = np.arange(70_000)
    tone = np.exp(0.5j * steps)
    antennas = tone[:, None] * np.exp(0.7j * np.cos(2 * np.pi * np.arange(5) / 5))
    antennas = (antennas + random.normal(0, 0.1, (len(steps), 5, 2)) @ [1, 1j]).astype("c8")

    antennas.tofile(folder / "capture.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": 2.4e6, "core:num_channels": 5}
    captures = [{"core:sample_start": 0, "core:frequency": 433.92e6}]
    (folder / "capture.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    (127.5 + 60 * antennas[:, 0].copy().view("f4")).astype("u1").tofile(folder / "capture.cu8")
    for n in range(4):
        antennas[:4096, n].tofile(folder / f"ant{n}.cf32")
    (folder / "array.csv").write_text("x\n0\n0.5\n1\n1.5\n")

    hum = 0.5 * np.cos(np.pi / 4 * steps[:32_000]) + random.normal(0, 0.01, 32_000)
    (folder / "day").mkdir()
    for name in "hum.wav", "day/morning.wav", "day/evening.wav":
        wavfile.write(folder / name, 400, hum.astype("f4"))
    sound = random.normal(0, 0.1, (16_000, 1)) + random.normal(0, 0.01, (16_000, 4))
    wavfile.write(folder / "room.wav", 16_000, sound.astype("f4"))
    (folder / "mics.csv").write_text("x (mm),y (mm)\n23,23\n-23,23\n-23,-23\n23,-23\n")

    hertz = 1e8 + 4e6 * np.arange(101)
    echo = 0.5 * np.exp(-2j * np.pi * hertz * 2e-8)
    np.savetxt(folder / "cable.s1p", np.c_[hertz, echo.real, echo.imag], header="HZ S RI R 50")
