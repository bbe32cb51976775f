"""Directions at an array: the subspace's fit, and least squares where the array proves ideal."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ...models import AntennaArray, Model
from ...models.base import Fields
from ...models.frozen import variant
from .. import fast
from ..options import Options
from . import directions, least_squares, samples, sizes, waves, wideband
from .steering import steered, stretch
from .subspace import LOOKS_EACH

# Beyond the first, eigenvectors are worth their cost only with a look for each channel.
_MANY_CHANNELS, _MOST_CHANNELS = 64, 256
# The subspace's search holds an atom for each point of its grid.
_MOST_GRID_VALUES = 1 << 23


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
    if not _has_heights(model) and (plain or not _suits_subspace(model, phase, snapshots)):
        return least_squares.solve(model, options, rows, phase, threads, covariance_of)

    def solve_usable(usable: np.ndarray, peaks: np.ndarray) -> Fields:
        covariance = usable if covariance_of else samples.covariance_of(usable)
        share = np.ones(len(usable))
        if options.noise == "auto" and not covariance_of and snapshots >= LOOKS_EACH * channels:
            share = samples.independent_share(usable, covariance, in_time=True)
        series = None if covariance_of else usable
        distortion = 0.0 if covariance_of else samples.distortion_of(usable, covariance, peaks)
        return _solve_many(
            model,
            options,
            covariance,
            _looks(snapshots, share, channels),
            phase,
            threads,
            series,
            distortion,
        )

    amplitudes, exponent = (1, 0.5) if covariance_of else (snapshots, 1)
    return _on_usable_rows(model, options, rows, solve_usable, amplitudes, exponent)


def _has_heights(model: Model) -> bool:
    """The native pursuit knows no third axis."""
    return model.phase.shape[1] == 3


def _suits_subspace(model: Model, phase: np.ndarray, snapshots: float) -> bool:
    channels, domain = phase.shape[-2], model.domain
    cells = np.sqrt(12 * phase.var(axis=-2).max()) * (domain.high[0] - domain.low[0])
    points = 5 * cells**2 if domain.shape == "disc" else 13 * cells
    most = _MOST_CHANNELS if snapshots >= channels else _MANY_CHANNELS
    return snapshots >= 2 and channels <= most and points * channels <= _MOST_GRID_VALUES


def _looks(snapshots: float, share: np.ndarray, channels: int) -> np.ndarray:
    """The independent ones. However narrow the noise is, it has some."""
    return np.maximum(snapshots * share, min(snapshots, 2.0 * channels))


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
    solve_usable: Callable[[np.ndarray, np.ndarray], Fields],
    amplitudes: int,
    exponent: float = 1,
) -> Fields:
    """Solves the rows that are finite and not all zero, each scaled to about 1 if need be.

    The samples' scale is the rows' to the power `exponent`.
    """
    options.most_components(model, rows.shape[1], max(amplitudes, rows.shape[2]))
    peaks = fast.native().peaks(rows)
    valid = np.isfinite(peaks)
    usable = np.flatnonzero(valid & (peaks > 0))
    # A power of four scales samples and covariances alike without rounding.
    scale = 4.0 ** np.round(np.log2(peaks[usable]) / 2)
    scale = np.where((options.noise_power is None) & (np.abs(np.log2(scale)) > 60), scale, 1)
    if len(rows) and np.count_nonzero(scale == 1) == len(rows):
        fits = solve_usable(rows, peaks) | {"valid": valid}
    else:
        fits = _blank_like(model, options, rows, amplitudes)
        fits["valid"], fits["converged"] = valid, valid.copy()
        for name in ("noise_power", "residual_power"):
            fits[name][~valid] = np.nan
        if len(usable):
            found = solve_usable(rows[usable] / scale[:, None, None], peaks[usable] / scale)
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


def _solve_many(
    model: Model,
    options: Options,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    phase: np.ndarray,
    threads: int,
    series: np.ndarray | None,
    distortion: np.ndarray | float = 0.0,
) -> Fields:
    """`snapshots` counts the independent ones. The amplitudes are those in `series`."""
    covariance = covariance.astype(complex, copy=False)
    if snapshots.max() < 2:
        return _with_amplitudes(
            _solve_one_look(model, options, covariance, phase, threads),
            options,
            covariance,
            phase,
            series,
        )
    fits = directions.solve(model, options, covariance, snapshots, phase, threads, distortion)
    if not _has_heights(model):
        least_squares.refit_ideal(model, options, fits, covariance, snapshots, phase, threads)
    return _with_amplitudes(fits, options, covariance, phase, series)


def _solve_one_look(
    model: Model, options: Options, covariance: np.ndarray, phase: np.ndarray, threads: int
) -> Fields:
    """One look cannot tell noise from the array's error, so the level that is found is both."""
    total, channels = covariance.shape[:2]
    powers, vectors = np.linalg.eigh(covariance)
    variances = (options.noise_power or 0) / powers[:, -1:] + 1e-15
    rank = np.ones(total, int)
    fits = waves.fit_vectors(
        model, options, vectors[..., -1:], variances, rank, phase, threads, False
    )
    fits |= {"dead": np.zeros((total, channels), bool), "noise_power": np.ones(total)}
    sizes.add_sizes(fits, covariance, phase)
    left = channels - fits["count"] * (1 + model.moving_axes / 2)
    fits["misfit"] &= bool(options.count)
    return fits | {"noise_power": fits["residual_power"] * channels / np.maximum(left, 0.5)}


def _with_amplitudes(
    fits: Fields,
    options: Options,
    covariance: np.ndarray,
    phase: np.ndarray,
    series: np.ndarray | None,
    is_narrow: bool = True,
) -> Fields:
    """Keeps the strongest sources."""
    fits["noise_power"] = np.maximum(fits["noise_power"], 1e-300)
    weights, width = sizes.add_sizes(fits, covariance, phase, is_narrow), options.width
    left = fits["residual_power"] + np.nansum(fits["magnitude"][:, width:] ** 2, axis=1)
    fits["residual_power"] = np.minimum(left, np.einsum("nii->n", covariance).real / len(phase))
    fits["count"] = np.minimum(fits["count"], width)
    fits |= {name: fits[name][:, :width] for name in ("position", "covariance", "magnitude", "snr")}
    if series is None:
        return fits | {"amplitude": (fits["magnitude"] * (1 + 0j))[..., None]}
    series = np.ascontiguousarray(series)
    return fits | {"amplitude": fast.native().mix(series, weights, fits["count"], width)}


def _solve_band(array: AntennaArray, options: Options, rows: np.ndarray, threads: int) -> Fields:
    kept = options.kept_samples(array.length)
    if kept is not None:
        array = variant(array, phase=array.phase[kept])
    assert options.band is not None
    samples.in_band(rows.shape[2], options.band, options.sample_rate or 1, options.center_freq or 0)

    def solve_usable(usable: np.ndarray, peaks: np.ndarray) -> Fields:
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
            return _with_amplitudes(fits, options, covariance, phase, series, is_narrow=False)
        if _has_heights(model) or _suits_subspace(model, phase, snapshots):
            share = np.ones(len(usable))
            if snapshots >= LOOKS_EACH * channels:
                share = samples.independent_share(bins.values, covariance, in_time=False)
            looks = _looks(max(snapshots, 1), share, channels)
            return _solve_many(model, own, covariance, looks, phase, threads, series)
        fits = least_squares.solve(model, own, covariance, phase, threads, max(int(snapshots), 1))
        return _with_amplitudes(fits, options, covariance, phase, series)

    return _on_usable_rows(array, options, rows, solve_usable, rows.shape[2])
