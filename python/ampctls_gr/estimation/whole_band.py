"""A `band` for tones that the native solver does not take: several looks, or very few samples.

The whole spectrum is fitted, and what lies in the band is kept.
"""

from dataclasses import replace

import numpy as np

from ..foundation import checks
from ..models import Model
from ..models.base import Fields
from . import fast
from .options import Options

_ROOM_OUTSIDE = 16  # components
_DEPTH_OUTSIDE_DB = 60
_COMPONENT_FIELDS = "position", "covariance", "amplitude", "magnitude", "snr", "envelope"


def is_needed(model: Model, options: Options, rows: np.ndarray) -> bool:
    is_native = rows.shape[2] == 1 and rows.shape[1] >= fast.SHORTEST_ENVELOPE
    return not (is_native or options.is_plain or model.without_band() is model)


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """`fast.solve`, but for such a band. A row with too few tones for a given count is fitted in
    the band alone.
    """
    fits = fast.solve(model, options, rows, phase, threads, covariance_of)
    if not is_needed(model, options, rows):
        return fits
    low, high = model.domain.low[0], model.domain.high[0]
    wider = replace(
        options,
        count=None,
        max_count=min(options.width + _ROOM_OUTSIDE, checks.MAX_COUNT),
        false_alarm=min(options.false_alarm / ((high - low) * (1 + model.real)), 0.05),
        dynamic_range_db=min(options.dynamic_range_db + _DEPTH_OUTSIDE_DB, 300),
    )
    whole = fast.solve(model.without_band(), wider, rows, phase, threads, covariance_of)
    inside = (whole["position"][..., 0] >= low) & (whole["position"][..., 0] <= high)
    least_share = 0 if options.count else 10 ** (-options.dynamic_range_db / 20)
    for row in np.flatnonzero(inside.sum(axis=1) < whole["count"]):
        sizes = np.where(inside[row], whole["magnitude"][row], 0)
        kept = np.flatnonzero(sizes > least_share * sizes.max())[: options.width]
        if len(kept) < (options.count or 0):
            fits["misfit"][row] = True
            continue
        for name in _COMPONENT_FIELDS:
            fits[name][row] = np.nan
            fits[name][row, : len(kept)] = whole[name][row, kept]
        for name in ("noise_power", "residual_power", "converged", "misfit"):
            fits[name][row] = whole[name][row]
        fits["count"][row] = len(kept)
    return fits
