"""A quick look for signals too wide to be tones, so that replay can say that it passed them over.

Noise behind a channel filter is wide too. A signal differs from it in one of three ways: it comes
and goes, its envelope is steadier than noise's, or it stands off the centre on a flat floor.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..foundation.lists import listed
from ..recordings import Recording

BINS = 1024  # from −rate / 2 upward
_BLOCK, _MOST_BLOCKS = 4 * BINS, 256  # a longer file is sampled, so the cost is bounded
_WINDOW = np.kaiser(BINS, 12).astype(np.float32)  # a tone fills 8 bins, and leaks −90 dB
_SMOOTHING = 17  # bins, of a median that a tone does not move
_RISE = 4  # of a steady signal over the floor, in power
_BURST_RISE = 8  # more, as the loudest of many short blocks is compared
_DYNAMIC_RANGE = 1e-7  # what lies lower may be leakage or rounding
_SIDELOBE = 0.03  # of the strongest run's power
_LITTLE, _MOSTLY = 0.4, 0.7  # shares of a run's power that the reported tones explain
_STEADY_KURTOSIS = 1.7  # noise has 2, QAM about 1.4, and FSK 1


def wide_signals(
    recording: Recording, channel: int, first: int, end: int, reported: np.ndarray, residual: float
) -> Iterator[float]:
    """Their centres, in cycles per sample.

    reported: the mean power in each bin of the tones that were found.
    residual: the mean power that those left.
    """
    with closing(recording):
        blocks = _blocks(recording, channel, first, end)
    if not len(blocks):
        return
    frames = sliding_window_view(blocks, BINS, axis=1)[:, :: BINS // 2]
    power = abs(_spectra(frames * _WINDOW)).astype(float) ** 2 / (BINS * np.sum(_WINDOW**2))
    lowest = BINS // 2 if recording.is_real else 0
    power, reported = power[..., lowest:] * (2 if recording.is_real else 1), reported[lowest:]
    mean = power.mean(axis=(0, 1))
    # The median of a block's frames drops the click of a tone that starts or stops.
    least = _DYNAMIC_RANGE * mean.max()
    levels = np.maximum(_without_tones(_middle(power, 1)), least)
    quiet, usual = np.quantile(levels, [0.25, 0.5], axis=0)
    floor, upper = np.quantile(usual, [0.25, 0.6])

    def centre(run: slice) -> float:
        bins = lowest + np.arange(run.start, run.stop)
        return float(np.average(bins, weights=mean[run])) / BINS - 0.5

    for run in _runs(_rise(levels / quiet, quiet > least) > _BURST_RISE, mean):
        excess = np.sum(mean[run] - quiet[run])
        # Keyed tones report their power while on, so for a strong burst the residual is asked too.
        is_left = excess > mean.sum() / 5 and residual - (mean.sum() - excess) > excess / 5
        if is_left or reported[run].sum() < _MOSTLY * excess:
            yield centre(run)
    for run in _runs(usual > _RISE * floor, mean):
        bins = slice(lowest + run.start, lowest + run.stop)
        explained = reported[run].sum() / np.sum(mean[run] - floor)
        off_centre = max(bins.start - BINS // 2, BINS // 2 - bins.stop)
        stands_apart = 2 * off_centre > run.stop - run.start and upper < 1.5 * floor
        # A tone in filtered noise steadies the envelope too, so little of the power may be tones.
        if (stands_apart and explained < _MOSTLY) or (
            explained < _LITTLE and _kurtosis(blocks, bins) < _STEADY_KURTOSIS
        ):
            yield centre(run)


def _rise(ratios: np.ndarray, is_occupied: np.ndarray) -> np.ndarray:
    """Each bin's greatest, beyond what a change of the receiver's gain gives to all."""
    if is_occupied.any():
        gain = np.quantile(ratios[:, is_occupied], 0.25, axis=1, keepdims=True)
        ratios = ratios / np.maximum(gain, 1)
    return np.asarray(ratios.max(axis=0))


def _blocks(recording: Recording, channel: int, first: int, end: int) -> np.ndarray:
    size = min(_BLOCK, end - first)
    count = min((end - first) // size, _MOST_BLOCKS) if size >= 2 * BINS else 0
    starts = listed(np.linspace(first, end - size, count).astype(int))
    blocks = (recording.read(start, size)[channel] for start in starts)
    return np.array([block for block in blocks if block.any() and np.all(abs(block) < 1e30)])


def _spectra(frames: np.ndarray) -> np.ndarray:
    return np.asarray(scipy.fft.fftshift(scipy.fft.fft(frames), axes=-1))


def _middle(values: np.ndarray, axis: int) -> np.ndarray:
    return np.take(np.sort(values, axis=axis), values.shape[axis] // 2, axis=axis)


def _without_tones(levels: np.ndarray) -> np.ndarray:
    padded = np.pad(levels, [(0, 0), (_SMOOTHING // 2,) * 2], "reflect")
    return np.array([_middle(sliding_window_view(row, _SMOOTHING), 1) for row in padded])


def _runs(raised: np.ndarray, power: np.ndarray) -> list[slice]:
    """Those that are wide and no sidelobe, strongest first."""
    edges = np.flatnonzero(np.diff(raised, prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = [slice(low, high) for low, high in edges if high - low > _SMOOTHING // 2 + 2]
    runs.sort(key=lambda run: -power[run].sum())
    return [run for run in runs if power[run].sum() > _SIDELOBE * power[runs[0]].sum()]


def _kurtosis(blocks: np.ndarray, bins: slice) -> float:
    frames = sliding_window_view(blocks, BINS, axis=1)[:, ::BINS]
    power = abs(scipy.fft.ifft(_spectra(frames)[..., bins].astype(complex))) ** 2
    return float(np.mean(power**2) / np.mean(power) ** 2)
