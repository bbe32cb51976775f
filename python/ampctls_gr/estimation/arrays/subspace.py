"""Splits an array's covariance into signals and each channel's own noise.

This needs no steering vectors, so it holds whatever the errors of the channels are.
"""

from dataclasses import dataclass

import numpy as np

# No channel's noise is taken to lie further under the strongest signal than rounding does.
_LEAST_SHARE = 1e-13
# Unequal noise explains no eigenvalue that is this far over the weakest.
_MOST_NOISE_SPREAD = 100
# Where too few channels are left to measure it, noise this unequal is assumed.
_ASSUMED_NOISE_SPREAD = 8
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

    def columns(self, channel_error: float) -> np.ndarray:
        """The vectors, scaled so that noise and channel errors together have power 1 in each entry.

        An RMS error of ε radians in phase, and as much in gain, moves an entry by 2ε² of its power.
        """
        variances = self.variances + 2 * np.radians(channel_error) ** 2 / self.noise.shape[1]
        return self.vectors / np.sqrt(variances)[:, None]


def _is_noise(values: np.ndarray, snapshots: np.ndarray, false_alarm: float) -> np.ndarray:
    """Whether eigenvalues (N, P), strongest first, are as equal as those of white noise."""
    return values[:, 0] <= values.mean(axis=1) * _highest(values.shape[1], snapshots, false_alarm)


def _highest(size: int, snapshots: np.ndarray, false_alarm: float) -> np.ndarray:
    """What the largest of so many eigenvalues reaches in noise of power 1.

    It follows the Tracy-Widom law, whose tail goes as exp(−4/3 s^1.5).
    """
    tail = max(0.75 * np.log(0.02 / false_alarm), 0.25) ** (2 / 3)
    roots = np.sqrt(snapshots), np.sqrt(size)
    edge = roots[0] + roots[1]
    return (edge**2 + tail * edge * np.cbrt(1 / roots[0] + 1 / roots[1])) / snapshots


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
    measurable: int | None = None,
    noise_power: float | None = None,
    keep_faint: bool = False,
) -> Subspace:
    """`covariance` is (N, M, M), from so many independent `snapshots` each, and not all zero.

    With `may_differ`, the channels' noise is taken to be unequal where that saves a signal, up to
    the rank `measurable`. A stated `noise_power` sets the errors, and signals must stand over it
    unless they are to be kept with `keep_faint`.
    """
    total, channels = covariance.shape[:2]
    noise = np.ones((total, channels))
    values, vectors = _eigen(covariance, noise)
    rank = np.full(total, channels - 1)
    for fewer in range(channels - 2, -1, -1):
        rank[_is_noise(values[:, fewer:], snapshots - fewer, false_alarm)] = fewer

    # Beyond this rank, any covariance can be explained by some unequal noise.
    measurable = measurable or max(r for r in range(channels) if (channels - r) ** 2 > channels)
    for fewer in range(min(measurable + 1, rank.max()) if may_differ else 0):
        near = (values[:, fewer] < _MOST_NOISE_SPREAD * values[:, -1]) | (fewer == 0)
        rows = np.flatnonzero((rank > fewer) & near)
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
    if may_differ:
        strong = np.sum(values > _ASSUMED_NOISE_SPREAD * values[:, -1:], axis=1)
        rank = np.minimum(rank, np.maximum(strong, measurable + 1))

    quiet = np.arange(channels) >= rank[:, None]
    level = np.sum(values * quiet, axis=1, keepdims=True) / quiet.sum(axis=1, keepdims=True)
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
    # Noise that is left unequal tilts the vectors, however many looks there are.
    unevenness = np.sum(ratios**2 * quiet, axis=1, keepdims=True) * (rank > measurable)[:, None]
    variances = ((1 + ratios) / snapshots[:, None] + unevenness / channels) / ratios**2
    # Unequal noise falls more on some dimensions than on the mean one.
    loudness = np.sqrt(np.mean(noise**2, axis=1, keepdims=True)) / sizes
    vectors = vectors / np.sqrt(sizes)[:, None]
    return Subspace(rank, noise, vectors, ratios * sizes, variances * loudness, understated)
