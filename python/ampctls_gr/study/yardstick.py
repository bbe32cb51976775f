"""The maximum-likelihood fit: SciPy's least squares, started at the truth, on the same noise."""

import numpy as np
import scipy.optimize

from .scenes import Trials


def ml_fit(trials: Trials) -> np.ndarray:
    """Positions (N, K, d)."""
    return np.array([_fit_one(trials, n) for n in range(len(trials.rows))])


def _fit_one(trials: Trials, n: int) -> np.ndarray:
    phase, truth, domain = trials.phase(n), trials.truth[n], trials.model.domain
    samples = trials.rows[n].reshape(len(phase), -1)

    def places(moves: np.ndarray) -> np.ndarray:
        if domain.shape != "ring":
            return truth + moves.reshape(truth.shape)
        turned = (truth[:, 0] + 1j * truth[:, 1]) * np.exp(1j * moves)
        return np.column_stack([turned.real, turned.imag])

    def residual(moves: np.ndarray) -> np.ndarray:
        atoms = np.exp(2j * np.pi * phase @ places(moves).T)
        left = samples - atoms @ np.linalg.lstsq(atoms, samples, rcond=None)[0]
        return left.ravel().view(float)

    start = np.zeros(len(truth) if domain.shape == "ring" else truth.size)
    # The scale keeps the first steps within the lobe in which the fit starts.
    scale = 0.05 / np.ptp(phase, axis=0).max()
    fit = scipy.optimize.least_squares(residual, start, x_scale=scale, ftol=1e-12, xtol=1e-12)
    return places(fit.x)


def decibels_over(errors: np.ndarray, reference: np.ndarray) -> float:
    """One mean squared error over another."""
    return float(10 * np.log10(np.mean(errors**2) / np.mean(reference**2)))
