"""Judges from the bytes alone which type of samples a raw file holds."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .sample_file import SampleType

_EXCERPT_BYTES, _WIDEST_SAMPLE = 1 << 17, 16
_SEGMENT, _FEWEST_BYTES = 64, 2048
_CLEAR_SAVING = 0.75  # bits per byte; a wrong type costs 1.5 or more, unless the input is clipped
_RANDOM = 8.0  # bits per byte


def excerpt(path: Path) -> bytes:
    """From the start, the middle and the end."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= 3 * _EXCERPT_BYTES:
            return file.read(size - size % _WIDEST_SAMPLE)
        parts = []
        for start in 0, size // 2, size - _EXCERPT_BYTES:
            file.seek(start - start % _WIDEST_SAMPLE)
            parts.append(file.read(_EXCERPT_BYTES))
        return b"".join(parts)


def fits(content: bytes, kind: SampleType, candidates: Mapping[str, SampleType]) -> bool:
    if not content:
        return True
    if kind.kind == "f":
        return _are_floats(content, kind)
    better = best(content, candidates)
    if better is None or len(content) < _FEWEST_BYTES:
        return True
    if candidates[better].kind == "f":
        return not _are_busy_floats(content, candidates[better])
    return (
        _bits_per_byte(content, kind) - _bits_per_byte(content, candidates[better]) < _CLEAR_SAVING
    )


def best(content: bytes, candidates: Mapping[str, SampleType]) -> str | None:
    """Floats that make sense, or else the integers that describe the bytes most briefly."""
    for name, kind in candidates.items():
        if kind.kind == "f" and _are_floats(content, kind):
            return name
    costs = {
        name: _bits_per_byte(content, kind) for name, kind in candidates.items() if kind.kind != "f"
    }
    cheapest = min(costs, key=costs.__getitem__)
    return cheapest if costs[cheapest] < _RANDOM else None


def _are_floats(content: bytes, kind: SampleType) -> bool:
    """Integers read as floats give exponents of any size; a true NaN is always the same one."""
    values = kind.stored(content)
    words = np.frombuffer(content, f"{kind.order}u{kind.bits // 8}")
    with np.errstate(invalid="ignore"):
        sizes, is_finite, is_set = np.abs(values), np.isfinite(values), values != 0
        odd_nans = np.count_nonzero(words[np.isnan(values)] % 2**16)
        absurd = np.count_nonzero((sizes > 1e15) & is_finite | (sizes < 1e-25) & is_set) + odd_nans
    if absurd > 0.05 * np.count_nonzero(is_set) or np.count_nonzero(is_finite) < 0.1 * len(values):
        return False
    if kind.bits == 64:
        singles = SampleType("f", 32, True, kind.order)
        return not ((is_finite & is_set).any() and _are_floats(content, singles))
    # Doubles that were made from integers or floats have next to nothing in their low halves.
    low, high = (words[::2], words[1::2])[:: 1 if kind.order == "<" else -1]
    return bool((low & (2**29 - 1)).any() or len(np.unique(high)) < 16 or not kind.is_complex)


def _are_busy_floats(content: bytes, kind: SampleType) -> bool:
    """Integers with a large offset also pass for floats, but not of a radio's usual size."""
    values = kind.stored(content)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return len(np.unique(sizes)) > 64 and bool(1e-6 < np.median(sizes) < 1e5)


def _bits_per_byte(content: bytes, kind: SampleType) -> float:
    """What it takes to code the samples, given their mean spectrum."""
    values = kind.stored(content).astype(float)
    size = min(_SEGMENT, max(len(values) // 32, 1))
    pairs = values[: len(values) // (2 * size) * 2 * size].view(complex).reshape(-1, size)
    window = np.hanning(size + 2)[1:-1]
    spectra = np.abs(np.fft.fft((pairs - pairs.mean()) * window)) ** 2 / (window @ window)
    variance = spectra.mean(axis=0) / 2 + 1 / 12  # rounding alone leaves 1/12
    return float(np.log2(2 * np.pi * np.e * variance).mean() / 2 / (kind.bits // 8))
