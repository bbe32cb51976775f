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


def mean_by(values: np.ndarray, weights: np.ndarray) -> float:
    return values @ weights / weights.sum()
