"""Weighted and structured sparse total least squares, for a half-wavelength linear array.

A reconstruction from an outline of Zhu, Leus and Giannakis (2011), not checked against their code:
a Lasso on a dictionary with offsets alternates with a ridge solve for the offsets.
"""

import numpy as np

from ..estimation.paper.ctls import adjoint

_LASSO_STEPS = 200


def wss_tls(
    rows: np.ndarray,
    count: int,
    noise_power: float,
    grid_size: int = 90,
    rounds: int = 8,
    sparsity: float = 5.0,
) -> np.ndarray:
    """Angles (N, K) in degrees. The Lasso's weight is `sparsity` times an atom's noise."""
    step = np.pi / grid_size
    grid = -np.pi / 2 + step * np.arange(grid_size)
    places = np.arange(rows.shape[1])[:, None] - (rows.shape[1] - 1) / 2
    steering = np.exp(1j * np.pi * places * np.sin(grid))
    slopes = 1j * np.pi * places * np.cos(grid) * steering
    weight = sparsity * np.sqrt(noise_power * rows.shape[1])
    ridge = noise_power / 2 / (step**2 / 12)  # offsets are uniform within a cell

    offsets = np.zeros((len(rows), grid_size))
    sources = np.zeros(offsets.shape, complex)
    for _ in range(rounds):
        sources = _lasso(rows, steering, slopes, offsets, sources, weight)
        moves, misfit = slopes * sources[:, None], (rows - sources @ steering.T)[..., None]
        moves, misfit = (np.concatenate([part.real, part.imag], axis=1) for part in (moves, misfit))
        small = moves @ adjoint(moves) + ridge * np.eye(moves.shape[1])
        offsets = (adjoint(moves) @ np.linalg.solve(small, misfit))[..., 0]

    sizes = np.abs(sources)
    peaks = (sizes >= np.roll(sizes, 1, axis=1)) & (sizes > np.roll(sizes, -1, axis=1))
    strongest = np.argsort(-sizes * peaks, axis=1)[:, :count]
    return np.degrees(np.take_along_axis(grid + offsets, strongest, axis=1))


def _lasso(
    rows: np.ndarray,
    steering: np.ndarray,
    slopes: np.ndarray,
    offsets: np.ndarray,
    start: np.ndarray,
    weight: float,
) -> np.ndarray:
    """FISTA (Beck and Teboulle, 2009)."""
    atoms = steering + slopes * offsets[:, None]
    rate = 1 / np.linalg.eigvalsh(atoms @ adjoint(atoms))[:, -1:]
    sources = ahead = start
    for n in range(_LASSO_STEPS):
        misfit = rows - ahead @ steering.T - (ahead * offsets) @ slopes.T
        moved = ahead + rate * (misfit @ steering.conj() + offsets * (misfit @ slopes.conj()))
        shrunk = moved * np.maximum(1 - rate * weight / (np.abs(moved) + 1e-300), 0)
        sources, ahead = shrunk, shrunk + n / (n + 3) * (shrunk - sources)
    return sources
