"""One channel of a stretch of a recording, in pieces and in short spectra.

All of the analysis counts time in samples from the stretch's start, and frequency in cycles per
sample from the centre.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..recording import Recording

PIECE = 1 << 17  # samples; a piece and its spectra stay in the cache
_KEPT = 1 << 19  # a file this short is read only once


@lru_cache(maxsize=16)
def _hann(size: int) -> np.ndarray:
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    return (window / np.linalg.norm(window)).astype(np.float32)


class Source:
    """`on_progress` hears of each number of samples that a pass has finished."""

    def __init__(
        self,
        recording: Recording,
        channel: int,
        first: int,
        end: int,
        on_progress: Callable[[int], None],
    ) -> None:
        self._recording, self._channel, self._first = recording, channel, first
        self.length, self.is_real, self.on_progress = end - first, recording.is_real, on_progress
        self.sides = 1 + self.is_real  # a real signal has as much power at negative frequencies
        self.has_invalid = False
        self._all = self._read(0, self.length) if self.length <= _KEPT else None
        # Single precision must hold the fourth power of a sample, whatever the file's unit is.
        places = np.linspace(0, max(self.length - 4096, 0), 16).astype(int).tolist()
        self.scale = 1.0
        self.scale = max(float(np.abs(self.read(at, 4096)).max()) for at in places) or 1.0

    def _read(self, first: int, count: int) -> np.ndarray:
        samples = self._recording.read(self._first + first, count)[self._channel]
        samples = samples.real if self.is_real else samples
        if not np.isfinite(samples).all():
            self.has_invalid, samples = True, np.where(np.isfinite(samples), samples, 0)
        return samples.astype(np.float32 if self.is_real else np.complex64, copy=False)

    def read(self, first: int, count: int) -> np.ndarray:
        """Over `scale`, with zeros beyond the ends."""
        low, high = (min(max(place, 0), self.length) for place in (first, first + count))
        samples = self._read(low, high - low) if self._all is None else self._all[low:high]
        samples = samples * np.float32(1 / self.scale)
        before = min(max(low - first, 0), count)
        return (
            samples
            if high - low == count
            else np.pad(samples, (before, count - before - len(samples)))
        )

    def spread_frames(self, size: int, count: int) -> np.ndarray:
        """About so many frames from all through the source."""
        if self._all is not None:
            places = np.linspace(0, self.length - size, count).astype(int)
            return sliding_window_view(self._all, size)[places] * np.float32(1 / self.scale)
        run = max(min(1024 // size, count // 48), 1)  # frames that are read together
        places = np.linspace(0, self.length - run * size, count // run).astype(int)
        return np.concatenate([self.read(at, run * size) for at in places.tolist()]).reshape(
            -1, size
        )

    def frequencies(self, size: int) -> np.ndarray:
        return np.arange(size // 2 + 1) / size if self.is_real else np.arange(size) / size - 0.5

    def spectra(self, frames: np.ndarray) -> np.ndarray:
        """The power at `frequencies` of each row, under a Hann window."""
        size = frames.shape[1]
        window = _hann(size)
        if self.is_real:
            values = scipy.fft.rfft(frames * window, overwrite_x=True)
        else:
            # Alternating signs put the lowest frequency first.
            signs = np.resize(np.array([1, -1], np.float32), size)
            values = scipy.fft.fft(frames * (window * signs), overwrite_x=True)
        parts = values.view(np.float32)
        parts *= parts
        return parts[:, ::2] + parts[:, 1::2]

    def spectrogram(
        self, size: int, first: int = 0, end: int | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Piece by piece, where its frames begin and their spectra. Frames overlap by half."""
        hop, end = size // 2, self.length if end is None else end
        for start in range(first, end - size + 1, PIECE):
            samples = self.read(start, min(PIECE + hop, end - start))
            yield start, self.spectra(sliding_window_view(samples, size)[::hop])
