"""Applies a calibration to a stream of samples, however that is cut."""

import numpy as np
from scipy import special

# The filter for fractions of a sample is a sinc under a Kaiser window. It shuts off just below half
# the rate, where no short filter can delay, so that the channels match within -60 dB everywhere.
_HALF_LENGTH, _KAISER_BETA, _BANDWIDTH = 64, 6.0, 0.97


def _taps(fraction: float) -> np.ndarray:
    time = np.arange(-_HALF_LENGTH, _HALF_LENGTH + 1) - fraction
    window = special.i0(_KAISER_BETA * np.sqrt(1 - (time / (_HALF_LENGTH + 1)) ** 2))
    taps = np.sinc(_BANDWIDTH * time) * window
    return taps / taps.sum()


class Corrector:
    """Delays each channel to match the latest, divides by its gain, and undoes the coupling.

    Channel 0 comes out `latency` samples late. Each output needs `memory` earlier samples, so a
    stream's first outputs cannot be computed. `push` puts a copy of the next ones in their place,
    which has the right directions and levels, and holds its input until it has those.
    """

    def __init__(
        self, gains: np.ndarray, delays: np.ndarray | None, coupling: np.ndarray | None
    ) -> None:
        delays = np.zeros(len(gains)) if delays is None else delays
        whole = np.round(delays).astype(int)
        self._taps = [_taps(part) for part in whole - delays] if (whole != delays).any() else []
        half = _HALF_LENGTH * bool(self._taps)
        self._starts = whole - whole.min()
        self.latency = int(whole.max() - whole[0]) + half
        self.memory = int(self._starts.max()) + 2 * half
        self._factors = 1 / gains
        self._unmixing = None if coupling is None else np.linalg.inv(coupling)
        self._past: np.ndarray = np.zeros((len(gains), 0), np.complex64)
        self.held = 0  # samples that went in and have not come out

    def corrected(self, samples: np.ndarray) -> np.ndarray:
        """`memory` samples shorter than `samples`, and of their type."""
        count, kind = samples.shape[1] - self.memory, samples.dtype
        if count <= 0:
            return samples[:, :0]
        out = np.empty((len(samples), count), kind)
        with np.errstate(invalid="ignore", over="ignore"):
            for channel, start in enumerate(self._starts):
                row = samples[channel, start:]
                if self._taps:
                    # Summed directly, since an FFT's rounding would depend on the cuts.
                    taps = self._taps[channel].astype(kind)
                    row = np.convolve(row[: count + len(taps) - 1], taps, "valid")
                np.multiply(row[:count], kind.type(self._factors[channel]), out=out[channel])
            if self._unmixing is None:
                return out
            return np.einsum("ij,jl->il", self._unmixing.astype(kind), out)

    def push(self, samples: np.ndarray) -> np.ndarray:
        self.held += samples.shape[1]
        self._past = np.concatenate([self._past, samples], axis=1)
        is_starting = self.held == self._past.shape[1]
        if is_starting and self.held < 2 * self.memory:
            return samples[:, :0]
        return self._release()

    def restart(self) -> np.ndarray:
        """Gives what is held. The next samples do not follow from the last."""
        out = self._release()
        self._past = self._past[:, :0]
        return out

    def _release(self) -> np.ndarray:
        out = self.corrected(self._past)
        if lacking := self.held - out.shape[1]:
            filling = np.array([np.resize(row, lacking) for row in out])
            out = np.concatenate([filling, out], axis=1)
        self._past, self.held = self._past[:, self._past.shape[1] - self.memory :], 0
        return out
