"""The peak memory of `ampctls replay` on 200 MB and on 2 GB. Needs 2 GB of temporary space."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def replay(path, megabytes):
    noise = np.random.default_rng(0).normal(scale=0.1, size=(125_000, 2)) @ [1, 1j]
    megabyte = (np.exp(0.2j * np.pi * np.arange(125_000)) + noise).astype(np.complex64).tobytes()
    with path.open("wb") as file:
        file.writelines([megabyte] * megabytes)
    command = [sys.executable, "-m", "ampctls_gr", "replay", path, "--rate", "1M", "--json"]
    began, process = time.perf_counter(), subprocess.Popen(command, stdout=subprocess.PIPE)
    snapshots = sum(1 for _ in process.stdout)
    peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    print(
        f"{megabytes} MB: {snapshots} snapshots in "
        f"{time.perf_counter() - began:.0f} s, peak {peak:.0f} MB"
    )
    return peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = (replay(Path(folder) / "tone.cf32", size) for size in (200, 2000))
    sys.exit(large > 1.1 * small)
