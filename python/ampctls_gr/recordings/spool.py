"""Holds converted values on disk, so that a long text or matrix takes no memory."""

import io
import os
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from .sample_file import SampleFile, SampleType


class Spool:
    """Rows of one type, in a file that has no name and so is never left behind."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.size = np.dtype(dtype), 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.size // self.dtype.itemsize

    def append(self, values: np.ndarray) -> None:
        with np.errstate(over="ignore"):
            self.size += self._file.write(np.ascontiguousarray(values, self.dtype).data)
        self._file.flush()

    def content(self, start: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, start)

    def read(self, first: int, count: int) -> np.ndarray:
        width = self.dtype.itemsize
        return np.frombuffer(self.content(first * width, count * width), self.dtype)

    def samples(self, path: Path, channels: int) -> SampleFile:
        is_complex = self.dtype.kind == "c"
        kind = SampleType("f", 8 * self.dtype.itemsize // (1 + is_complex), is_complex)
        return SampleFile(path, kind, channels, [(0, self.size)], lambda: _Cursor(self))


class _Cursor(io.BytesIO):
    def __init__(self, spool: Spool) -> None:
        super().__init__()
        self._spool = spool

    def read(self, size: int | None = -1) -> bytes:
        content = self._spool.content(self.tell(), size or 0)
        self.seek(self.tell() + len(content))
        return content


def spooled(path: Path, rows: np.ndarray) -> SampleFile:
    """From (samples, channels)."""
    spool = Spool(np.complex64 if rows.dtype.kind == "c" else np.float32)
    spool.append(rows)
    return spool.samples(path, rows.shape[1])
