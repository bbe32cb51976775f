"""Prints how many kB one solve adds to the peak memory: solve_once.py tones|radar LENGTH. Linux."""

import ctypes
import re
import sys
from pathlib import Path

import numpy as np

from ampctls_gr import HopPlan, estimate
from timing import separate_tones


def kilobytes(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def scene(kind, length):
    if kind == "tones":
        trials = separate_tones(length, 4, 1)
        return trials.rows[0].astype(np.complex64), trials.model
    model = HopPlan(2e6 * length, 10e9, 1e6, length, 1e-6, 1e-5).model()
    return model.atoms(range=[10, 50, 90, 120], velocity=[5, -80, 300, 0]).sum(axis=1), model


if __name__ == "__main__":
    estimate(*scene(sys.argv[1], 32), count=4)  # pages the code in
    samples, model = scene(sys.argv[1], int(sys.argv[2]))
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's high-water mark
    before = kilobytes("VmRSS")
    estimate(samples, model, count=4)
    print(max(kilobytes("VmHWM") - before, 4))
