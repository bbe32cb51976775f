"""Argument checks whose errors name the argument and its range, and the package's size limits."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

MAX_LENGTH = 1 << 22  # samples in one look, or of one antenna
MAX_VALUES = 1 << 23  # in one snapshot, over all its looks; a KrakenSDR's frame has 5 × 2²⁰
MAX_COUNT = 64
MAX_CHANNELS = 1024


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole(name: str, value: Any, least: int = 0, most: int | None = None) -> int:
    """Accepts 32.0 as well as 32, since Companion's sliders and expressions give floats."""
    if _is_number(value) and value == int(value) >= least and (most is None or value <= most):
        return int(value)
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}")


def finite(name: str, value: Any) -> float:
    if _is_number(value):
        return float(value)
    raise ValueError(f"{name} must be a finite number, not {value!r}")


def positive(name: str, value: Any) -> float:
    if _is_number(value) and value > 0:
        return float(value)
    raise ValueError(f"{name} must be a finite number above 0, not {value!r}")


def within(name: str, value: Any, least: float, most: float = math.inf) -> float:
    if _is_number(value) and least <= value <= most:
        return float(value)
    span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
    raise ValueError(f"{name} must be a finite number {span}, not {value!r}")


def interval(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf
) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        low = high = None
    if not (_is_number(low) and _is_number(high) and low < high):
        raise ValueError(f"{name} must be finite numbers (low, high), low < high, not {value!r}")
    slack = 1e-12 * max(abs(low), abs(high))
    if low < least - slack or high > most + slack:
        raise ValueError(f"{name} must lie within {least:.12g} to {most:.12g}, not {value!r}")
    return float(low), float(high)


def boolean(name: str, value: Any) -> bool:
    if value in (True, False):
        return bool(value)
    raise ValueError(f"{name} must be True or False, not {value!r}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def real_array(name: str, values: Any, columns: int | None = None, fewest: int = 2) -> np.ndarray:
    """A read-only copy as floats: a list, or a table with so many columns."""
    try:
        array = np.array(values)
        usable = array.dtype.kind in "iuf" and array.ndim > 0
    except ValueError:
        usable = False
    if not usable or array.shape[1:] != (() if columns is None else (columns,)):
        wanted = "a list of real numbers" if columns is None else f"an (M, {columns}) real array"
        raise ValueError(f"{name} must be {wanted}")
    if not fewest <= len(array) <= MAX_LENGTH:
        raise ValueError(f"{name} must have {fewest} to {MAX_LENGTH} entries, not {len(array)}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or Inf")
    array = array.astype(float)
    array.flags.writeable = False
    return array
