"""Directions at an array: the native fit where the array is ideal, and otherwise the subspace's."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ...models import AntennaArray, Model
from ...models.base import Fields
from ...models.frozen import variant
from .. import fast
from ..options import Options
from . import directions, samples, wideband
from .steering import steered, stretch

# A covariance shows its rank from about this many looks per channel on.
_SNAPSHOTS_EACH, _MOST_CHANNELS = 3, 64
# Channel errors give a false source up to this many times their mean energy in one dimension.
_ERROR_PEAK = 10


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`, and with `dead`, (N, M)."""
    chooses = options.band is not None or options.ignore_dc
    if chooses and (covariance_of or rows.shape[2] < 2):
        raise ValueError("band and ignore_dc need each antenna's samples in time")
    with np.errstate(invalid="ignore", over="ignore"):
        rows = samples.without_dc(rows, options)
    if options.band is not None:
        return _solve_band(cast(AntennaArray, model), options, rows, threads)
    channels, snapshots = rows.shape[1], covariance_of or rows.shape[2]
    plain = options.noise == "white" and not options.channel_error
    if plain or not _shows_rank(channels, snapshots):
        return _solve_few(model, options, rows, phase, threads, covariance_of)

    def solve_usable(usable: np.ndarray) -> Fields:
        covariance = usable if covariance_of else samples.covariance_of(usable)
        share = np.ones(len(usable))
        if options.noise == "auto" and not covariance_of:
            share = samples.independent_share(usable, covariance, in_time=True)
        series = None if covariance_of else usable
        return _solve_many(model, options, covariance, snapshots * share, phase, threads, series)

    amplitudes, exponent = (1, 0.5) if covariance_of else (snapshots, 1)
    return _on_usable_rows(model, options, rows, solve_usable, amplitudes, exponent)


def _shows_rank(channels: int, snapshots: float) -> bool:
    return channels <= _MOST_CHANNELS and snapshots >= _SNAPSHOTS_EACH * channels


def _blank_like(model: Model, options: Options, rows: np.ndarray, amplitudes: int) -> Fields:
    total, width = len(rows), options.width
    return directions.blank(model, total, width) | {
        "amplitude": np.full((total, width, amplitudes), complex(np.nan, np.nan)),
        "magnitude": np.full((total, width), np.nan),
        "snr": np.full((total, width), np.nan),
        "noise_power": np.zeros(total),
        "residual_power": np.zeros(total),
        "valid": np.ones(total, bool),
        "dead": np.zeros(rows.shape[:2], bool),
    }


def _on_usable_rows(
    model: Model,
    options: Options,
    rows: np.ndarray,
    solve_usable: Callable[[np.ndarray], Fields],
    amplitudes: int,
    exponent: float = 1,
) -> Fields:
    """Solves the rows that are finite and not all zero, each scaled to about 1 if need be.

    The samples' scale is the rows' to the power `exponent`.
    """
    options.most_components(model, rows.shape[1], max(amplitudes, rows.shape[2]))
    parts = rows.view(rows.real.dtype).reshape(len(rows), -1 if len(rows) else 0)
    with np.errstate(invalid="ignore"):
        sizes = np.maximum(parts.max(axis=1, initial=0), -parts.min(axis=1, initial=0)).astype(
            float
        )
    valid = np.isfinite(sizes)
    usable = np.flatnonzero(valid & (sizes > 0))
    # A power of four scales samples and covariances alike without rounding.
    scale = 4.0 ** np.round(np.log2(sizes[usable]) / 2)
    scale = np.where((options.noise_power is None) & (np.abs(np.log2(scale)) > 60), scale, 1)
    if len(rows) and np.count_nonzero(scale == 1) == len(rows):
        fits = solve_usable(rows) | {"valid": valid}
    else:
        fits = _blank_like(model, options, rows, amplitudes)
        fits["valid"], fits["converged"] = valid, valid.copy()
        for name in ("noise_power", "residual_power"):
            fits[name][~valid] = np.nan
        if len(usable):
            found = solve_usable(rows[usable] / scale[:, None, None])
            _put_back(found, scale**exponent, fits, usable)
    if options.noise_power:
        fits["noise_power"][valid] = options.noise_power
    return fits


def _put_back(found: Fields, scale: np.ndarray, fits: Fields, rows: np.ndarray) -> None:
    powers = {"amplitude": 1, "magnitude": 1, "noise_power": 2, "residual_power": 2}
    for name, values in fits.items():
        if name in powers:
            values[rows] = found[name] * scale.reshape(-1, *[1] * (values.ndim - 1)) ** powers[name]
        elif name != "valid":
            values[rows] = found[name]


def _solve_few(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """With few snapshots, channel errors only bound how weak a source can be, and how exact."""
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


def _solve_many(
    model: Model,
    options: Options,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    phase: np.ndarray,
    threads: int,
    series: np.ndarray | None,
) -> Fields:
    """`snapshots` counts the independent ones. The amplitudes are those in `series`."""
    covariance = covariance.astype(complex, copy=False)
    snapshots = np.maximum(snapshots, 2.0 * covariance.shape[1])
    fits = directions.solve(model, options, covariance, snapshots, phase, threads)
    # Least squares on the samples is better still where the channels are ideal, and where a source
    # is too faint to show in the rank. For a given count it stays unless they are known to differ.
    ideal = ~fits["unequal"] & ~fits["dead"].any(axis=1)
    ideal &= fits["rank"] == 0 if options.channel_error else ~fits["misfit"] | bool(options.count)
    groups = np.column_stack([np.rint(snapshots), np.maximum(fits["rank"], 1)]).astype(int)
    for count, rank in np.unique(groups[ideal], axis=0).tolist():
        rows = np.flatnonzero(ideal & (groups == (count, rank)).all(axis=1))
        most = min(options.max_count, directions.identifiable(rank, covariance.shape[1]))
        found = fast.solve(
            model, replace(options, max_count=most), covariance[rows], phase, threads, count
        )
        # A search that has gone wrong does not replace one that has not.
        taken = ~found["misfit"] | fits["misfit"][rows]
        found = {name: values[taken] for name, values in found.items()}
        directions.copy_rows(found, fits, rows[taken], "noise_power")
    return _with_amplitudes(fits, covariance, phase, series)


def _with_amplitudes(
    fits: Fields, covariance: np.ndarray, phase: np.ndarray, series: np.ndarray | None
) -> Fields:
    fits["noise_power"] = np.maximum(fits["noise_power"], 1e-300)
    weights = directions.add_sizes(fits, covariance, phase)
    if series is None:
        return fits | {"amplitude": (fits["magnitude"] * (1 + 0j))[..., None]}
    series, width = np.ascontiguousarray(series), fits["magnitude"].shape[1]
    return fits | {"amplitude": fast.native().mix(series, weights, fits["count"], width)}


def _solve_band(array: AntennaArray, options: Options, rows: np.ndarray, threads: int) -> Fields:
    kept = options.kept_samples(array.length)
    if kept is not None:
        array = variant(array, phase=array.phase[kept])
    assert options.band is not None
    samples.in_band(rows.shape[2], options.band, options.sample_rate or 1, options.center_freq or 0)

    def solve_usable(usable: np.ndarray) -> Fields:
        bins, series = samples.bins_of(usable, options)
        covariance = samples.covariance_of(bins.values)
        own = options
        if options.noise_power:
            # The band holds its share of the noise, and real samples have been doubled.
            gain = len(bins.hertz) / usable.shape[2] * (1 if usable.imag.any() else 4)
            own = replace(options, noise_power=options.noise_power * gain)
        stretches = stretch(array, bins.hertz, options.center_freq or 0)
        model, phase = steered(array, stretches.mean(keepdims=True))
        phase, channels = phase.reshape(array.phase.shape), usable.shape[1]
        snapshots = len(stretches) * bins.looks_each
        if wideband.slice_count(stretches, channels) > 1:
            fits = wideband.solve(array, own, bins, stretches)
        elif _shows_rank(channels, snapshots):
            share = samples.independent_share(bins.values, covariance, in_time=False)
            return _solve_many(model, own, covariance, snapshots * share, phase, threads, series)
        else:
            fits = _solve_few(model, own, covariance, phase, threads, max(int(snapshots), 1))
        return _with_amplitudes(fits, covariance, phase, series)

    return _on_usable_rows(array, options, rows, solve_usable, rows.shape[2])
