"""A band so wide that the array's size in wavelengths changes across it, as with sound.

The band is cut into slices, and each slice into moments, since talkers seldom share both. Each such
cell is solved on its own, and the directions on which the cells agree are kept.
"""

from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.spatial

from ...models import AntennaArray
from ...models.base import Fields
from ..options import Options
from . import directions
from .samples import Bins, covariance_of
from .steering import steered

# Across a slice this wide, the steering moves less than a calibration usually errs.
_WIDEST_SLICE, _MOST_SLICES, _MOST_MOMENTS = 0.04, 64, 32
# Where the nearest elements are more wavelengths apart, directions have aliases.
_WIDEST_GAP = 0.55
_FEWEST_BINS_EACH = 4  # for each channel
# Echoes move a cell's direction by about this share of the resolution, however small its error is.
_SCATTER = 0.05
# Within so many times that scatter of a source, a cell may hold some of it.
_REACH = 5
_STEPS = 30
# Echoes and chance gather less than this share of the strongest direction's weight.
_LEAST_SUPPORT = 0.25


def slice_count(stretches: np.ndarray, channels: int) -> int:
    wanted = np.ceil(np.ptp(stretches) / stretches.mean() / _WIDEST_SLICE)
    return int(
        np.clip(min(wanted, len(stretches) // (_FEWEST_BINS_EACH * channels)), 1, _MOST_SLICES)
    )


def solve(array: AntennaArray, options: Options, bins: Bins, stretches: np.ndarray) -> Fields:
    """As `directions.solve`, for the band as a whole."""
    total, channels = bins.values.shape[:2]
    slices = np.array_split(np.arange(len(stretches)), slice_count(stretches, channels))
    gaps = scipy.spatial.distance.pdist(array.positions.reshape(len(array.positions), -1))
    nearest = gaps[gaps > 0].min()
    slices = [part for part in slices if nearest * stretches[part[0]] < _WIDEST_GAP] or slices[:1]
    each = replace(options, count=None, max_count=min(options.width, channels - 1))
    fits = directions.blank(array, total, options.width)
    fits |= {"noise_power": np.zeros(total), "dead": np.zeros((total, channels), bool)}
    for row, values in enumerate(bins.values):
        found = _solve_cells(array, each, values, slices, stretches, bins.looks_each, _MOST_MOMENTS)
        if not found["count"].any():  # a faint source needs all of the time
            found = _solve_cells(array, each, values, slices, stretches, bins.looks_each, 1)
        fits["noise_power"][row] = found["noise_power"].mean()
        occupied = found["count"] > 0
        fits["dead"][row] = 2 * found["dead"][occupied].sum(axis=0) > occupied.sum()
        for k, (position, covariance) in enumerate(_agreed(array, options, found)):
            fits["position"][row, k], fits["covariance"][row, k] = position, covariance
            fits["count"][row] = k + 1
        fits["misfit"][row] = 2 * found["misfit"].sum() > occupied.sum()
    return fits


def _solve_cells(
    array: AntennaArray,
    options: Options,
    values: np.ndarray,
    slices: list[np.ndarray],
    stretches: np.ndarray,
    looks_each: float,
    most_moments: int,
) -> Fields:
    cells, sizes = [], []
    for part in slices:
        moments = np.clip(len(part) // (_FEWEST_BINS_EACH * len(values)), 1, most_moments)
        cells += np.array_split(scipy.fft.ifft(values[:, part], norm="ortho"), moments, axis=1)
        sizes += [stretches[part].mean()] * moments
    model, phase = steered(array, np.array(sizes))
    covariances = np.array([covariance_of(cell) for cell in cells])
    snapshots = np.array([cell.shape[1] * looks_each for cell in cells])
    return directions.solve(model, options, covariances, snapshots, phase)


def _agreed(
    array: AntennaArray, options: Options, found: Fields
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The highest peaks of the density of directions, to which each cell adds a Gaussian."""
    present = np.isfinite(found["covariance"]).all(axis=2)
    places, covariances = found["position"][present], found["covariance"][present]
    if not len(places):
        return []
    least = _SCATTER**2 / (12 * array.phase.var(axis=0).mean())
    variances = covariances[:, ::2].mean(axis=1) + least

    def gaps(centres: np.ndarray) -> np.ndarray:
        return scipy.spatial.distance.cdist(np.atleast_2d(centres), places, "sqeuclidean")

    def densities(centres: np.ndarray) -> np.ndarray:
        return np.exp(-gaps(centres) / (2 * variances)) / variances

    lent, free = densities(places), np.ones(len(places), bool)
    floor = 0 if options.count else _LEAST_SUPPORT * lent.sum(axis=1).max()
    kept: list[tuple[np.ndarray, np.ndarray]] = []
    while len(kept) < min(options.width, array.length - 1):
        support = (lent @ free) * free
        if support.max() <= floor:
            break
        centre = start = places[np.argmax(support)]
        for _ in range(_STEPS):  # of mean shift
            shares = densities(centre)[0] * free / variances
            shares /= shares.sum()
            centre = shares @ places
        kept.append(_with_error(array, centre, shares, places, covariances))
        free &= gaps(np.array([start, centre])).min(axis=0) > _REACH**2 * least
    return kept


def _with_error(
    array: AntennaArray,
    centre: np.ndarray,
    shares: np.ndarray,
    places: np.ndarray,
    covariances: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    if array.domain.shape == "ring" and len(centre) == 2:
        centre = centre * array.domain.high[0] / np.linalg.norm(centre)
    offsets = places - centre
    scatter = (offsets.T * shares) @ offsets * np.sum(shares**2)
    if len(centre) == 3:  # errors then lie along azimuth and elevation
        centre, scatter = centre / np.linalg.norm(centre), np.eye(2) * np.trace(scatter) / 2
    # Channel errors are the same in every slice, so they do not average out.
    return centre, covariances[np.argmax(shares)] + scatter[np.triu_indices(len(scatter))]
