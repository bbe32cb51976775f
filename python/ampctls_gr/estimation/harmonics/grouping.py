"""Which tones are partials of one fundamental. lib/harmonics has the search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..fast import native


class Family(NamedTuple):
    """`members` are indices of tones, and `orders` are theirs, ascending."""

    members: np.ndarray
    orders: np.ndarray
    fundamental: float
    fundamental_std: float


def find_families(
    frequency: ArrayLike,
    frequency_std: ArrayLike,
    magnitude: ArrayLike,
    span: float,
    false_alarm: float = 1e-3,
) -> list[Family]:
    """The families among tones, the most certain first. No tone is in two.

    Frequencies are in Hz from the centre, and only positive ones can be partials. `span` is the
    width in Hz in which tones were sought. A family without order 1 needs three partials.
    """
    hertz, std = np.asarray(frequency, float), np.asarray(frequency_std, float)
    free = np.argsort(-np.asarray(magnitude, float), kind="stable")
    free = free[(hertz[free] > std[free]) & np.isfinite(hertz[free])]
    if len(free) < 2:
        return []
    # In units of the highest tone, so that no square overflows.
    unit = hertz[free].max()
    place = hertz[free] / unit
    variance = (std[free] / unit) ** 2 + (1e-9 * place) ** 2
    found = native().find_families(place, variance, span / unit, false_alarm)
    return [
        Family(free[members], np.array(orders), fundamental * unit, error * unit)
        for members, orders, fundamental, error in found
    ]


def thd_of(orders: ArrayLike, magnitudes: ArrayLike) -> float:
    """The root sum of squares of the orders above 1, over order 1. NaN without order 1."""
    is_first, sizes = np.asarray(orders) == 1, np.asarray(magnitudes, float)
    if not sizes[is_first].any():
        return float("nan")
    return float(np.linalg.norm(sizes[~is_first] / sizes[is_first][0]))
