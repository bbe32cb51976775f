"""What an FFT or a beamformer sees, for showing beside the estimates."""

import numpy as np

from ..models import Model
from ..models.spectrum import Spectrum

__all__ = ["Spectrum", "spectrum"]


def spectrum(y: np.ndarray, model: Model, oversampling: int = 8) -> Spectrum:
    """Of (M,) or (M, L) samples. A planar array's is the most over all elevations."""
    samples = np.nan_to_num(np.ma.filled(y, 0), posinf=0, neginf=0).reshape(model.length, -1)
    return model.spectrum(samples, oversampling)
