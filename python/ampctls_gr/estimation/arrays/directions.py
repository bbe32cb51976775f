"""Directions from the signal subspace, with a count and errors that allow for imperfect channels.

The subspace's vectors, scaled to unit error, go to the native solver as if they were snapshots in
noise of known power. With ideal channels that is weighted subspace fitting, which is as accurate as
maximum likelihood.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.special

from ...models import Model
from ...models.base import Fields
from .. import fast
from ..options import Options
from .subspace import Subspace, separate

# A sound array leaves a residual this unlikely in one estimate of 3,000.
_MISFIT_CHANCE = 3e-4
# Coherent sources are a misfit if a miswired array would fit them as well with this chance.
_CHANCE_FIT = 0.02
# Channels are equally loud within this RMS spread, in units of the error of one.
_LEVEL_ERRORS = 1.0
# A channel with under this share of the others' signal may be dead, or lie in a null of coherent
# sources. Under the second, a null is the rarer cause.
_QUIET_SHARE, _DEAD_SHARE = 0.05, 0.002


def identifiable(rank: int, channels: int) -> int:
    """A covariance of rank r identifies fewer than 2rM / (2r + 1) sources."""
    return max(1, min(channels - 1, (2 * rank * channels - 1) // (2 * rank + 1)))


def blank(model: Model, rows: int, width: int) -> Fields:
    axes = model.phase.shape[1]
    return {
        "count": np.zeros(rows, np.int64),
        "position": np.full((rows, width, axes), np.nan),
        "covariance": np.full((rows, width, 2 * axes - 1), np.nan),
        "converged": np.ones(rows, bool),
        "misfit": np.zeros(rows, bool),
    }


def atoms_of(position: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """(N, M, K), with zeros for components that are absent."""
    turns = np.sum(phase[..., None, :] * np.nan_to_num(position)[:, None], axis=-1)
    return np.exp(2j * np.pi * turns) * np.isfinite(position[:, None, :, 0])


def copy_rows(source: Fields, fits: Fields, rows: np.ndarray, *others: str) -> None:
    """Puts directions, from a fit that may be narrower, into these rows."""
    for name in ("count", "converged", *others):
        fits[name][rows] = source[name]
    for name in ("position", "covariance"):
        fits[name][rows] = np.nan
        fits[name][rows, : source[name].shape[1]] = source[name]


def _fit_rank(
    model: Model, options: Options, columns: np.ndarray, phase: np.ndarray, threads: int
) -> Fields:
    """`columns` is (N, M, r)."""
    channels, rank = columns.shape[1:]
    most = min(options.max_count, identifiable(rank, channels))
    settings = Options(
        options.count, most, options.false_alarm, 1.0, dynamic_range_db=options.dynamic_range_db
    )
    fits = fast.solve(model, settings, np.ascontiguousarray(columns), phase, threads, None)
    count, left = fits["count"], fits["residual_power"] * channels * rank
    moving = 1 if model.domain.shape == "ring" else model.phase.shape[1]
    freedom = np.maximum((channels - count) * rank - count * moving / 2, 0.25)  # complex
    # The same channel errors act on every column, which leaves fewer independent dimensions.
    shared = np.sqrt(rank) if options.channel_error else 1.3
    fits["misfit"] = scipy.special.gammaincc(freedom / shared, left / shared) < _MISFIT_CHANCE
    # Enough coherent sources fit any vector at all. This is the chance that they fit a random one.
    share = np.maximum(left, freedom) / np.sum(np.abs(columns) ** 2, axis=(1, 2))
    chance = scipy.special.comb(2 * channels, count) * scipy.special.betainc(
        freedom, np.maximum(channels * rank - freedom, 1), np.minimum(share, 1)
    )
    by_chance = (count > rank + 1) & (chance > _CHANCE_FIT)
    # Coherent sources make standing waves. Equal levels on all channels point to wrong phases.
    level = np.abs(columns[..., 0]).std(axis=1) < _LEVEL_ERRORS
    fits["misfit"] |= (by_chance | ((count > 1) & (rank == 1) & level)) & (options.count is None)
    fits["covariance"] *= np.where(fits["misfit"], np.maximum(left / freedom, 1), 1)[:, None, None]
    return fits


def _fit_subspace(
    model: Model, options: Options, subspace: Subspace, phase: np.ndarray, threads: int
) -> Fields:
    fits = blank(model, len(subspace.rank), options.width)
    columns = subspace.columns(options.channel_error or 0)
    in_range = subspace.powers >= subspace.powers[:, :1] / 10 ** (options.dynamic_range_db / 10)
    rank = subspace.rank if options.count else np.minimum(subspace.rank, in_range.sum(axis=1))
    used = np.clip(rank, bool(options.count), options.width)
    if options.count:
        # A count that so few vectors cannot support gets the faint ones too.
        channels = columns.shape[1]
        moving = 1 if model.domain.shape == "ring" else model.phase.shape[1]
        too_few = 2 * (channels - options.count) * used <= options.count * moving
        used = np.where(too_few, channels, used)

    def fit(rows: np.ndarray, size: int, settings: Options) -> None:
        own = phase[rows] if phase.ndim == 3 else phase
        copy_rows(
            _fit_rank(model, settings, columns[rows, :, :size], own, threads), fits, rows, "misfit"
        )

    for size in np.unique(used[used > 0]).tolist():
        rows = np.flatnonzero(used == size)
        fit(rows, size, options)
        # Where the model fails, further sources only chase its errors.
        rows = rows[fits["misfit"][rows] & (fits["count"][rows] > size)]
        if len(rows) and not options.count:
            fit(rows, size, replace(options, count=size))
            fits["misfit"][rows] = True
    fits["misfit"] |= (rank > used) & bool(options.count)
    fits["misfit"] |= subspace.understated
    return fits


def _signal_shares(covariance: np.ndarray, subspace: Subspace) -> np.ndarray:
    """(N, M): each channel's signal over the median one's, less what noise may have lent it."""
    total = np.einsum("nii->ni", covariance).real
    in_rank = np.arange(total.shape[1]) < subspace.rank[:, None]
    signal = (np.abs(subspace.vectors) ** 2 @ (subspace.powers * in_rank)[..., None])[..., 0]
    shares = signal / np.maximum(np.median(signal, axis=1, keepdims=True), 1e-300)
    chance = 5 * subspace.variances[:, :1] * total.shape[1]
    known = (chance < _QUIET_SHARE) & in_rank[:, :1]
    return np.where(total == 0, 0, np.where(known, shares - chance, 1))


def solve(
    model: Model,
    options: Options,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    phase: np.ndarray,
    threads: int = 1,
) -> Fields:
    """Positions and their covariances, with `noise_power`, `rank`, `unequal` and `dead`, (N, M)."""
    may_differ = options.noise == "auto" and options.noise_power is None
    split = partial(
        separate,
        false_alarm=options.false_alarm / 2,
        noise_power=options.noise_power,
        keep_faint=bool(options.count),
    )
    subspace = split(covariance, snapshots, may_differ=may_differ)
    fits = _fit_subspace(model, options, subspace, phase, threads)
    # Four channels can explain any third signal as unequal noise, so that is only a last resort.
    rows = np.flatnonzero(fits["misfit"] & (subspace.rank == 3) & may_differ)
    if len(rows) and covariance.shape[1] == 4:
        own = phase[rows] if phase.ndim == 3 else phase
        two = split(covariance[rows], snapshots[rows], may_differ=True, measurable=2)
        copy_rows(_fit_subspace(model, options, two, own, threads), fits, rows, "misfit")
        subspace.noise[rows] = two.noise
    fits |= {"noise_power": subspace.noise.mean(axis=1), "unequal": subspace.unequal}
    fits["rank"] = subspace.rank
    fits["dead"] = np.zeros(covariance.shape[:2], bool)
    shares = _signal_shares(covariance, subspace)
    quiet = (shares < _QUIET_SHARE) & (options.noise == "auto")
    for pattern in np.unique(quiet[quiet.any(axis=1)], axis=0):
        rows, kept = np.flatnonzero((quiet == pattern).all(axis=1)), np.flatnonzero(~pattern)
        if len(kept) <= (options.count or 1) + model.phase.shape[1] - 1:
            continue
        own = (phase[rows] if phase.ndim == 3 else phase)[..., kept, :]
        smaller = covariance[np.ix_(rows, kept, kept)]
        rest = split(smaller, snapshots[rows], may_differ=may_differ)
        without = _fit_subspace(model, options, rest, own, threads)
        without["noise_power"] = rest.noise.mean(axis=1)
        silent = ~covariance[rows][:, pattern].any(axis=(1, 2))
        simpler = ~without["misfit"] & (without["count"] < fits["count"][rows])
        no_signal = np.all(shares[rows][:, pattern] < _DEAD_SHARE, axis=1)
        mended = fits["misfit"][rows] & (no_signal | ~without["misfit"])
        better = silent | mended | (simpler & no_signal)
        for name, values in without.items():
            fits[name][rows[better]] = values[better]
        whole = phase[rows] if phase.ndim == 3 else phase
        in_null = ~silent & _expects_quiet(without["position"], whole, smaller, pattern)
        fits["dead"][rows[better & ~in_null]] = pattern
    return fits


def _expects_quiet(
    position: np.ndarray, phase: np.ndarray, covariance: np.ndarray, quiet: np.ndarray
) -> np.ndarray:
    """Whether the sources that the other channels hear would cancel at the quiet ones anyway."""
    atoms = atoms_of(position, phase)
    weights = atoms[:, quiet] @ np.linalg.pinv(atoms[:, ~quiet], 1e-7)
    expected = np.sum(weights @ covariance * weights.conj(), axis=2).real.max(axis=1)
    others = np.median(np.einsum("nii->ni", covariance).real, axis=1)
    return atoms.any(axis=(1, 2)) & (expected < 2 * _QUIET_SHARE * others)


def add_sizes(fits: Fields, covariance: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Adds magnitudes and powers, and sorts by them. Returns the unmixing weights, (N, K, M)."""
    alive, used = ~fits["dead"], max(fits["count"].max(), 1)
    atoms = atoms_of(fits["position"][:, :used], phase) * alive[:, :, None]
    weights = np.zeros_like(atoms).swapaxes(1, 2).copy()
    powers = np.full(fits["position"].shape[:2], np.nan)
    left = np.einsum("nii->ni", covariance).real.copy()
    # Each count apart, so that no row's rounding depends on the other rows.
    for count in set(fits["count"].tolist()) - {0}:
        rows = np.flatnonzero(fits["count"] == count)
        own = np.ascontiguousarray(atoms[rows, :, :count])
        weights[rows, :count] = unmixing = np.linalg.pinv(own, 1e-7)
        unmixed = unmixing @ covariance[rows]
        powers[rows, :count] = np.maximum(np.sum(unmixed * unmixing.conj(), axis=2).real, 0)
        left[rows] -= np.einsum("nii->ni", own @ unmixed).real
    order = np.argsort(-powers, axis=1, kind="stable")
    for name in ("position", "covariance"):
        fits[name] = np.take_along_axis(fits[name], order[..., None], axis=1)
    powers = np.take_along_axis(powers, order, axis=1)
    fits["magnitude"], fits["snr"] = np.sqrt(powers), powers / fits["noise_power"][:, None]
    fits["residual_power"] = np.maximum(np.sum(left * alive, axis=1) / alive.sum(axis=1), 0)
    return np.take_along_axis(weights, order[:, :used, None], axis=1)
