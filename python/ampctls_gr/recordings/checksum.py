"""Checks a file's SHA-512 as its samples are read, at no cost of a second pass."""

import hashlib
import warnings
from pathlib import Path
from typing import IO

_MOST_SKIPPED = _PORTION = 1 << 20


class Checksum:
    """Says nothing of a file that is not read from its start to its last sample."""

    def __init__(self, path: Path, expected: str, last_byte: int) -> None:
        self._path, self._expected, self._last_byte = path, expected.lower(), last_byte
        self._hash, self._done = hashlib.sha512(), 0

    def read(self, file: IO[bytes], start: int, size: int) -> bytes:
        if 0 < start - self._done <= _MOST_SKIPPED:  # a header
            file.seek(self._done)
            self._add(file.read(start - self._done))
        file.seek(start)
        content = file.read(size)
        if start <= self._done < min(start + len(content), self._last_byte):
            self._add(content[self._done - start :])
            if self._done >= self._last_byte:
                self._finish(file)
        return content

    def _add(self, content: bytes) -> None:
        self._hash.update(content)
        self._done += len(content)

    def _finish(self, file: IO[bytes]) -> None:
        while rest := file.read(_PORTION):
            self._add(rest)
        if self._hash.hexdigest() != self._expected:
            warnings.warn(
                f"{self._path}: its sha512 is not that in the metadata, so it may be damaged",
                stacklevel=2,
            )
