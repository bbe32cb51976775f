"""The Cramér-Rao bound, for planning an experiment."""

from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from ..models import AntennaArray, Model, SteppedFrequency
from .targets.joint_fit import as_entries, atoms_and_slopes, covariances_of, information_of


def crb(
    model: Model,
    snr_db: ArrayLike | None = None,
    snapshots: int = 1,
    amplitude: ArrayLike | None = None,
    noise_power: float = 1.0,
    **values: ArrayLike,
) -> SimpleNamespace:
    """The least standard errors that an unbiased estimator can have, named as in a result.

    >>> from ampctls_gr import Harmonic
    >>> crb(Harmonic(32, 1000), snr_db=10, frequency=100).frequency_std.round(2)
    array([0.68])

    Place the components by the model's quantities. Give their strength either as `snr_db`, of one
    sample, or as complex `amplitude`, (K,) or (K, L), with `noise_power`. With `snr_db`, one
    look has all phases zero, and several looks (`snapshots`) have uncorrelated sources.
    """
    if model.has_own_atoms:
        raise TypeError("crb takes no Dictionary; its estimates carry their own standard errors")
    position = model.positions_of(**values)
    noise_power = checks.positive("noise_power", noise_power)
    if (snr_db is None) == (amplitude is None):
        raise ValueError("give either snr_db or amplitude")
    if snr_db is not None:
        snapshots = checks.whole("snapshots", snapshots, 1)
        power = 10 ** (_one_each("snr_db", snr_db, len(position)).real / 10) * noise_power
        sources = np.sqrt(power * (2 if model.real else 1) * snapshots)
        sources = sources if snapshots == 1 else np.diagflat(sources)
    else:
        sources = _one_each("amplitude", amplitude, len(position))
    origin = model.origin_turns(position)
    if origin is not None:
        sources = sources * np.exp(2j * np.pi * origin)[:, None]
    if isinstance(model, SteppedFrequency) and model.array:
        return _with_directions(model, model.array, position, sources, noise_power, values)
    covariance = position_covariance(model, model.phase, position, sources, noise_power)
    return SimpleNamespace(**model.report(position, covariance))


def _with_directions(
    model: Model,
    array: AntennaArray,
    position: np.ndarray,
    sources: np.ndarray,
    noise_power: float,
    values: dict[str, ArrayLike],
) -> SimpleNamespace:
    if sources.shape[1] > 1:
        raise ValueError("a radar with an array has one look")
    angles = {name: np.resize(values[name], len(position)) for name in array.units}
    places, axes = np.column_stack([position, *angles.values()]), position.shape[1]
    information = information_of(*atoms_and_slopes(model.phase, array, places), sources)[1]
    covariance = noise_power * covariances_of(information, len(places))
    errors = {f"{name}_std": np.sqrt(covariance[:, n, n]) for n, name in enumerate(angles, axes)}
    return SimpleNamespace(
        **model.report(position, as_entries(covariance, axes)), **angles, **errors
    )


def _one_each(name: str, given: ArrayLike | None, count: int) -> np.ndarray:
    values = np.array(given, complex, ndmin=1)
    if values.ndim > 2 or len(values) not in (1, count) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, one value or one for each of {count} components")
    values = values.reshape(len(values), -1)
    return np.broadcast_to(values, (count, values.shape[1]))


def position_covariance(
    model: Model, phase: np.ndarray, position: np.ndarray, sources: np.ndarray, noise_power: float
) -> np.ndarray:
    """The bound on each position g, as `Model.report` takes it; `sources` is (K, L).

    The Fisher matrix is that of the derivatives, less what unknown amplitudes can imitate.
    """
    count, axes = position.shape
    atoms = np.exp(2j * np.pi * phase @ position.T)
    directions = np.broadcast_to(np.eye(axes), (count, axes, axes))
    if model.domain.shape == "ring" or axes == 3:
        azimuth = np.arctan2(position[:, 1], position[:, 0])
        along = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])[:, :axes]
        upward = [np.cross(position, along)] if model.moving_axes == 2 else []
        directions = np.stack([along, *upward], axis=1)
    slopes = 2j * np.pi * np.einsum("md,kfd,mk,kl->mlkf", phase, directions, atoms, sources)
    basis = np.hstack([atoms.real, atoms.imag]) if model.real else atoms
    basis = np.hstack([basis, np.ones((len(phase), int(model.fit_dc)))])
    slopes = (slopes.real if model.real else slopes).reshape(len(phase), -1)
    slopes = slopes - basis @ np.linalg.lstsq(basis, slopes, rcond=None)[0]
    slopes = slopes.reshape(-1, count * directions.shape[1])
    fisher = (slopes.conj().T @ slopes).real * (1 if model.real else 2)

    scale = np.sqrt(np.diag(fisher))
    if not scale.all() or np.linalg.cond(fisher / np.outer(scale, scale)) > 1e13:
        return np.full((count, 3 if axes > 1 else 1), np.inf)
    inverse = np.linalg.inv(fisher).reshape(count, -1, count, directions.shape[1]) * noise_power
    if axes == 3:
        directions = np.broadcast_to(np.eye(model.moving_axes, 2), (*directions.shape[:2], 2))
    own = np.einsum("kfu,kfkg,kgv->kuv", directions, inverse, directions)
    first, second = np.triu_indices(own.shape[1])
    return own[:, first, second]
