"""How strong the sources are, once their directions are known."""

import numpy as np

from ...models.base import Fields


def atoms_of(position: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """(N, M, K), with zeros for components that are absent."""
    turns = np.sum(phase[..., None, :] * np.nan_to_num(position)[:, None], axis=-1)
    return np.exp(2j * np.pi * turns) * np.isfinite(position[:, None, :, 0])


def unmixing_of(atoms: np.ndarray) -> np.ndarray:
    """The pseudo-inverse of (N, M, K), with rows of zeros for columns of zeros."""
    adjoint = atoms.conj().swapaxes(1, 2)
    return np.linalg.solve(adjoint @ atoms + 1e-13 * np.eye(atoms.shape[2]), adjoint)


def add_sizes(
    fits: Fields, covariance: np.ndarray, phase: np.ndarray, is_narrow: bool = True
) -> np.ndarray:
    """Adds magnitudes and powers, and sorts by them. Returns the unmixing weights, (N, K, M).

    In a narrow band the noise that those pass is known, and is taken off.
    """
    alive, used = ~fits["dead"], max(fits["count"].max(), 1)
    atoms = atoms_of(fits["position"][:, :used], phase) * alive[:, :, None]
    weights = np.zeros_like(atoms).swapaxes(1, 2).copy()
    powers = np.full(fits["position"].shape[:2], np.nan)
    left = np.einsum("nii->ni", covariance).real.copy()
    # Each count apart, so that no row's rounding depends on the other rows.
    for count in set(fits["count"].tolist()) - {0}:
        rows = np.flatnonzero(fits["count"] == count)
        own = np.ascontiguousarray(atoms[rows, :, :count])
        weights[rows, :count] = unmixing = unmixing_of(own)
        unmixed = unmixing @ covariance[rows]
        passed = np.sum(unmixed * unmixing.conj(), axis=2).real
        noise = is_narrow * fits["noise_power"][rows, None] * np.sum(np.abs(unmixing) ** 2, axis=2)
        # A component that was asked for may hold nothing but noise.
        powers[rows, :count] = np.maximum(passed - noise, 1e-4 * np.abs(passed))
        left[rows] -= np.einsum("nii->ni", own @ unmixed).real
    if "faint_power" in fits:  # a beam toward such a source holds mostly noise
        powers = np.where(np.isnan(fits["faint_power"]), powers, fits["faint_power"])
    order = np.argsort(-powers, axis=1, kind="stable")
    for name in ("position", "covariance"):
        fits[name] = np.take_along_axis(fits[name], order[..., None], axis=1)
    powers = np.take_along_axis(powers, order, axis=1)
    fits["magnitude"], fits["snr"] = np.sqrt(powers), powers / fits["noise_power"][:, None]
    fits["residual_power"] = np.maximum(np.sum(left * alive, axis=1) / alive.sum(axis=1), 0)
    return np.take_along_axis(weights, order[:, :used, None], axis=1)
