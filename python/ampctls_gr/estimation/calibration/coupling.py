"""Gains and coupling from an array's responses to several directions.

Responses and ideal steering vectors are the columns of (M, K) arrays. A response is known only up
to a complex factor.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

_PENALTIES = np.logspace(2, -4, 13)  # the ratio of a response's noise to the coupling, in power
_FEWEST_FOLDS, _MOST_FOLDS = 4, 24
_CONFIDENCE = 0.99  # that coupling predicts better than gains alone, and not by luck
_ROUNDING = 1e-12


class Pattern(NamedTuple):
    gains: np.ndarray
    coupling: np.ndarray | None
    error: float  # degrees RMS a channel, at directions that the fit did not see


def fit_pattern(responses: np.ndarray, ideal: np.ndarray) -> Pattern:
    """Coupling is kept only as far as it predicts directions that were left out.

    The error is NaN if there is only one direction.
    """
    # Recordings of one direction are left out together, or each would vouch for the other.
    alike = np.abs(ideal.conj().T @ ideal) > (1 - 1e-9) * len(ideal)
    folds = np.unique(alike.argmax(axis=0), return_inverse=True)[1] % _MOST_FOLDS
    if not folds.any():
        return Pattern(*_fit(responses, ideal, None), np.nan)
    penalties = [None, *_PENALTIES]
    errors = np.array(
        [
            [_error_at(folds == fold, responses, ideal, penalty) for fold in np.unique(folds)]
            for penalty in penalties
        ]
    )
    best = int(errors.mean(axis=1).argmin())
    gained = np.log((errors[0] + _ROUNDING) / (errors[best] + _ROUNDING))
    chance = special.stdtrit(len(gained) - 1, _CONFIDENCE) / np.sqrt(len(gained))
    if len(gained) < _FEWEST_FOLDS or gained.mean() <= chance * gained.std(ddof=1):
        best = 0
    error = float(np.degrees(np.sqrt(errors[best].mean())))
    return Pattern(*_fit(responses, ideal, penalties[best]), error)


def _fit(
    responses: np.ndarray, ideal: np.ndarray, penalty: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Minimises |V diag(b) − C A|² + penalty |C − I|², with V the responses over the gains.

    For any factors b the best C is a ridge regression, which leaves a linear system for b.
    """
    responses = responses / np.linalg.norm(responses, axis=0)
    level = np.linalg.norm(responses, axis=1)
    gains = level * np.linalg.svd(responses / ideal / level[:, None], full_matrices=False)[0][:, 0]
    gains /= gains[0]
    if penalty is None:
        return gains, None
    even = responses / gains[:, None]
    inverse = np.linalg.inv(ideal.conj().T @ ideal + penalty * np.eye(ideal.shape[1]))
    factors = np.linalg.solve(
        (even.conj().T @ even) * inverse.T, np.diag(even.conj().T @ ideal @ inverse)
    )
    coupling = np.eye(len(ideal)) + (even * factors - ideal) @ inverse @ ideal.conj().T
    return gains, coupling * np.sqrt(len(ideal)) / np.linalg.norm(coupling)


def _error_at(
    unseen: np.ndarray, responses: np.ndarray, ideal: np.ndarray, penalty: float | None
) -> float:
    """As the variance of a channel's phase, with as much again in its gain."""
    gains, coupling = _fit(responses[:, ~unseen], ideal[:, ~unseen], penalty)
    corrected = responses[:, unseen] / gains[:, None]
    if coupling is not None:
        corrected = np.linalg.lstsq(coupling, corrected, rcond=None)[0]
    ratio = corrected / ideal[:, unseen]
    return float(np.mean(ratio.var(axis=0, ddof=1) / np.mean(np.abs(ratio) ** 2, axis=0)) / 2)
