"""The peak memory of `ampctls replay` for each format that streams, at two sizes.

Needs 2 GB of temporary space.
"""

import hashlib
import json
import os
import struct
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
import zlib
from pathlib import Path

import numpy as np
import soundfile

LENGTH = 125_000  # a piece of one megabyte
NOISE = np.random.default_rng(0).normal(scale=0.03, size=(LENGTH, 2)) @ [1, 1j]
PIECE = (0.5 * np.exp(0.2j * np.pi * np.arange(LENGTH)) + NOISE).astype(np.complex64)
PAIRS = PIECE.view(np.float32).reshape(-1, 2)


def repeated(path, pieces, piece, header=b""):
    with path.open("wb") as file:
        file.writelines([header, *[piece] * pieces])


def raw(path, pieces):
    repeated(path, pieces, PIECE.tobytes())


def audio(path, pieces):
    with soundfile.SoundFile(path, "w", 48_000, 2) as file:
        for _ in range(pieces):
            file.write(PAIRS)


def sdriq(path, pieces):
    header = struct.pack("<IQQII", 10**6, 0, 0, 16, 0)
    header += struct.pack("<I", zlib.crc32(header))
    repeated(path, pieces, (PAIRS * 2**15).astype("<i2").tobytes(), header)


def kraken(path, pieces):
    header = struct.pack("<I24xI24xQI32xI", 0x2BF7B95A, 1, 10**6, LENGTH, 32)
    repeated(path, pieces, header.ljust(1024, b"\0") + PIECE.tobytes())


def zipped(path, pieces):
    with zipfile.ZipFile(path, "w") as archive, archive.open("iq.npy", "w") as file:
        shape = {"descr": "<c8", "fortran_order": False, "shape": (pieces * LENGTH,)}
        np.lib.format.write_array_header_1_0(file, shape)
        file.writelines([PIECE.tobytes()] * pieces)


def text(path, pieces):
    rows = "".join(f"{i:.0f}, {q:.0f}\n" for i, q in PAIRS * 2048)
    repeated(path, pieces, rows.encode())


def archive(path, pieces):
    data, meta, digest = *map(path.with_suffix, (".sigmf-data", ".sigmf-meta")), hashlib.sha512()
    raw(data, pieces)
    for _ in range(pieces):
        digest.update(PIECE.tobytes())
    shared = {"core:datatype": "cf32_le", "core:sha512": digest.hexdigest()}
    meta.write_text(json.dumps({"global": shared}))
    with tarfile.open(path, "w") as tar:
        for member in meta, data:
            tar.add(member, member.name)
            member.unlink()


WRITERS = {
    "cf32": (raw, 200),
    "wav": (audio, 30),
    "flac": (audio, 30),
    "sdriq": (sdriq, 30),
    "iqf": (kraken, 30),
    "npz": (zipped, 30),
    "csv": (text, 30),
    "sigmf": (archive, 30),
}


def peak_megabytes(path, write, pieces):
    write(path, pieces)
    command = [sys.executable, "-m", "ampctls_gr", "replay", path, "--rate", "1M", "--json"]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    snapshots = sum(1 for _ in process.stdout)
    _, status, usage = os.wait4(process.pid, 0)
    if status or not snapshots:
        sys.exit(f"the replay of {path.name} failed")
    print(
        f"{path.suffix:7}{path.stat().st_size / 1e6:5.0f} MB: {snapshots} snapshots in "
        f"{time.perf_counter() - began:.0f} s, peak {usage.ru_maxrss / 1024:.0f} MB"
    )
    path.unlink()
    return usage.ru_maxrss / 1024


if __name__ == "__main__":
    growths = []
    with tempfile.TemporaryDirectory() as folder:
        for ending, (write, pieces) in WRITERS.items():
            path = Path(folder) / f"tone.{ending}"
            small, large = (peak_megabytes(path, write, n) for n in (pieces, 10 * pieces))
            growths.append(large / small)
    sys.exit(max(growths) > 1.1)
