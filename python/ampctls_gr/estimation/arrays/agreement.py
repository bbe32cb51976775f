"""The directions on which many separate fits agree."""

from typing import NamedTuple

import numpy as np
import scipy.spatial

from ...models import AntennaArray
from ...models.base import Fields
from ..options import Options

# Echoes move a fit's direction by about this share of the resolution, however small its error is.
_SCATTER = 0.05
# Peaks within so many times that scatter of each other are one.
_REACH = 4.5
_STEPS, _MOST_STARTS = 30, 500
# Echoes and chance gather less than this share of the strongest direction's weight.
_LEAST_SUPPORT = 0.25
# A room's echoes stay the same, so this share of their variance does not average out.
_LASTING = 0.3
_CONFIRMING_ERRORS = 2


class Source(NamedTuple):
    position: np.ndarray
    covariance: np.ndarray


def information_in(covariances: np.ndarray) -> float:
    """The sum of one over the variances, of the fits (..., 1 or 3) that are present."""
    return float(np.nansum(1 / (covariances[..., ::2].mean(axis=-1) + 1e-100)))


def confirming(sources: list[Source], found: Fields) -> np.ndarray:
    """Which of the fits show these sources within their own errors, and no others."""
    variances = found["covariance"][..., ::2].sum(axis=2)
    # With one eigenvalue left, nothing shows that the rest is noise.
    shows = (found["count"] == len(sources)) & (found["rank"] < found["dead"].shape[1] - 1)
    for source in sources:
        gaps = np.sum((found["position"] - source.position) ** 2, axis=2)
        shows &= (gaps < _CONFIRMING_ERRORS**2 * variances).any(axis=1)
    return shows


def agreed(array: AntennaArray, options: Options, found: Fields, in_room: bool) -> list[Source]:
    """The highest peaks of the density of directions, to which each fit adds a Gaussian."""
    present = np.isfinite(found["covariance"]).all(axis=2)
    if present.any() and not in_room:  # a fit with fewer sources than most has merged some
        present &= found["count"][:, None] >= np.median(found["count"][found["count"] > 0])
    places, covariances = found["position"][present], found["covariance"][present]
    if not len(places):
        return []
    is_ideal = found["ideal"][np.any(present, axis=1)].mean() > 0.5
    least = _SCATTER**2 / (12 * array.phase.var(axis=0).mean())
    own = covariances[:, ::2].mean(axis=1) + 1e-100
    variances = own + least

    def gaps(centres: np.ndarray) -> np.ndarray:
        return scipy.spatial.distance.cdist(np.atleast_2d(centres), places, "sqeuclidean")

    def densities(centres: np.ndarray) -> np.ndarray:
        return np.exp(-gaps(centres) / (2 * variances)) / variances

    def climb(centre: np.ndarray, among: np.ndarray | bool) -> np.ndarray:
        for _ in range(_STEPS):  # of mean shift
            shares = densities(centre)[0] * among / variances
            centre = shares @ places / shares.sum()
        return centre

    starts = np.argsort(own, kind="stable")[:_MOST_STARTS]
    # Without echoes, a weak source's fits count as much as a strong one's.
    lent = densities(places[starts]) * (1 if in_room else variances)
    free = np.ones(len(places), bool)
    floor = 0 if options.count else _LEAST_SUPPORT * lent.sum(axis=1).max()
    peaks: list[Source] = []
    shoulders: list[Source] = []
    while len(peaks) < min(options.width, array.length - 1):
        support = (lent @ free) * free[starts]
        if support.max() <= floor:
            break
        start = places[starts[np.argmax(support)]]
        centre, top = climb(start, free), climb(start, True)
        is_new = all(np.sum((top - peak.position) ** 2) > _REACH**2 * least for peak in peaks)
        shares = densities(centre)[0] * free
        shares *= variances / own if is_ideal and not in_room else 1 / variances
        source = _mean_of(array, shares / shares.sum(), places, covariances, in_room, is_ideal)
        (peaks if is_new else shoulders).append(source)
        free &= gaps(np.array([start, centre])).min(axis=0) > _REACH**2 * least
    return (peaks + shoulders)[: options.count] if options.count else peaks


def _mean_of(
    array: AntennaArray,
    shares: np.ndarray,
    places: np.ndarray,
    covariances: np.ndarray,
    in_room: bool,
    is_ideal: bool,
) -> Source:
    centre = shares @ places
    if array.domain.shape == "ring" and len(centre) == 2:
        centre = centre * array.domain.high[0] / np.linalg.norm(centre)
    offsets = places - centre
    scatter = (offsets.T * shares) @ offsets * (np.sum(shares**2) + in_room * _LASTING)
    if len(centre) == 3:  # errors then lie along azimuth and elevation
        centre, scatter = centre / np.linalg.norm(centre), np.eye(2) * np.trace(scatter) / 2
    seen = scatter[np.triu_indices(len(scatter))]
    if is_ideal:  # the fits' own errors are part of what is seen
        return Source(centre, min(shares**2 @ covariances, seen, key=information_in))
    # Channel errors are the same in every fit, so they do not average out.
    return Source(centre, covariances[np.argmax(shares)] + seen)
