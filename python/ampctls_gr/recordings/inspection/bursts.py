"""Signals that come and go: the parts of a spectrogram that stand over its median in time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.special

from ...estimation.fast import native
from ...foundation.lists import listed
from .quick import running_median
from .source import Source
from .survey import DEPTH, Picture
from .tones import FALSE_ALARM

_FRAMES_FOR_MEDIAN, FEWEST_FRAMES = 384, 60
_MOST_IN_PIECE, _MOST = 32, 2000
# Real noise comes and goes by less than this factor, as under a receiver's gain control.
_LEAST_RISE = 2.2


@dataclass
class Burst:
    start: float
    end: float
    low: float
    high: float
    energy: float
    size: int  # of the frames that showed it

    @property
    def power(self) -> float:
        return self.energy / (self.end - self.start)

    def joined(self, other: "Burst") -> "Burst":
        return Burst(
            min(self.start, other.start), max(self.end, other.end),
            min(self.low, other.low), max(self.high, other.high),
            self.energy + other.energy, self.size,
        )  # fmt: skip

    def shares_band(self, other: "Burst") -> float:
        return min(self.high, other.high) - max(self.low, other.low)


def background_of(source: Source, size: int) -> np.ndarray:
    """The noise's mean power in each bin, from its median over frames all through the source."""
    power = source.spread_spectra(size, _FRAMES_FOR_MEDIAN)
    middle = native().medians(power)
    # A median that is too low by chance would make noise stand out.
    middle = np.maximum(middle, running_median(middle, 5))
    return middle / np.float32(np.log(2)) + np.float32(DEPTH * power.max() + 1e-20)


def find_bursts(source: Source, size: int, background: np.ndarray, picture: Picture) -> list[Burst]:
    """Also paints the picture, if its frames have this size."""
    bursts: list[Burst] = []
    still_on: list[Burst] = []
    # One bin, a cell and a wide cell have about so many independent values.
    values = np.array([1, native().POOL ** 2 / 2.2, native().POOL ** 4 / 2.2])
    margin = 1 + 4 / np.sqrt(min(_FRAMES_FOR_MEDIAN, source.length / size))
    ratios = margin * scipy.special.gammainccinv(values, FALSE_ALARM / source.length) / values
    needed = listed(np.maximum(ratios, _LEAST_RISE))
    for start, power in source.spectrogram(size):
        if size == picture.size:
            picture.add(start, power)
        source.on_progress(len(power) * size // 2)
        found = list(_in_piece(source, size, start, power, background, needed))
        for old in still_on:
            goes_on = [
                new.start <= old.end + 2 * size and new.shares_band(old) > 0 for new in found
            ]
            if any(goes_on):
                found[goes_on.index(True)] = old.joined(found[goes_on.index(True)])
            else:
                bursts.append(old)
        end = start + len(power) * size // 2
        still_on = [burst for burst in found if burst.end >= end - 2 * size]
        bursts += [burst for burst in found if burst.end < end - 2 * size]
        if len(bursts) > 2 * _MOST:
            bursts = sorted(bursts, key=lambda burst: -burst.energy)[:_MOST]
    return bursts + still_on


def _in_piece(
    source: Source,
    size: int,
    start: int,
    power: np.ndarray,
    background: np.ndarray,
    needed: list[float],
) -> Iterator[Burst]:
    lowest = 0 if source.is_real else -0.5
    blobs = native().blobs(power, background, source.is_real, needed, _MOST_IN_PIECE)
    for first, end, low, high, energy in blobs:
        begin, stop = (start + (frame + 0.5) * (size // 2) for frame in (first, end))
        yield Burst(
            begin, stop, lowest + low / size, lowest + high / size, source.sides * energy / 2, size
        )


def occupied(
    frequencies: np.ndarray, excess: np.ndarray, step: float, share: float = 0.99
) -> tuple[float, float]:
    """Between which frequencies this share of the power lies."""
    (low, high), lowest = native().occupied(excess, share), float(frequencies[0])
    return lowest + low * step, lowest + high * step
