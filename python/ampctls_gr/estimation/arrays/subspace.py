"""Splits an array's covariance into signals and each channel's own noise.

This needs no steering vectors, so it holds whatever the errors of the channels are.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.special

# No channel's noise is taken to lie further under the strongest signal than rounding does.
_LEAST_SHARE = 1e-13
# Unequal noise explains no eigenvalue that is this far over the weakest.
_MOST_NOISE_SPREAD = 100
# Each rank that is tried takes a factor analysis of its own.
_MOST_FACTORS = 6
# A diffuse background shows from so many channels on, and matters under signals this faint.
_LARGE, _FAINT = 12, 30
# Each channel's noise can be measured from about this many looks per channel on.
LOOKS_EACH = 3
_MASKING_LOOKS = 8  # for each channel
# Noise stays under this many times the highest eigenvalue that chance gives it.
_SURELY_SIGNAL = 1.5
# A stated noise power is often a decibel or two out, which does little harm.
_UNDERSTATED = 1.5
_MOST_ITERATIONS, _SETTLED = 40, 2e-3


@dataclass(frozen=True)
class Subspace:
    """For N covariances of M channels."""

    rank: np.ndarray  # the number of independent signals
    noise: np.ndarray  # (N, M), each channel's power
    vectors: np.ndarray  # (N, M, M); unit columns, strongest first
    powers: np.ndarray  # (N, M); the signal's along each
    variances: np.ndarray  # (N, M); of a column's entries, from the noise
    understated: np.ndarray  # (N,); there is clearly more noise than was stated

    @property
    def unequal(self) -> np.ndarray:
        return np.ptp(self.noise, axis=1) > 0

    def levelled(self, rows: np.ndarray) -> "Subspace":
        """These rows, as they would be if each channel's gain were that of its noise."""
        own = Subspace(*(values[rows] for values in vars(self).values()))
        vectors = own.vectors / np.sqrt(own.noise)[:, :, None]
        return replace(own, vectors=vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _is_noise(values: np.ndarray, snapshots: np.ndarray, false_alarm: float) -> np.ndarray:
    """Whether eigenvalues (N, P), strongest first, are as equal as those of white noise."""
    size, snapshots = values.shape[1], np.maximum(snapshots, 1)
    share = values[:, 0] / values.sum(axis=1)
    is_noise = share * size <= _highest(size, snapshots, false_alarm)
    few = np.flatnonzero((snapshots > 1.5) & (snapshots < LOOKS_EACH * size))
    if len(few):
        is_noise[few] &= _chance_of_share(share[few], size, snapshots[few]) > np.log(false_alarm)
    return is_noise


def _chance_of_share(share: np.ndarray, size: int, snapshots: np.ndarray) -> np.ndarray:
    """The logarithm of a bound on the chance that noise puts this share into one eigenvalue.

    It is tight for few looks, where the law of `_highest` can ask for more than all of the energy.
    """
    own, rest = size + snapshots - 1, (size - 1) * (snapshots - 1)
    tail = np.maximum(scipy.special.betainc(rest, own, np.maximum(1 - share, 0)), 1e-300)
    return np.log(tail / own) - scipy.special.betaln(size, snapshots)


def _highest(size: int, snapshots: np.ndarray, false_alarm: float) -> np.ndarray:
    """What the largest of so many eigenvalues reaches in noise of power 1.

    It follows the Tracy-Widom law, whose tail goes as exp(−4/3 s^1.5).
    """
    tail = max(0.75 * np.log(0.02 / false_alarm), 0.25) ** (2 / 3)
    roots = np.sqrt(snapshots), np.sqrt(size)
    edge = roots[0] + roots[1]
    return (edge**2 + tail * edge * np.cbrt(1 / roots[0] + 1 / roots[1])) / snapshots


def _rank(values: np.ndarray, snapshots: np.ndarray, false_alarm: float) -> np.ndarray:
    """Up to the first eigenvalue that is noise. In few looks signals of like strength mask each
    other, so there it is up to the last that is none.
    """
    channels = values.shape[1]
    is_signal = np.zeros(values.shape, bool)
    for fewer in range(channels - 1):
        is_signal[:, fewer] = ~_is_noise(values[:, fewer:], snapshots - fewer, false_alarm)
    last = np.max(is_signal * np.arange(1, channels + 1), axis=1)
    return np.where(snapshots < _MASKING_LOOKS * channels, last, np.argmin(is_signal, axis=1))


def is_diffuse(covariance: np.ndarray, snapshots: np.ndarray, most_sources: int) -> np.ndarray:
    """Whether all eigenvalues are of one size and yet none are equal, as under the sky's noise."""
    channels = covariance.shape[1]
    powers = np.einsum("nii->ni", covariance).real
    if channels < _LARGE or not powers.all():
        return np.zeros(len(covariance), bool)
    values = _eigen(covariance, powers)[0]
    bulk = values[:, channels // 6 :]
    is_flat = bulk.std(axis=1) < bulk.mean(axis=1) / 2
    is_faint = values[:, 0] < _FAINT * bulk.mean(axis=1)
    return is_flat & is_faint & (_rank(values, snapshots, 1e-3) > max(most_sources, channels / 2))


def _eigen(covariance: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Once each channel is divided by its noise; strongest first."""
    scale = np.sqrt(noise)
    values, vectors = np.linalg.eigh(covariance / scale[:, :, None] / scale[:, None])
    return np.maximum(values[:, ::-1], _LEAST_SHARE * values[:, -1:]), vectors[:, :, ::-1]


def _most_noise(covariance: np.ndarray) -> np.ndarray:
    """What of each channel the others cannot predict."""
    total = np.einsum("nii->ni", covariance).real
    least = _LEAST_SHARE * total.max(axis=1, keepdims=True)
    loaded = covariance + least[:, :, None] * np.eye(total.shape[1])
    return np.maximum(1 / np.einsum("nii->ni", np.linalg.inv(loaded)).real, least)


def _has_more_signals(covariance: np.ndarray, snapshots: np.ndarray, rank: int) -> np.ndarray:
    """Whether no noise at all could explain the rest, which spares the search for one."""
    margin = _SURELY_SIGNAL * (1 + np.sqrt(covariance.shape[1] / snapshots)) ** 2
    if rank == 0:
        sizes = np.sqrt(np.maximum(np.einsum("nii->ni", covariance).real, 1e-150))
        coherence = abs(covariance) / sizes[:, :, None] / sizes[:, None]
        return np.sum(coherence**2, axis=(1, 2)) > margin * covariance.shape[1]
    scale = np.sqrt(_most_noise(covariance))
    values = np.linalg.eigvalsh(covariance / scale[:, :, None] / scale[:, None])
    return values[:, -1 - rank] > margin


def _own_noise(covariance: np.ndarray, rank: int) -> np.ndarray:
    """Factor analysis: the diagonal that is left once so many signals explain all the rest."""
    total = np.einsum("nii->ni", covariance).real
    least = _LEAST_SHARE * total.max(axis=1, keepdims=True)
    if rank == 0:
        return np.maximum(total, least)
    noise = _most_noise(covariance)
    moving = np.arange(len(noise))
    for _ in range(_MOST_ITERATIONS):
        values, vectors = _eigen(covariance[moving], noise[moving])
        shared = (np.abs(vectors[..., :rank]) ** 2 @ np.maximum(values[:, :rank, None] - 1, 0))[
            ..., 0
        ]
        factor = np.clip(total[moving] / noise[moving] - shared, 0.1, 10)
        noise[moving] = np.maximum(noise[moving] * factor, least[moving])
        moving = moving[np.abs(factor - 1).max(axis=1) > _SETTLED]
        if not len(moving):
            break
    return noise


def separate(
    covariance: np.ndarray,
    snapshots: np.ndarray,
    false_alarm: float,
    may_differ: bool,
    noise_power: float | None = None,
    keep_faint: bool = False,
) -> Subspace:
    """`covariance` is (N, M, M), from so many independent `snapshots` each, and not all zero.

    With `may_differ`, the channels' noise is taken to be unequal where that saves a signal. A
    stated `noise_power` sets the errors, and signals must stand over it
    unless they are to be kept with `keep_faint`.
    """
    total, channels = covariance.shape[:2]
    noise = np.ones((total, channels))
    values, vectors = _eigen(covariance, noise)
    rank = _rank(values, snapshots, false_alarm)

    # Beyond this rank, any covariance can be explained by some unequal noise.
    measurable = max(r for r in range(channels) if (channels - r) ** 2 > channels)
    measurable = min(measurable, _MOST_FACTORS)
    differs = may_differ & (snapshots >= 2 * channels)
    for fewer in range(min(measurable + 1, rank.max(initial=0, where=differs))):
        near = (values[:, fewer] < _MOST_NOISE_SPREAD * values[:, -1]) | (fewer == 0)
        rows = np.flatnonzero((rank > fewer) & near & differs)
        rows = rows[~_has_more_signals(covariance[rows], snapshots[rows], fewer)]
        if not len(rows):
            continue
        own = _own_noise(covariance[rows], fewer)
        own_values, own_vectors = _eigen(covariance[rows], own)
        chance = 2 * channels / (channels - fewer) / np.sqrt(snapshots[rows])
        fits = _is_noise(own_values[:, fewer:], snapshots[rows] - fewer, false_alarm)
        fits &= np.log(own).std(axis=1) > chance
        rows = rows[fits]
        rank[rows], noise[rows] = fewer, own[fits]
        values[rows], vectors[rows] = own_values[fits], own_vectors[fits]
    # Failing that, a channel's whole power stands for its noise. That is right for unequal gains
    # and for faint sources, and does no harm to strong ones.
    powers = np.maximum(np.einsum("nii->ni", covariance).real, _LEAST_SHARE * values[:, :1])
    rows = np.flatnonzero(
        differs
        & (rank > measurable)
        & (values[:, 0] < _MOST_NOISE_SPREAD * values[:, -1])
        & (np.log(powers).std(axis=1) > 2 / np.sqrt(snapshots))
    )
    if len(rows):
        noise[rows] = powers[rows]
        values[rows], vectors[rows] = _eigen(covariance[rows], noise[rows])
        rank[rows] = np.maximum(_rank(values[rows], snapshots[rows], false_alarm), 1)

    quiet = np.arange(channels) >= rank[:, None]
    level = np.sum(values * quiet, axis=1, keepdims=True) / quiet.sum(axis=1, keepdims=True)
    level *= (snapshots / np.maximum(snapshots - rank, 1))[:, None]  # the signals take some along
    floor, understated = level, np.zeros(total, bool)
    if noise_power:
        level = np.maximum(noise_power, _LEAST_SHARE * values[:, :1])
        understated = floor[:, 0] > level[:, 0] * _UNDERSTATED * (1 + 4 / np.sqrt(snapshots))
        for fewer in () if keep_faint else range(channels - 2, -1, -1):
            highest = level[:, 0] * _highest(channels - fewer, snapshots - fewer, false_alarm)
            rank[(rank > fewer) & (values[:, fewer] <= highest)] = fewer
    ratios, noise = np.maximum(values / level - floor / level, 1e-6), noise * level
    vectors = vectors * np.sqrt(noise)[:, :, None]
    sizes = np.sum(np.abs(vectors) ** 2, axis=1)
    variances = (1 + ratios) / snapshots[:, None] / ratios**2
    # Unequal noise falls more on some dimensions than on the mean one.
    loudness = np.sqrt(np.mean(noise**2, axis=1, keepdims=True)) / sizes
    vectors = vectors / np.sqrt(sizes)[:, None]
    return Subspace(rank, noise, vectors, ratios * sizes, variances * loudness, understated)
