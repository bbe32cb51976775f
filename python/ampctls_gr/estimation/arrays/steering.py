"""An array as a signal off its tuning sees it."""

from dataclasses import replace

import numpy as np

from ...models import AntennaArray
from ...models.frozen import variant


def stretch(array: AntennaArray, hertz: np.ndarray, center_freq: float) -> np.ndarray:
    """How many times larger the array is, in wavelengths, at these frequencies.

    An array in wavelengths is measured at the tuning. Without a tuning its size is simply as given.
    """
    reference = array.frequency or center_freq
    return np.where(hertz > 0, hertz / reference, 1.0) if reference > 0 else np.ones_like(hertz)


def steered(
    array: AntennaArray, stretches: np.ndarray, always: bool = False
) -> tuple[AntennaArray, np.ndarray]:
    """The model to solve with, and a phase matrix for each stretch."""
    if np.all(stretches == 1) and not always:
        return array, array.phase
    model = variant(array, domain=replace(array.domain, periodic=False))
    return model, array.phase * stretches[:, None, None]
