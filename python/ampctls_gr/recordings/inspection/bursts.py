"""Signals that come and go: the parts of a spectrogram that stand over its median in time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.ndimage
import scipy.special

from .quick import mean_by, running_median
from .source import Source
from .survey import DEPTH, Picture
from .tones import FALSE_ALARM

_FRAMES_FOR_MEDIAN, FEWEST_FRAMES = 384, 60
_POOL = 4  # frames and bins in a cell, and cells in a wide one
_MOST_IN_PIECE, _MOST = 32, 2000
# What is this far under the frame's strongest new cell is that signal's splatter.
_SPLATTER = 1e-3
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
    by_bin = power.T.copy()
    by_bin.partition(len(power) // 2)
    middle = by_bin[:, len(power) // 2]
    # A median that is too low by chance would make noise stand out.
    middle = np.maximum(middle, running_median(middle, 5))
    return middle / np.float32(np.log(2)) + np.float32(DEPTH * power.max() + 1e-20)


def find_bursts(source: Source, size: int, background: np.ndarray, picture: Picture) -> list[Burst]:
    """Also paints the picture, if its frames have this size."""
    bursts: list[Burst] = []
    still_on: list[Burst] = []
    # One bin, a cell and a wide cell have about so many independent values.
    values = np.array([1, _POOL**2 / 2.2, _POOL**4 / 2.2])
    margin = 1 + 4 / np.sqrt(min(_FRAMES_FOR_MEDIAN, source.length / size))
    needed = margin * scipy.special.gammainccinv(values, FALSE_ALARM / source.length) / values
    needed = np.maximum(needed, _LEAST_RISE)
    for start, power in source.spectrogram(size):
        if size == picture.size:
            picture.add(start, power)
        source.on_progress(len(power) * size // 2)
        found = list(_in_piece(source, start, power, background, needed))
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


def _pooled(values: np.ndarray) -> np.ndarray:
    """The means of squares. Those at the ends count what they lack as zero."""
    for _ in range(2):
        total = values[::_POOL].copy()
        for n in range(1, _POOL):
            total[: len(values[n::_POOL])] += values[n::_POOL]
        values = total.T
    return values / _POOL**2


def _in_piece(
    source: Source, start: int, power: np.ndarray, background: np.ndarray, needed: np.ndarray
) -> Iterator[Burst]:
    if source.is_real:
        power[:, :: power.shape[1] - 1] /= 2  # the end bins have no mirror, and vary twice as much
    ratio = power * (1 / background)
    cells = _pooled(ratio)
    is_wide = _pooled(cells) > needed[2]
    if not (is_wide.any() or cells.max() > needed[1] or ratio.max() > needed[0]):
        return
    is_wide = is_wide.repeat(_POOL, axis=0).repeat(_POOL, axis=1)[: len(cells), : cells.shape[1]]
    is_seed = is_wide | (cells > needed[1])
    is_lone = (ratio > needed[0]) & (ratio < needed[1] * _POOL**2)
    frames, bins = np.divmod(np.flatnonzero(is_lone), ratio.shape[1])
    is_seed[frames // _POOL, bins // _POOL] = True
    levels = np.add.reduceat(background, np.arange(0, len(background), _POOL))
    excess = (cells - 1) * levels
    is_on = is_seed & (cells > needed[2]) | (cells > np.sqrt(needed[1] * needed[2]))
    is_on &= excess > _SPLATTER * excess.max(axis=1, keepdims=True)
    labels, count = scipy.ndimage.label(is_on, np.ones((3, 3)))
    energies = np.bincount(labels[is_on], excess[is_on], count + 1)
    energies *= np.bincount(labels[is_on & is_seed], minlength=count + 1) > 0
    boxes = scipy.ndimage.find_objects(labels)
    size = 2 * (len(background) - 1) if source.is_real else len(background)
    frequencies = source.frequencies(size)
    for label in np.argsort(-energies)[: min(_MOST_IN_PIECE, np.count_nonzero(energies))]:
        rows, columns = (slice(_POOL * own.start, _POOL * own.stop) for own in boxes[label - 1])
        own = (labels[boxes[label - 1]] == label).repeat(_POOL, axis=0).repeat(_POOL, axis=1)
        part = power[rows, columns] - background[columns]
        part *= own[: len(part), : part.shape[1]]
        in_time = part.sum(axis=1)
        if in_time.sum() > 0:
            (on,) = (in_time > 0.25 * mean_by(in_time, np.maximum(in_time, 0))).nonzero()
            begin = start + (rows.start + int(on[0]) + 0.5) * (size // 2)
            end = begin + int(on[-1] - on[0] + 1) * (size // 2)
            low, high = occupied(frequencies[columns], part.sum(axis=0), 1 / size)
            yield Burst(begin, end, low, high, source.sides * float(in_time.sum()) / 2, size)


def occupied(
    frequencies: np.ndarray, excess: np.ndarray, step: float, share: float = 0.99
) -> tuple[float, float]:
    """Between which frequencies this share of the power lies."""
    so_far = np.zeros(len(excess) + 1)
    np.maximum.accumulate(np.add.accumulate(excess, dtype=float, out=so_far[1:]), out=so_far[1:])
    np.maximum(so_far, 0, out=so_far)
    outside = (1 - share) / 2 * so_far[-1]
    ends = np.interp((outside, so_far[-1] - outside), so_far, np.arange(-0.5, len(excess)))
    low, high = (frequencies[0] + ends * step).tolist()
    return low, max(high, low + step)
