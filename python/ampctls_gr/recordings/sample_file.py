"""Samples stored as bytes, read a piece at a time so that a file's size does not matter."""

import lzma
import re
import tarfile
import warnings
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from ..foundation import checks
from ..foundation.storage import FileError
from .checksum import Checksum

# zipfile answers an unknown method or a password with the last two.
ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
)


@dataclass(frozen=True)
class SampleType:
    """A value is (stored − zero) × scale."""

    kind: str  # f, i or u
    bits: int
    is_complex: bool
    order: str = "<"
    zero: float = 0.0
    scale: float = 1.0

    @classmethod
    def full_scale(cls, kind: str, bits: int, is_complex: bool, order: str = "<") -> "SampleType":
        """With integers scaled to ±1."""
        half = 1.0 if kind == "f" else 2.0 ** (bits - 1)
        return cls(kind, bits, is_complex, order, half if kind == "u" else 0.0, 1 / half)

    @classmethod
    def of_sigmf(cls, name: object) -> "SampleType | None":
        pattern = r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?"
        match = re.fullmatch(pattern, name) if isinstance(name, str) else None
        if not match or not (match[3] or match[2].endswith("8")):
            return None
        order = ">" if match[3] == "_be" else "<"
        return cls.full_scale(match[2][0], int(match[2][1:]), match[1] == "c", order)

    @property
    def sigmf_name(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.order == ">" else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{order}"

    @property
    def size(self) -> int:
        return self.bits // 8 * (1 + self.is_complex)

    def stored(self, content: bytes) -> np.ndarray:
        if self.bits != 24:
            return np.frombuffer(content, f"{self.order}{self.kind}{self.bits // 8}")
        words = np.zeros((len(content) // 3, 4), np.uint8)
        words[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
        return words.view("<i4")[:, 0] >> 8

    def decode(self, content: bytes) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.stored(content).astype(np.float32, copy=False)
        if (self.zero, self.scale) != (0, 1):
            values = values if values.flags.writeable else values.copy()
            if self.zero:
                values -= np.float32(self.zero)
            values *= np.float32(self.scale)
        return values.view(np.complex64) if self.is_complex else values


class SampleFile:
    """Interleaved channels, in stretches of (first byte, bytes) of what `opener` opens."""

    def __init__(
        self,
        path: Path,
        sample_type: SampleType,
        channels: object,
        extents: Sequence[tuple[int, int]],
        opener: Callable[[], IO[bytes]] | None = None,
    ) -> None:
        self.path, self.sample_type = path, sample_type
        self.channels = checks.whole("the number of channels", channels, 1, checks.MAX_CHANNELS)
        self._frame = sample_type.size * self.channels
        self.extents = [(first, size) for first, size in extents if size > 0]
        self._starts = list(accumulate((size for _, size in self.extents), initial=0))
        self.length, spare = divmod(self._starts[-1], self._frame)
        if self.length == 0:
            raise FileError(path, "is too short for one sample" if spare else "holds no samples")
        if spare:
            warnings.warn(f"{path}: ignoring a partial last sample of {spare} bytes", stacklevel=2)
        self.is_in_place = opener is None  # the file holds these very bytes
        self.checksum: Checksum | None = None
        self._opener = opener or (lambda: path.open("rb"))
        self._file: IO[bytes] | None = None

    def expect_sha512(self, digest: str) -> None:
        spare = self._starts[-1] % self._frame
        self.checksum = Checksum(self.path, digest, sum(self.extents[-1]) - spare)

    def read_bytes(self, first: int, count: int) -> bytes:
        self._file = self._file or self._opener()
        start, end, parts = first * self._frame, (first + count) * self._frame, []
        while start < end:
            n = bisect_right(self._starts, start) - 1
            place = self.extents[n][0] + start - self._starts[n]
            size = min(end, self._starts[n + 1]) - start
            if self.checksum:
                parts.append(self.checksum.read(self._file, place, size))
            else:
                self._file.seek(place)
                parts.append(self._file.read(size))
            if not parts[-1]:
                raise FileError(self.path, "ends before its last sample")
            start += len(parts[-1])
        return b"".join(parts)

    def read(self, first: int, count: int) -> np.ndarray:
        """(channels, count)."""
        try:
            content = self.read_bytes(first, count)
        except (OSError, *ARCHIVE_ERRORS) as error:
            raise FileError(self.path, f"cannot be read to its end: {error}") from None
        return self.sample_type.decode(content).reshape(-1, self.channels).T

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
