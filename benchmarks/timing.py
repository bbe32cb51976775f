"""Helpers that the benchmarks share. Importing this holds NumPy to one thread."""

import os
import platform
import re
import time
from pathlib import Path

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from ampctls_gr import Harmonic, _native
from ampctls_gr.study import scenes

threadpool_limits(1)


def best_seconds(*actions, rounds=9):
    """Each action's least time. They take turns, so that a slow spell hits them all alike."""
    best = [np.inf] * len(actions)
    for _ in range(rounds):
        for n, action in enumerate(actions):
            began = time.perf_counter()
            action()
            best[n] = min(best[n], time.perf_counter() - began)
    return best


def fft_peak_pick(rows):
    """The unit of time, in batches that fit the cache, where it is fastest."""
    size = max(1, 4096 // rows.shape[1])
    return [
        np.abs(scipy.fft.fft(rows[first : first + size], 4 * rows.shape[1])).argmax(axis=1)
        for first in range(0, len(rows), size)
    ]


def separate_tones(length, count, trials, seed=0):
    """Equal tones at 10 dB, at random frequencies at least four bins apart."""
    random = np.random.default_rng(seed)
    slack = np.sort(random.uniform(0, length - 4 * count, (trials, count)))
    bins = slack + 4 * np.arange(count) + random.uniform(0, length, (trials, 1))
    return scenes.draw(Harmonic(length), bins[..., None] / length, [1] * count, 10, trials, random)


def verdict(ratio, target):
    return f"{ratio:.2f} ({'≤' if ratio <= target else 'MISSES'} {target})"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_machine():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    print(
        f"{name[1] if name else platform.processor()}, {os.cpu_count()} cores, "
        f"{_native.instruction_sets()[0]}; NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
