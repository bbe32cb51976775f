"""The first pass: the mean spectrum with its floor, and the waterfall."""

from dataclasses import dataclass

import numpy as np

from .quick import median, running_median
from .source import Source

_LONGEST, _SHORTEST, _FRAMES = 1 << 14, 16, 16  # the frames are as long as leaves so many
_ROWS, _COLUMNS = 512, 1024
_BLOCK = 32  # bins that share a floor
DEPTH = 1e-11  # under this share of the strongest bin lie only rounding and leakage


@dataclass(frozen=True)
class Survey:
    size: int  # of a frame
    frequencies: np.ndarray
    mean: np.ndarray
    floor: np.ndarray  # what lies between the lines
    averages: np.ndarray  # the independent frames in that floor; a burst has few

    @classmethod
    def of(cls, source: Source) -> "Survey":
        size = int(np.clip(2 ** int(np.log2(source.length / _FRAMES)), _SHORTEST, _LONGEST))
        frequencies = source.frequencies(size)
        (total, squares), frames = np.zeros((2, len(frequencies))), 0
        for _, power in source.spectrogram(size):
            total += power.sum(axis=0)
            squares += np.square(power, dtype=float).sum(axis=0)
            frames += len(power)
            source.on_progress(len(power) * size // 2)
        mean = np.maximum(total / frames, DEPTH * total.max() / frames + 1e-30)
        # Noise has a mean square of twice its squared mean.
        averages = np.clip(floor_of(2 * total**2 / (squares + 1e-300)), 1, frames)
        return cls(size, frequencies, mean, floor_of(mean), averages)

    def noise_at(self, frequency: float) -> float:
        return float(np.interp(frequency, self.frequencies, self.floor))


def floor_of(spectrum: np.ndarray) -> np.ndarray:
    """A running median of the medians of blocks, which follows a filter's edge and no line."""
    width = min(_BLOCK, len(spectrum) // 8 or 1)
    blocks = median(spectrum[: len(spectrum) // width * width].reshape(-1, width))
    blocks = np.log(running_median(blocks, 3) + 1e-300)
    middles = (np.arange(len(blocks)) + 0.5) * width - 0.5
    return np.exp(np.interp(np.arange(len(spectrum)), middles, blocks))


class Picture:
    """Sums frames of one size into at most so many rows."""

    def __init__(self, source: Source) -> None:
        # A short file gets few frames rather than few bins.
        wanted = max(source.length / 64, min(source.length / 2, _COLUMNS / 2))
        self.size = min(2 ** int(np.log2(wanted)), _COLUMNS)
        self.frequencies = source.frequencies(self.size)
        frames = source.length // (self.size // 2) - 1
        self._each = -(-frames // _ROWS)  # frames in a row
        rows = -(-frames // self._each)
        self._total, self._frames = np.zeros((rows, len(self.frequencies))), np.zeros(rows)
        self.edges = (np.minimum(np.arange(rows + 1) * self._each, frames) + 0.5) * (self.size // 2)
        self.edges[[0, -1]] = 0, source.length

    def add(self, start: int, power: np.ndarray) -> None:
        rows = (start // (self.size // 2) + np.arange(len(power))) // self._each
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        if self._each == 1:
            self._total[rows] = power
        else:
            for row, part in zip(rows[firsts], np.split(power, firsts[1:])):
                self._total[row] += part.sum(axis=0)
        self._frames[rows[firsts]] += np.diff(firsts, append=len(rows))

    @property
    def power(self) -> np.ndarray:
        return self._total / np.maximum(self._frames, 1)[:, None]

    def mean_of(self, rows: np.ndarray) -> np.ndarray:
        """The mean spectrum of the rows in this mask."""
        return rows @ self._total / max(rows @ self._frames, 1)

    def profile(self, low: float, high: float) -> np.ndarray:
        """The mean power between these frequencies in each row."""
        first, end = self.frequencies.searchsorted((low - 1 / self.size, high + 1 / self.size))
        return self._total[:, first:end].sum(axis=1) / np.maximum((end - first) * self._frames, 1)
