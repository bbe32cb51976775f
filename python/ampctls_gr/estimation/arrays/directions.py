"""Directions from the signal subspace, at an array whose error is estimated along with them.

The native search weighs which plane waves explain which of the leading eigenvectors. With ideal
channels that is weighted subspace fitting, which is as accurate as maximum likelihood.
"""

import numpy as np

from ...models import Model
from ...models.base import Fields
from ..fast import phase_of
from ..options import Options
from . import waves
from .sizes import atoms_of, unmixing_of
from .subspace import Subspace, is_diffuse, separate

# A channel with under this share of the others' signal may be dead, or lie in a null of coherent
# sources. The second is the prior chance of a dead one.
_QUIET_SHARE, _DEAD_CHANCE = 0.05, 0.01
# An eigenvector with more than this share of noise is too faint to show that it is no plane wave.
_FAINT = 0.02
# Beside something this strong that is no plane wave, those that seem to be may be chance.
_LOUD_STRAY = 0.4


def blank(model: Model, rows: int, width: int) -> Fields:
    axes = model.phase.shape[1]
    return {
        "count": np.zeros(rows, np.int64),
        "position": np.full((rows, width, axes), np.nan),
        "covariance": np.full((rows, width, 3 if axes > 1 else 1), np.nan),
        "converged": np.ones(rows, bool),
        "misfit": np.zeros(rows, bool),
    }


def _fit_subspace(
    model: Model,
    options: Options,
    subspace: Subspace,
    distortion: np.ndarray,
    phase: np.ndarray,
    threads: int,
) -> Fields:
    channels, count = subspace.noise.shape[1], options.count or 0
    least = np.maximum(10 ** (-options.dynamic_range_db / 10), distortion)
    in_range = subspace.powers >= subspace.powers[:, :1] * least[:, None]
    rank = subspace.rank if count else np.minimum(subspace.rank, in_range.sum(axis=1))
    # A count that so few vectors cannot support gets faint ones too.
    fewest = count * model.moving_axes // max(2 * (channels - count), 1) + 1 if count else 0
    used = np.maximum(rank, fewest)
    # Distortion tilts the vectors as noise would.
    spread = distortion * subspace.powers[:, 0] / subspace.noise.sum(axis=1)
    variances = subspace.variances * (1 + spread[:, None])
    fits = waves.fit_vectors(model, options, subspace.vectors, variances, used, phase, threads)
    fits["misfit"] |= subspace.understated
    # What is left unexplained is noise, or too faint to tell.
    first_left = subspace.variances[np.arange(len(rank)), fits["count"]]
    is_whole = (fits["count"] >= rank) | (channels * first_left > _FAINT)
    # Making the noise equal bends the waves, which only faint ones do not show.
    is_even = ~subspace.unequal | (channels * subspace.variances[:, 0] > _FAINT)
    fits["ideal"] = fits.pop("as_stated") & is_whole & is_even & (distortion == 0)
    next_power = subspace.powers[np.arange(len(rank)), np.minimum(rank, fits["count"])]
    fits["misfit"] |= (fits["count"] < rank) & (next_power > _LOUD_STRAY * subspace.powers[:, 0])
    fits["next_snr"] = next_power / subspace.noise.mean(axis=1)
    return fits | {"rank": rank, "noise_power": subspace.noise.mean(axis=1)}


def _signal_shares(covariance: np.ndarray, subspace: Subspace) -> np.ndarray:
    """(N, M): each channel's signal over the median one's, or what noise may have lent it."""
    total = np.einsum("nii->ni", covariance).real
    in_rank = np.arange(total.shape[1]) < subspace.rank[:, None]
    signal = (np.abs(subspace.vectors) ** 2 @ (subspace.powers * in_rank)[..., None])[..., 0]
    shares = signal / np.maximum(np.median(signal, axis=1, keepdims=True), 1e-300)
    chance = subspace.variances[:, :1] * total.shape[1]
    known = (5 * chance < _QUIET_SHARE) & in_rank[:, :1]
    return np.where(known, np.maximum(shares, chance), 1)


def _fit_channels(
    model: Model,
    options: Options,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    distortion: np.ndarray,
    phase: np.ndarray,
    threads: int,
) -> Fields:
    """With each channel's `noise` and its `share` of the signal."""

    def fit(rows: np.ndarray, subspace: Subspace) -> Fields:
        fits = _fit_subspace(
            model, options, subspace, distortion[rows], phase_of(phase, rows), threads
        )
        return fits | {"noise": subspace.noise, "share": _signal_shares(covariance[rows], subspace)}

    def split(rows: np.ndarray, may_differ: bool) -> Subspace:
        settings = options.false_alarm / 2, may_differ, options.noise_power, bool(options.count)
        return separate(covariance[rows], snapshots[rows], *settings)

    total, room = len(covariance), waves.room_for(options)
    may_differ = options.noise == "auto" and options.noise_power is None
    diffuse = is_diffuse(covariance, snapshots, room) if may_differ else np.zeros(total, bool)
    rows = np.flatnonzero(~diffuse)
    subspace = split(rows, may_differ)
    fits = fit(rows, subspace)
    if diffuse.any():
        fits = {name: _spread(values, diffuse, name) for name, values in fits.items()}
    fits["faint_power"] = np.full((total, room), np.nan)
    for row in np.flatnonzero(diffuse):
        for name, value in waves.fit_faint(
            model, options, covariance[row], phase_of(phase, row)
        ).items():
            fits[name][row] = value
    unequal = subspace.unequal & (subspace.rank > 0)
    rows = rows[unequal]
    if not len(rows):
        return fits
    # Unequal noise is often the work of unequal gains.
    levelled = fit(rows, subspace.levelled(unequal))
    better = levelled["score"] > fits["score"][rows]
    _take({name: levelled[name] for name in levelled.keys() - {"share"}}, better, fits, rows)
    # Sources all around look much like noise, so plane waves in equal noise are tried as well.
    white = fit(rows, split(rows, False))
    better = white["score"] > fits["score"][rows]
    _take(white, better & (white["count"] >= white["rank"]) & ~white["misfit"], fits, rows)
    return fits


def _take(found: Fields, chosen: np.ndarray, fits: Fields, rows: np.ndarray) -> None:
    for name, values in found.items():
        fits[name][rows[chosen]] = values[chosen]


def _spread(values: np.ndarray, skipped: np.ndarray, name: str) -> np.ndarray:
    """With a row for each skipped one, that says that nothing is wrong."""
    whole = np.full((len(skipped), *values.shape[1:]), name in ("converged", "share"), values.dtype)
    whole[~skipped] = values
    return whole


def solve(
    model: Model,
    options: Options,
    covariance: np.ndarray,
    snapshots: np.ndarray,
    phase: np.ndarray,
    threads: int = 1,
    distortion: np.ndarray | float = 0.0,
) -> Fields:
    """Positions and their covariances, perhaps of more sources than were asked for.

    `distortion` is the share of the strongest signal under which no other is believed.
    `next_snr` is that of the first eigenvector that was not fitted.
    `noise` and `dead` are (N, M). `ideal` says that the live channels show no fault.
    """

    def without(rows: np.ndarray, dead: np.ndarray) -> Fields:
        live = np.flatnonzero(~dead)
        own = (
            covariance[np.ix_(rows, live, live)],
            snapshots[rows],
            distortions[rows],
            phase_of(phase, rows)[..., live, :],
        )
        found = _fit_channels(model, options, *own, threads)
        for name in ("noise", "share"):
            found[name], values = np.ones((len(rows), len(dead))), found[name]
            found[name][:, live] = values
        return found | {"dead": np.tile(dead, (len(rows), 1))}

    def groups(dead: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The rows of each pattern, and the pattern. It is empty where too few would be left."""
        enough = np.sum(~dead, axis=1) >= (options.count or 1) + min(model.phase.shape[1], 2)
        dead = dead & (enough & (options.noise == "auto"))[:, None]
        patterns = np.unique(dead, axis=0) if dead.any() else dead[:1]
        return [(np.flatnonzero((dead == own).all(axis=1)), own) for own in patterns]

    distortions = np.broadcast_to(distortion, len(covariance))
    fits: Fields = {}
    for rows, silent in groups(np.einsum("nii->ni", covariance).real == 0):
        for name, values in without(rows, silent).items():
            shape = len(covariance), *values.shape[1:]
            fits.setdefault(name, np.empty(shape, values.dtype))[rows] = values
    for rows, dead in groups((fits["share"] < _QUIET_SHARE) | fits["dead"]):
        rows = rows[(dead & ~fits["dead"][rows]).any(axis=1)]
        if len(rows):
            found = without(rows, dead)
            # A random vector is as quiet as this on a channel with about that share for its chance.
            odds = np.log(np.maximum(_DEAD_CHANCE / fits["share"][rows], 1e-300))
            better = (
                found["score"] + np.sum(odds * (dead & ~fits["dead"][rows]), axis=1)
                > fits["score"][rows]
            )
            better &= ~_expects_quiet(
                found["position"], phase_of(phase, rows), covariance[rows], dead
            )
            _take(found, better, fits, rows)
    return fits


def _expects_quiet(
    position: np.ndarray, phase: np.ndarray, covariance: np.ndarray, quiet: np.ndarray
) -> np.ndarray:
    """Whether the sources that the other channels hear would cancel at the quiet ones anyway."""
    atoms = atoms_of(position, phase)
    weights = atoms[:, quiet] @ unmixing_of(atoms[:, ~quiet])
    covariance = covariance[:, ~quiet][:, :, ~quiet]
    expected = np.sum(weights @ covariance * weights.conj(), axis=2).real.max(axis=1)
    others = np.median(np.einsum("nii->ni", covariance).real, axis=1)
    return atoms.any(axis=(1, 2)) & (expected < 2 * _QUIET_SHARE * others)
