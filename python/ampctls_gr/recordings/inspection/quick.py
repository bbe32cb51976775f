"""For short vectors, on which NumPy's and SciPy's versions spend most of their time in checks."""

import numpy as np

from ...foundation.lists import listed


def runs_of(mask: np.ndarray) -> list[slice]:
    edges = listed(np.flatnonzero(np.concatenate((mask[:1], mask[1:] != mask[:-1], mask[-1:]))))
    return list(map(slice, edges[::2], edges[1::2]))


def median(values: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    ordered, size = np.sort(values), values.shape[-1]
    return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2


def running_median(values: np.ndarray, size: int, ends: str = "clip") -> np.ndarray:
    """The ends "clip", "wrap" or "mirror". SciPy 1.15.2's own filter writes outside its memory."""
    places, last = np.arange(len(values))[:, None] + np.arange(size) - size // 2, len(values) - 1
    if ends == "mirror":
        places = last - abs(last - abs(places))
    return np.sort(values.take(places, mode="wrap" if ends == "wrap" else "clip"))[:, size // 2]


def mean_by(values: np.ndarray, weights: np.ndarray) -> float:
    return values @ weights / weights.sum()
