"""From an array's samples in time to the covariance of the chosen signal."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal

from ...foundation import checks
from .. import fast
from ..options import Options

# The share of the samples under the taper's slopes. It keeps out neighbours that are 40 dB
# stronger and ten bins away, for a tenth of the samples' worth.
_TAPER_SHARE = 0.3
# The count of independent snapshots is itself measured, and too many would give false sources.
_CAUTION = 0.85
# Peaks of this many times the power are too rare to distort, if they are clipped at all.
_UNCLIPPED_CREST = 4
# Of the values within 4% of the peak, a carrier has half within 1%, and a clipped one nearly all.
_PILED_UP = 0.75


class Bins(NamedTuple):
    values: np.ndarray  # (N, M, B); their mean square is the band's power
    hertz: np.ndarray  # of each
    looks_each: float  # the independent snapshots in one bin


@lru_cache(maxsize=8)
def taper(length: int, share: float = _TAPER_SHARE) -> np.ndarray:
    """Of mean square 1."""
    window = scipy.signal.windows.tukey(length + 2, share)[1:-1]
    return window / np.sqrt(np.mean(window**2))


def in_band(length: int, band: tuple[float, float], rate: float, centre: float) -> np.ndarray:
    """A mask over the bins of an FFT. A band narrower than a bin gets the nearest one."""
    low, high = checks.interval("band", band, centre - rate / 2, centre + rate / 2)
    hertz = centre + scipy.fft.fftfreq(length) * rate
    inside = (hertz >= low) & (hertz <= high)
    inside[np.argmin(np.abs(hertz - (low + high) / 2))] = True
    return inside


def without_dc(rows: np.ndarray, options: Options) -> np.ndarray:
    return rows - rows.mean(axis=2, keepdims=True) if options.ignore_dc else rows


def bins_of(rows: np.ndarray, options: Options) -> tuple[Bins, np.ndarray]:
    """The bins of the options' band, and the samples (N, M, L) filtered to it."""
    assert options.band is not None
    length, rate, centre = rows.shape[2], options.sample_rate or 1.0, options.center_freq or 0.0
    inside, window = in_band(length, options.band, rate, centre), taper(length)
    # A real signal has half of its amplitude at negative frequencies.
    rows = rows * np.where(rows.imag.any(axis=(1, 2)), 1.0, 2.0)[:, None, None]
    values = scipy.fft.fft(rows * window)[..., inside] * (np.sqrt(inside.sum()) / length)
    hertz = centre + scipy.fft.fftfreq(length)[inside] * rate
    order = np.argsort(hertz)
    bins = Bins(values[..., order], hertz[order], 1 / np.mean(window**4))
    return bins, scipy.fft.ifft(scipy.fft.fft(rows) * inside)


def chosen_signal(samples: np.ndarray, options: Options) -> np.ndarray:
    """One snapshot (M, L) as the options' `band` and `ignore_dc` leave it."""
    rows = without_dc(samples[None], options)
    return rows[0] if options.band is None else bins_of(rows, options)[1][0]


def covariance_of(columns: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(columns).reshape(-1, *columns.shape[-2:])
    return fast.native().covariances(rows).reshape(*columns.shape[:-1], columns.shape[-2])


def independent_share(columns: np.ndarray, covariance: np.ndarray, in_time: bool) -> np.ndarray:
    """How many of the columns are worth a snapshot of their own, as a share; (N,).

    Filtered noise changes slowly. The weakest mix of the channels holds noise alone, and the more
    uneven its spectrum is, the fewer looks there are.
    """
    powers, mixes = np.linalg.eigh(covariance)
    # A channel that is all zeros has no noise to show.
    weakest = np.argmax(powers > 1e-12 * powers[:, -1:], axis=1)
    rows = np.arange(len(mixes))
    # At a power of 1, single precision will do.
    mix = mixes[rows, :, weakest].conj() / np.sqrt(powers[rows, weakest, None] + 1e-300)
    kurtosis = fast.native().kurtosis(np.ascontiguousarray(columns), mix, transform=in_time)
    # In white noise this is 1, with a standard deviation of 1 / √L and a long tail.
    unevenness = np.maximum(kurtosis / 2, 1)
    coloured = unevenness > 1 + 6 / np.sqrt(columns.shape[2])
    return np.where(coloured, _CAUTION / unevenness, 1.0)


def distortion_of(rows: np.ndarray, covariance: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The most that clipping may have spread, as a share of the signal; (N,).

    On a regular array its products are plane waves, which no test could tell from sources.
    `peaks` are the rows' largest real or imaginary parts.
    """
    powers = np.einsum("nii->ni", covariance).real.max(axis=1)
    distortion = np.zeros(len(rows))
    for row in np.flatnonzero(peaks**2 < _UNCLIPPED_CREST * powers):
        parts = np.abs(rows[row].view(rows.real.dtype))
        # A converter's two rails differ by one step. A carrier's crests do not pile up so.
        at_rail = np.mean(parts > 0.99 * peaks[row])
        if at_rail > _PILED_UP * np.mean(parts > 0.96 * peaks[row]) and at_rail * parts.size > 16:
            distortion[row] = at_rail / 3
    return distortion
