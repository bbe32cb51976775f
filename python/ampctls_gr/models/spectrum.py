"""What an FFT or a beamformer sees, for showing beside the estimates."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage


@dataclass(frozen=True)
class Spectrum:
    """`magnitude` has one axis for each entry of `axes`; a lone component peaks at its own."""

    axes: dict[str, np.ndarray]
    magnitude: np.ndarray

    @property
    def decibels(self) -> np.ndarray:
        return 20 * np.log10(np.maximum(np.nan_to_num(self.magnitude), 1e-30), dtype=float)

    def peaks(self) -> np.ndarray:
        """The places of the local maxima, (n, axes), strongest first."""
        tops = np.nonzero(self.magnitude == scipy.ndimage.maximum_filter(self.magnitude, 3))
        places = np.column_stack([axis[top] for axis, top in zip(self.axes.values(), tops)])
        return places[np.argsort(-self.magnitude[tops])]


def rms(matches: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(matches) ** 2, axis=-1))


def fewer_columns(samples: np.ndarray) -> np.ndarray:
    """A square root of the covariance has the same pattern as many looks."""
    if samples.shape[1] <= len(samples):
        return samples
    return np.transpose(np.linalg.qr(samples.T, "r")) * np.sqrt(len(samples) / samples.shape[1])


def matched(atoms: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return rms(atoms.conj().T @ fewer_columns(samples)) / len(samples)
