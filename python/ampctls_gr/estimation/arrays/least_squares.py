"""The native pursuit at an array: maximum likelihood where the channels are ideal."""

from dataclasses import replace

import numpy as np
import scipy.special

from ...foundation.lists import listed
from ...models import Model
from ...models.base import Fields
from .. import fast
from ..options import Options
from .subspace import LOOKS_EACH

# Channel errors give a false source up to this many times their mean energy in one dimension.
_ERROR_PEAK = 10
# From so many looks on, the subspace's fit is as accurate as this one.
_MANY_LOOKS = 100
# Unequal noise hints at unequal gains, under which a faint wave says less. It gets this share of
# the false alarms.
_UNEQUAL_SHARE = 0.003


def _identifiable(rank: int, channels: int) -> int:
    """A covariance of rank r identifies fewer than 2rM / (2r + 1) sources."""
    return max(1, min(channels - 1, (2 * rank * channels - 1) // (2 * rank + 1)))


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """Least squares on the samples. Channel errors only limit the count and widen the errors."""
    channels, snapshots = rows.shape[1], covariance_of or rows.shape[2]
    error = 2 * np.radians(options.channel_error or 0) ** 2
    if error:
        limit = np.clip(10 * np.log10(channels / error / _ERROR_PEAK), 1, options.dynamic_range_db)
        options = replace(options, dynamic_range_db=limit)
    fits = fast.solve(model, options, rows, phase, threads, covariance_of)
    if error:
        spread = error * snapshots * np.nansum(fits["snr"], axis=1)
        # Measured noise holds one look's share of the errors already.
        fits["covariance"] *= np.maximum(spread + 1 - (snapshots == 1), 1)[:, None, None]
        fits["misfit"] &= fits["residual_power"] > 2 * error * np.nansum(
            fits["magnitude"] ** 2, axis=1
        )
    return fits | {"dead": np.zeros(rows.shape[:2], bool)}


def refit_ideal(
    model: Model,
    options: Options,
    fits: Fields,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    phase: np.ndarray,
    threads: int,
) -> None:
    """Replaces the subspace's fits where the array showed no fault. That finds the sources that
    are too faint to show in the rank.
    """
    sound = ~(fits["misfit"] | bool(options.channel_error))
    # No wave can gain more than the strongest eigenvector that is left.
    least = -scipy.special.ndtri(options.false_alarm) / np.sqrt(snapshots)
    is_done = (
        (fits["next_snr"] < least) & (fits["count"] == fits["rank"]) & (snapshots >= _MANY_LOOKS)
    )
    is_done &= not (options.count or model.starts)
    ideal = np.flatnonzero(fits["ideal"] & (sound | (fits["rank"] == 0)) & ~is_done)
    groups: dict[tuple[int, ...], list[int]] = {}
    unequal = np.ptp(fits["noise"], axis=1) > 0
    keys = np.column_stack([np.rint(snapshots), np.maximum(fits["rank"], 1), unequal, fits["dead"]])
    for row, key in zip(listed(ideal), listed(keys[ideal].astype(int))):
        groups.setdefault(tuple(key), []).append(row)
    for (looks, rank, is_unequal, *dead), members in groups.items():
        rows, live = np.array(members), np.flatnonzero(np.logical_not(dead))
        scale = np.sqrt(fits["noise"][rows][:, live] / fits["noise_power"][rows, None])
        even = covariance[np.ix_(rows, live, live)] / scale[:, :, None] / scale[:, None]
        # Few looks hide the rank.
        most = _identifiable(rank if looks >= LOOKS_EACH * len(live) else len(live), len(live))
        false_alarm = options.false_alarm * (_UNEQUAL_SHARE if is_unequal else 1)
        settings = replace(options, max_count=min(options.max_count, most), false_alarm=false_alarm)
        found = solve(model, settings, np.ascontiguousarray(even), phase[live], threads, looks)
        # A search that has gone wrong does not replace one that has not.
        taken = ~found["misfit"] & (found["count"] >= fits["count"][rows])
        taken |= fits["rank"][rows] == 0
        rows = rows[taken]
        for name in ("count", "converged", "noise_power", "misfit"):
            fits[name][rows] = found[name][taken]
        for name in ("position", "covariance"):
            fits[name][rows] = np.nan
            fits[name][rows, : settings.width] = found[name][taken]
