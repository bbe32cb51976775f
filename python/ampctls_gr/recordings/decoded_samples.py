"""Samples that another library reads for us, a piece at a time."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .sample_file import SampleFile, SampleType

_PARTS = ("r", "i"), ("real", "imag"), ("re", "im"), ("i", "q"), ("real", "imaginary")


def parts_of(dtype: np.dtype) -> list[str] | None:
    """The fields that hold the real and the imaginary part, if it is such a pair."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pair = next((pair for pair in _PARTS if names.keys() == set(pair)), None)
    return [names[name] for name in pair] if pair else None


def as_numbers(values: np.ndarray) -> np.ndarray:
    if parts := parts_of(values.dtype):
        return (
            np.stack([values[name] for name in parts], axis=-1).astype(float).view(complex)[..., 0]
        )
    return values


class DecodedSamples(SampleFile):
    """`rows(first, count)` gives (count, channels). `release` lets go of what it has opened."""

    def __init__(
        self,
        path: Path,
        dtype: np.dtype,
        shape: tuple[int, int],
        rows: Callable[[int, int], np.ndarray],
        release: Callable[[], None],
        scale: float = 1.0,
    ) -> None:
        kind = SampleType("f", 32, dtype.kind == "c" or bool(parts_of(dtype)), scale=scale)
        super().__init__(path, kind, shape[1], [(0, shape[0] * shape[1] * kind.size)])
        self.is_in_place = False
        self._rows, self._release = rows, release

    def read_bytes(self, first: int, count: int) -> bytes:
        if not count:
            return b""
        with np.errstate(over="ignore"):
            values = as_numbers(self._rows(first, count))
            return values.astype("<c8" if self.sample_type.is_complex else "<f4").tobytes()

    def close(self) -> None:
        self._release()
