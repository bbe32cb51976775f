"""A band so wide that the array's size in wavelengths changes across it, as with sound.

The band is cut into slices, which are solved one by one, and the directions on which they agree are
kept. That suits steady sources. For talkers, slices are cut into moments as well: two talkers
seldom share one, and some hold the direct sound without its echoes. The cut that says more is
taken. A source too faint for any one slice is sought in all of them at once.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.spatial

from ...models import AntennaArray
from ...models.base import Fields
from .. import fast
from ..options import Options
from . import directions
from .agreement import Source, agreed, confirming, information_in
from .samples import Bins, covariance_of, independent_share
from .steering import steered

# Across a slice this wide, the steering moves less than a calibration usually errs.
_WIDEST_SLICE, _MOST_SLICES = 0.04, 64
# Shorter moments need wider slices. Across one, the phases may move by this many turns RMS.
_WIDEST_TURN, _MOST_MOMENTS = 0.024, 256
# Where the nearest elements are more wavelengths apart, directions have aliases.
_WIDEST_GAP = 0.55
_BINS_IN_SLICE, _BINS_IN_MOMENT = 4, 2  # at the least, for each channel
# Noise alone fills up to 2% of the moments, mostly those under the taper's steep ends.
_FEWEST_HEARD = 0.05
_MOST_BASELINES = 1 << 16  # bounds the time


class Slice(NamedTuple):
    bins: np.ndarray  # (M, B)
    stretch: float  # where its power lies


class _Cells(NamedTuple):
    """Slices or moments, each with its own steering."""

    model: AntennaArray
    phase: np.ndarray
    covariances: np.ndarray
    snapshots: np.ndarray

    def solve(self, options: Options) -> Fields:
        most = min(options.width, self.covariances.shape[1] - 1)
        each = replace(options, count=None, max_count=most)
        return directions.solve(self.model, each, self.covariances, self.snapshots, self.phase)


def slice_count(stretches: np.ndarray, channels: int) -> int:
    wanted = np.ceil(np.ptp(stretches) / stretches.mean() / _WIDEST_SLICE)
    return int(np.clip(min(wanted, len(stretches) // (_BINS_IN_SLICE * channels)), 1, _MOST_SLICES))


def solve(array: AntennaArray, options: Options, bins: Bins, stretches: np.ndarray) -> Fields:
    """As `directions.solve`, for the band as a whole."""
    total, channels = bins.values.shape[:2]
    fits = directions.blank(array, total, options.width)
    fits |= {"noise_power": np.zeros(total), "dead": np.zeros((total, channels), bool)}
    for row, values in enumerate(bins.values):
        sources, cells = _solve_row(array, options, values, stretches, bins.looks_each)
        for k, source in enumerate(sources):
            fits["position"][row, k], fits["covariance"][row, k] = source
        heard = cells["count"] > 0
        fits["count"][row], fits["noise_power"][row] = len(sources), cells["noise_power"].mean()
        fits["dead"][row] = 2 * cells["dead"][heard].sum(axis=0) > heard.sum()
        fits["misfit"][row] = 2 * cells["misfit"].sum() > heard.sum()
    return fits


def _solve_row(
    array: AntennaArray, options: Options, values: np.ndarray, stretches: np.ndarray, looks: float
) -> tuple[list[Source], Fields]:
    """The sources, and the fits that they come from. `looks` is what one bin is worth."""
    count = slice_count(stretches, len(values))
    slices = _slices(array, options, values, stretches, count)
    cells = _whole(array, slices, looks)
    whole, faint = cells.solve(options), []
    if _heard(whole).mean() <= 0.5:
        # With no majority to outvote a false source, the slices have to share the false alarms.
        strict = replace(options, false_alarm=options.false_alarm / 2 / len(slices))
        whole = cells.solve(strict)
        faint = _faint_sources(cells, options, slices[-1].bins.shape[1] * looks)
    steady, information = agreed(array, options, whole, False), information_in(whole["covariance"])
    if faint and (pooled := information_in(faint[0].covariance)) > information:
        steady, information, whole["misfit"][:] = faint, pooled, False
    heard = _heard(whole)
    if not heard.any():
        return steady, whole

    turns = np.ptp(stretches) * np.sqrt(array.phase.var(axis=0).sum())
    wider = _slices(
        array, options, values, stretches, min(int(np.ceil(turns / _WIDEST_TURN)), count)
    )
    moments = _moments(array, wider, looks).solve(options)
    share_heard = np.mean(moments["count"] > 0)
    if share_heard < _FEWEST_HEARD:
        return steady, whole
    passing = agreed(array, options, moments, in_room=True)
    # Echoes and mixtures of talkers seem to come from another direction in each slice.
    is_explained = confirming(steady, whole)[heard].mean() > 0.5
    # Moments cannot part steady sources well, but may tell more of a single one that pauses.
    may_pause = len(steady) == 1 and share_heard < 1 - _FEWEST_HEARD
    is_finer = not may_pause or information > information_in(moments["covariance"])
    says_more = len(steady) > len(passing) or (len(steady) == len(passing) and is_finer)
    return (steady, whole) if is_explained and says_more else (passing, moments)


def _heard(fits: Fields) -> np.ndarray:
    """A source in a diffuse background is found without a rank."""
    return (fits["rank"] > 0) | (fits["count"] > 0)


def _slices(
    array: AntennaArray, options: Options, values: np.ndarray, stretches: np.ndarray, count: int
) -> list[Slice]:
    gaps = scipy.spatial.distance.pdist(array.positions.reshape(len(array.positions), -1))
    nearest = gaps[gaps > 0].min()
    powers = np.sum(np.abs(values) ** 2, axis=0, dtype=float) + 1e-300
    slices: list[Slice] = []
    levels = []
    for part in np.array_split(np.arange(len(stretches)), count):
        if slices and nearest * stretches[part[0]] >= _WIDEST_GAP:
            break
        middle = np.average(stretches[part], weights=powers[part])
        slices.append(Slice(values[:, part], float(middle)))
        levels.append(powers[part].sum())
    # What a strong tone leaks into other slices has not their frequency.
    least = max(levels) * 10 ** (-options.dynamic_range_db / 10)
    return [own for own, level in zip(slices, levels) if level >= least]


def _whole(array: AntennaArray, slices: list[Slice], looks: float) -> _Cells:
    bins, stretches = zip(*slices)
    covariances = np.array([covariance_of(own) for own in bins])
    # Noise that comes and goes gives fewer looks.
    shares = [
        independent_share(own[None], one[None], True)[0] for own, one in zip(bins, covariances)
    ]
    snapshots = np.array([own.shape[1] for own in bins]) * min(looks, float(np.median(shares)))
    return _Cells(*steered(array, np.array(stretches), always=True), covariances, snapshots)


def _moments(array: AntennaArray, slices: list[Slice], looks: float) -> _Cells:
    channels, length = slices[-1].bins.shape
    size = max(_BINS_IN_MOMENT * channels, length // _MOST_MOMENTS)
    series = np.array([scipy.fft.ifft(own.bins[:, :length], norm="ortho") for own in slices])
    cells = series[..., : length // size * size].reshape(len(slices), channels, -1, size)
    covariances = covariance_of(cells.swapaxes(1, 2)).reshape(-1, channels, channels)
    stretches = np.repeat([own.stretch for own in slices], length // size)
    snapshots = np.full(len(stretches), size * looks)
    return _Cells(*steered(array, stretches, always=True), covariances, snapshots)


def _faint_sources(cells: _Cells, options: Options, looks: float) -> list[Source]:
    """The strongest, or as many as were asked for. Each slice has so many `looks`.

    The coherences of all pairs of channels in all slices are one look of a far larger array, whose
    elements lie at the baselines.
    """
    model, phase, covariances, _ = cells
    first, second = np.nonzero(~np.eye(covariances.shape[1], dtype=bool))
    if phase.shape[2] == 3 or len(first) * len(covariances) > _MOST_BASELINES:
        return []
    powers = np.einsum("nii->ni", covariances).real
    sizes = np.sqrt(np.maximum(powers, options.noise_power or 1e-300))
    coherences = covariances[:, first, second] / sizes[:, first] / sizes[:, second]
    baselines = (phase[:, first] - phase[:, second]).reshape(coherences.size, -1)

    def fit(noise: float, count: int | None) -> Fields:
        # Each pair comes twice, once for each sign of its baseline.
        own = replace(options, count=count, max_count=1, noise="white", noise_power=2 * noise)
        own = replace(own, false_alarm=options.false_alarm / 2)
        return fast.solve(model, own, coherences.reshape(1, -1, 1), baselines, 1, None)

    # Noise that comes and goes, or a source whose spectrum is uneven, leaves more than is known.
    known = 1 / looks
    found = fit(max(known, fit(known, 1)["residual_power"][0]), options.count)
    return [
        Source(found["position"][0, k], found["covariance"][0, k])
        for k in range(found["count"][0])
        if options.count or found["amplitude"][0, k, 0].real > 0
    ]
