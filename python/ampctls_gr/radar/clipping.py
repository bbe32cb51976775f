"""Tells whether a converter has clipped, whatever its full scale."""

import numpy as np

_FEWEST_AT_RAIL = 8
_PILE_UP = 2  # times as many samples at the rail as at the level under it
_SPREAD_IN_STEPS = 4  # rounding alone spreads one magnitude over less than two steps
_FINEST_STEP = 1e-4  # of the rail; single precision is well within this


def clipping_level(samples: np.ndarray) -> float | None:
    """The value at which I and Q are cut off, if they are.

    A steady or coarsely rounded signal also repeats its largest value, but at one magnitude.
    Clipped samples lie along the side of a square, and so have many.
    """
    parts = np.abs(np.ascontiguousarray(samples).view(np.float32)).ravel()
    rail = parts.max(initial=0)
    at_rail = np.flatnonzero(parts == rail)
    if len(at_rail) < _FEWEST_AT_RAIL or not 0 < rail < np.inf:
        return None
    under = parts[parts < rail].max(initial=0)
    if len(at_rail) < _PILE_UP * np.count_nonzero(parts == under):
        return None
    step = max(rail - under, _FINEST_STEP * rail)
    magnitudes = np.hypot(rail, parts[at_rail ^ 1])
    return float(rail) if np.ptp(magnitudes) > _SPREAD_IN_STEPS * step else None
