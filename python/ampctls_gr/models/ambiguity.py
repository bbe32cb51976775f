"""Finds geometries in which two different places give the same samples."""

import inspect
import warnings

import numpy as np

ALIKE = 0.99  # atoms this coherent cannot be told apart at a usual SNR
_MOST_PRODUCTS = 2e7  # larger arrays are not checked


class AmbiguityWarning(UserWarning):
    """The model cannot tell some places apart."""


def warn(message: str) -> None:
    """Blames the first caller outside the models, so that Python shows it once for that line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AmbiguityWarning, stacklevel=level)


def has_grating_lobe(positions: np.ndarray, reach: float) -> bool:
    """Whether a step of up to `reach` in direction cosines, beyond the main lobe, changes nothing.

    `positions` is (M, d), in wavelengths.
    """
    centred = positions - positions.mean(axis=0)
    sizes = 2 * np.floor(120 * reach * centred.std(axis=0)) + 41
    if sizes.prod() > _MOST_PRODUCTS / 4 or len(centred) * sizes.sum() > _MOST_PRODUCTS:
        return False
    axes = [np.linspace(-reach, reach, int(size)) for size in sizes]
    axes[0] = axes[0][len(axes[0]) // 2 :]  # the pattern is symmetric
    factors = [
        np.exp(2j * np.pi * np.outer(axis, x)).astype(np.complex64)
        for axis, x in zip(axes, centred.T)
    ]
    pattern = factors[0].sum(axis=1) if len(axes) == 1 else factors[0] @ factors[1].T
    alike = np.nonzero(np.abs(pattern) > ALIKE * len(centred))
    steps = np.column_stack([axis[own] for axis, own in zip(axes, alike)])
    # The two ends of the reach are one pair of directions, such as the endfires at λ/2.
    inside = np.linalg.norm(steps, axis=1) < 0.9 * reach
    outside_main_lobe = (steps @ centred.T).std(axis=1) > 0.15
    return bool((inside & outside_main_lobe).any())


def check_plane(positions: np.ndarray, reach: float) -> None:
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    if spreads[0] == 0:
        raise ValueError("positions must hold at least two different places")
    if spreads[1] < 1e-6 * spreads[0]:
        warn("positions on one line have ambiguous directions; use LinearArray.at")
    elif has_grating_lobe(positions, reach):
        warn("these positions have ambiguous directions; move them closer together")
