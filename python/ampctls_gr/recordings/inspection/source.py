"""One channel of a stretch of a recording, in pieces and in short spectra.

All of the analysis counts time in samples from the stretch's start, and frequency in cycles per
sample from the centre.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import accumulate

import numpy as np
import scipy.fft

from ...foundation.lists import listed
from ..recording import Recording

PIECE = 1 << 17  # samples; a piece and its spectra stay in the cache
_KEPT = 1 << 19  # a file this short is read only once


@lru_cache(maxsize=16)
def _hann(size: int, is_real: bool) -> np.ndarray:
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    if not is_real:
        window[1::2] *= -1  # which puts the lowest frequency first
    return (window / np.linalg.norm(window)).astype(np.float32)


def frames_of(samples: np.ndarray, size: int, hop: int) -> np.ndarray:
    shape, step = ((len(samples) - size) // hop + 1, size), samples.itemsize
    return np.ndarray(shape, samples.dtype, samples, 0, (hop * step, step))


class Source:
    """`gaps` are places in the file, each with the number of zeros that stand in there.

    `on_progress` hears of each number of samples that a pass has finished.
    """

    def __init__(
        self,
        recording: Recording,
        channel: int,
        first: int,
        end: int,
        gaps: list[tuple[int, int]],
        on_progress: Callable[[int], None],
    ) -> None:
        self._recording, self._channel = recording, channel
        # Where each stretch between gaps begins in the file, and where here.
        self._in_file = [first, *(at for at, _ in gaps), end]
        shifts = list(accumulate((missing for _, missing in gaps), initial=0))
        self._here = [start - first + shift for start, shift in zip(self._in_file, shifts)]
        self.length = end - first + shifts[-1]
        self.is_real, self.on_progress = recording.is_real, on_progress
        self.sides = 1 + self.is_real  # a real signal has as much power at negative frequencies
        self.has_invalid = False
        self._all = self._read(0, self.length) if self.length <= _KEPT else None
        self._spectrograms: dict[int, np.ndarray] = {}  # of a short source, until they are used
        # Single precision must hold the fourth power of a sample, whatever the file's unit is.
        places = listed(np.linspace(0, max(self.length - 4096, 0), 16).astype(int))
        parts = [self._read(at, 4096) for at in places] if self._all is None else [self._all]
        self.scale = max(float(np.abs(part.view(np.float32)).max()) for part in parts) or 1.0
        if self._all is not None:
            self._all = self._all * np.float32(1 / self.scale)

    def _read(self, first: int, count: int) -> np.ndarray:
        end = min(first + count, self.length)
        samples = np.zeros(end - first, np.float32 if self.is_real else np.complex64)
        for n in range(bisect_right(self._here, first) - 1, bisect_left(self._here, end)):
            shift = self._in_file[n] - self._here[n]
            low, high = max(first, self._here[n]), min(end, self._in_file[n + 1] - shift)
            if high > low:
                own = self._recording.read(low + shift, high - low)[self._channel]
                samples[low - first : high - first] = own
        if not np.isfinite(samples).all():
            self.has_invalid, samples[~np.isfinite(samples)] = True, 0
        return samples

    def read(self, first: int, count: int) -> np.ndarray:
        """Over `scale`, with zeros beyond the ends. The caller must not change them."""
        low, high = (min(max(place, 0), self.length) for place in (first, first + count))
        if self._all is None:
            samples = self._read(low, high - low) * np.float32(1 / self.scale)
        else:
            samples = self._all[low:high]
        if high - low == count:
            return samples
        padded = np.zeros(count, samples.dtype)
        padded[min(max(low - first, 0), count) :][: len(samples)] = samples
        return padded

    def spread_spectra(self, size: int, count: int) -> np.ndarray:
        """Those of about so many frames from all through the source, or of all that it has."""
        if self._all is not None:
            hop = max((self.length - size) // (count - 1), size // 2)
            power = self.spectra(frames_of(self._all, size, hop))
            if hop == size // 2:
                self._spectrograms[size] = power
            return power
        run = max(min(1024 // size, count // 48), 1)  # frames that are read together
        places = listed(np.linspace(0, self.length - run * size, count // run).astype(int))
        samples = np.concatenate([self.read(at, run * size) for at in places])
        return self.spectra(samples.reshape(-1, size))

    def frequencies(self, size: int) -> np.ndarray:
        return np.arange(size // 2 + 1) / size if self.is_real else np.arange(size) / size - 0.5

    def spectra(self, frames: np.ndarray) -> np.ndarray:
        """The power at `frequencies` of each row, under a Hann window."""
        transform = scipy.fft.rfft if self.is_real else scipy.fft.fft
        values = transform(frames * _hann(frames.shape[1], self.is_real), overwrite_x=True)
        parts = values.view(np.float32)
        parts *= parts
        return parts[:, ::2] + parts[:, 1::2]

    def spectrogram(
        self, size: int, first: int = 0, end: int | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Piece by piece, where its frames begin and their spectra. Frames overlap by half."""
        if end is None and size in self._spectrograms:
            yield 0, self._spectrograms.pop(size)
            return
        hop, end = size // 2, self.length if end is None else end
        for start in range(first, end - size + 1, PIECE):
            samples = self.read(start, min(PIECE + hop, end - start))
            yield start, self.spectra(frames_of(samples, size, hop))
