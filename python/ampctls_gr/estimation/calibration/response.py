"""What aligned channels make of one source."""

import numpy as np

from ...models import Model

_LEAST_DOMINANCE = 3  # of the largest eigenvalue over the next
_PARTS = 8


def response_of(covariance: np.ndarray) -> np.ndarray:
    """Each channel's gain and phase toward the source, against channel 0."""
    if not np.isfinite(covariance).all():
        raise ValueError("the samples hold NaN or Inf")
    scale = np.sqrt(np.diag(covariance).real)
    if not scale.all():
        raise ValueError(f"channel {np.argmin(scale)} has no signal")
    # Equal powers keep a loud channel's noise from passing for the source.
    coherence = covariance / np.outer(scale, scale)
    values, vectors = np.linalg.eigh(coherence)
    if values[-1] < _LEAST_DOMINANCE * values[-2]:
        raise ValueError("no single source dominates all channels")
    if np.abs(vectors[:, -1]).min() < 0.3 / np.sqrt(len(scale)):
        raise ValueError(f"channel {np.argmin(np.abs(vectors[:, -1]))} does not hear the source")
    # The diagonal also holds the noise, which would pass for gain.
    for _ in range(10):
        np.fill_diagonal(coherence, values[-1] * np.abs(vectors[:, -1]) ** 2)
        values, vectors = np.linalg.eigh(coherence)
    response = vectors[:, -1] * scale
    return response / response[0]


def unsteadiness(samples: np.ndarray, array: Model) -> tuple[float, float]:
    """How much the channels' phases, in degrees, and gains, in dB, moved against each other while
    one source was heard: RMS over the channels and over parts of the samples (M, L).
    """
    parts = np.array_split(samples, max(min(_PARTS, samples.shape[1] // array.length), 1), axis=1)
    wave = np.linalg.eigh(samples @ samples.conj().T)[1][:, -1]
    gains = np.array([part @ (wave.conj() @ part).conj() for part in parts])
    logarithms = np.log(gains[gains.all(axis=1)] / wave)
    # What all channels share in one part is the source's doing.
    logarithms -= logarithms.mean(axis=1, keepdims=True)
    logarithms -= logarithms.mean(axis=0)
    scale = np.sqrt(array.length / (array.length - 1))
    phase, gain = (scale * np.sqrt(np.mean(part**2)) for part in (logarithms.imag, logarithms.real))
    return float(np.degrees(phase)), float(20 / np.log(10) * gain)
