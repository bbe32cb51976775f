"""Narrow stretches of the spectrum as short series, for the estimator."""

import numpy as np
import scipy.fft

from .source import PIECE, Source, frames_of

_BLOCK, _GUARD = 64, 8  # output samples of one FFT, and those at each end that it wraps into
_MOST_BLOCKS = 32  # in one call
LONGEST = 1 << 16  # of a series, which bounds the memory
FLAT = 0.25  # cycles per output sample that pass unchanged, to either side


def zoom(source: Source, centres: np.ndarray, step: int) -> np.ndarray:
    """Every `step`-th sample of what lies around each centre, mixed to 0; (centres, samples).

    The centres are whole multiples of 1 / (8 step). This is overlap-save filtering.
    """
    size, kept = _BLOCK * step, _BLOCK - 2 * _GUARD
    offsets = np.fft.ifftshift(np.arange(_BLOCK) - _BLOCK // 2)
    taper = np.cos(np.pi / 2 * np.maximum(np.abs(offsets) / _BLOCK / FLAT - 1, 0)) ** 2 / step
    bins = (np.rint(centres * size).astype(int)[:, None] + offsets) % size
    series = np.zeros((len(centres), min(source.length // step, LONGEST)), np.complex64)
    together = kept * min(max(PIECE // size, 1), _MOST_BLOCKS)
    for first in range(0, series.shape[1], together):
        part = series[:, first : first + together]
        # Blocks start on a whole cycle of each centre, so their phases join.
        length = size + (part.shape[1] - 1) // kept * kept * step
        blocks = frames_of(source.read((first - _GUARD) * step, length), size, kept * step)
        if source.is_real:
            values = scipy.fft.rfft(blocks)[:, np.minimum(bins, size - bins)]
            values = np.where(2 * bins > size, values.conj(), values)
        else:
            values = scipy.fft.fft(blocks)[:, bins]
        values = scipy.fft.ifft(values * taper)[..., _GUARD:-_GUARD]
        part[:] = values.swapaxes(0, 1).reshape(len(centres), -1)[:, : part.shape[1]]
        source.on_progress(part.shape[1] * step)
    return series
