"""Least squares on all pulses and antennas of one burst, by Gauss-Newton."""

from typing import NamedTuple

import numpy as np

from ...models import AntennaArray

_MOST_STEPS, _SETTLED = 20, 1e-5  # the share of the residual that a step must promise
_NUDGE = 1e-4  # degrees, for the derivative of an array's response


class JointFit(NamedTuple):
    places: np.ndarray  # (K, P): the radar's position g, and then the array's quantities
    amplitude: np.ndarray  # (K, L)
    cost: float
    covariance: np.ndarray  # (K, P, P), in noise of power 1
    converged: bool


def atoms_and_slopes(
    phase: np.ndarray, array: AntennaArray | None, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(M · A, K), and their derivatives (M · A, K, P)."""
    axes = phase.shape[1]
    pulses = np.exp(2j * np.pi * phase @ places[:, :axes].T)
    # A phase that all pulses share belongs to the amplitude.
    turning = 2j * np.pi * pulses[:, :, None] * (phase - phase.mean(axis=0))[:, None]
    if array is None:
        return pulses, turning
    shifts = np.vstack([np.zeros(len(array.units)), _NUDGE * np.eye(len(array.units))])
    angles = (places[None, :, axes:] + shifts[:, None]).reshape(-1, len(array.units))
    responses = array.atoms(**dict(zip(array.units, angles.T))).reshape(
        array.length, len(shifts), -1
    )
    own, bending = responses[:, 0], (responses[:, 1:] - responses[:, :1]).swapaxes(1, 2) / _NUDGE
    slopes = turning[:, None] * own[:, :, None], pulses[:, None, :, None] * bending
    size = len(phase) * array.length
    return (pulses[:, None] * own).reshape(size, -1), np.concatenate(slopes, axis=3).reshape(
        size, *places.shape
    )


def information_of(
    atoms: np.ndarray, slopes: np.ndarray, amplitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian, less what the amplitudes (K, L) can imitate, and Fisher's matrix."""
    flat = slopes.reshape(len(atoms), -1)
    slopes = (flat - atoms @ _fitted(atoms, flat)).reshape(slopes.shape)
    jacobian = (slopes[:, None] * amplitude.T[..., None]).reshape(-1, flat.shape[1])
    return jacobian, 2 * (jacobian.conj().T @ jacobian).real


def covariances_of(information: np.ndarray, count: int) -> np.ndarray:
    """Each component's own block of the inverse."""
    inverse = np.linalg.inv(_damped(information, 1e-12))
    each = len(information) // count
    return np.einsum("kukv->kuv", inverse.reshape(count, each, count, each)).copy()


def _damped(matrix: np.ndarray, damping: float) -> np.ndarray:
    return matrix + np.diag(damping * np.diag(matrix).real + 1e-200)


def _fitted(atoms: np.ndarray, values: np.ndarray) -> np.ndarray:
    adjoint = atoms.conj().T
    return np.linalg.solve(_damped(adjoint @ atoms, 1e-12), adjoint @ values)


def refine(
    samples: np.ndarray,
    phase: np.ndarray,
    array: AntennaArray | None,
    places: np.ndarray,
    is_free: np.ndarray | bool = True,
) -> JointFit:
    """`samples` has a column for each antenna; without an `array` those are looks.

    `is_free` is a mask over `places`, of those that may move.
    """
    samples = (samples if array is None else samples.reshape(-1, 1)).astype(complex)

    def project(at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        atoms, slopes = atoms_and_slopes(phase, array, at)
        amplitude = _fitted(atoms, samples)
        return atoms, slopes * np.asarray(is_free)[None], amplitude, samples - atoms @ amplitude

    (atoms, slopes, amplitude, left), damping, converged = project(places), 1e-9, False
    for _ in range(_MOST_STEPS):
        jacobian, information = information_of(atoms, slopes, amplitude)
        pull, cost = 2 * (jacobian.conj().T @ left.ravel()).real, np.vdot(left, left).real
        step = np.linalg.solve(_damped(information, damping), pull)
        if converged := bool(
            step @ pull <= _SETTLED * cost + 1e-24 * np.vdot(samples, samples).real
        ):
            break
        moved = places + step.reshape(places.shape)
        trial = project(moved)
        if np.vdot(trial[3], trial[3]).real < cost:
            (atoms, slopes, amplitude, left), places, damping = trial, moved, damping / 10
        else:
            damping = max(10 * damping, 0.1)
    covariance = covariances_of(information, len(places))
    return JointFit(places, amplitude, np.vdot(left, left).real, covariance, converged)


def as_entries(covariance: np.ndarray, axes: int) -> np.ndarray:
    """The radar's part of (K, P, P), as `Model.report` takes it."""
    first, second = np.triu_indices(axes)
    return covariance[:, first, second]
