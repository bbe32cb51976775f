"""How many samples each channel lags channel 0, from the slope of their cross-spectrum's phase."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, special

_CELL_SIZES = 16, 128, 1024  # bins summed; small for narrow signals and large for weak ones
_FEWEST_CELLS = 5  # that a slope needs; a carrier fills fewer, or shows none
_FALSE_ALARM = 1e-3  # of noise passing for a coherent cell anywhere
_CARRIER_BINS = 64  # so many of the strongest bins are clipped, as carriers match at every lag
_BEST_VARIANCE = np.radians(1) ** 2  # of a cell's phase; real channels ripple by more
# Neighbouring signals from several directions make a staircase of phases, which can pass for a
# gentle slope but not for one of many turns. This is the share of the variance that may be left.
_UNEXPLAINED_A_TURN, _MOST_UNEXPLAINED = 0.03, 0.3


class Delays(NamedTuple):
    samples: np.ndarray
    std: np.ndarray  # infinite for a channel that does not hear the signal
    low: float  # the edges of the signal that showed them, in cycles per sample
    high: float


class _Cells(NamedTuple):
    """Runs of `size` bins. Rows are the channels from 1 on, each against channel 0."""

    size: int
    frequency: np.ndarray
    phase: np.ndarray
    evidence: np.ndarray  # of coherence; exponential with mean 1 in noise

    @property
    def is_coherent(self) -> np.ndarray:
        pairs, cells = self.evidence.shape
        return self.evidence.sum(axis=0) > special.gammainccinv(pairs, _FALSE_ALARM / cells)


def frequencies(length: int) -> np.ndarray:
    return fft.fftshift(fft.fftfreq(length))


def shifted(samples: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The part that all channels share once each is advanced by its whole lag."""
    starts = lags - lags.min()
    length = samples.shape[1] - starts.max()
    return np.array([row[start : start + length] for row, start in zip(samples, starts)])


def coherent_bins(samples: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """Which of `frequencies` hold a signal that aligned channels share, other than DC."""
    chosen = np.zeros(samples.shape[1], bool)
    for cells in _cells(samples, band):
        own = np.repeat(cells.is_coherent, cells.size)
        chosen[: len(own)] |= own
    return chosen


def measure_delays(samples: np.ndarray, band: tuple[float, float] = (-0.5, 0.5)) -> Delays | None:
    """Up to a quarter of the length of the samples (M, L). None if no signal in the band is wide
    enough, or if its phases do not follow delays.
    """
    if samples.shape[1] < _FEWEST_CELLS * _CELL_SIZES[0]:
        return None
    lags = _whole_lags(samples, band)
    fits = (_fit(cells, lags) for cells in _cells(shifted(samples, lags), band))
    return min(filter(None, fits), key=lambda fit: fit.std[1:].min(), default=None)


def _spectra(samples: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    length = samples.shape[1]
    tapered = (samples - samples.mean(axis=1, keepdims=True)) * np.hanning(length + 2)[1:-1]
    inside = (band[0] <= frequencies(length)) & (frequencies(length) <= band[1])
    return fft.fftshift(fft.fft(tapered), axes=1) * inside


def _whole_lags(samples: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    spectra, length = _spectra(samples, band), samples.shape[1]
    cross = spectra * spectra[0].conj()
    size = np.abs(cross)
    ceiling = np.partition(size, -_CARRIER_BINS, axis=1)[:, -_CARRIER_BINS, None]
    cross *= np.divide(ceiling, size, out=np.ones_like(size), where=size > ceiling)
    within = np.arange(-(length // 4), length // 4)
    lags = within[np.argsort(np.abs(within))]
    match = np.abs(fft.ifft(cross)[:, lags])
    # A signal that repeats matches at many lags, and the shortest is the likeliest.
    return lags[np.argmax(match >= 0.9 * match.max(axis=1, keepdims=True), axis=1)]


def _cells(samples: np.ndarray, band: tuple[float, float]) -> Iterator[_Cells]:
    spectra, length = _spectra(samples, band), samples.shape[1]
    power, cross = np.abs(spectra) ** 2, spectra[1:] * spectra[0].conj()
    moment = power[:1] * frequencies(length)
    for size in _CELL_SIZES:
        if (count := length // size) < _FEWEST_CELLS:
            return
        powers, crosses, moments = (
            values[:, : count * size].reshape(-1, count, size).sum(axis=2)
            for values in (power, cross, moment)
        )
        powers = np.where(powers > 0, powers, np.inf)
        coherence = np.minimum(np.abs(crosses) ** 2 / powers[0] / powers[1:], 1 - 1e-9)
        # The taper leaves half of the bins independent.
        evidence = -(size / 2 - 1) * np.log1p(-coherence)
        yield _Cells(size, moments[0] / powers[0], np.angle(crosses), evidence)


def _fit(cells: _Cells, lags: np.ndarray) -> Delays | None:
    """Only the widest signal is used, since others may come from other directions."""
    edges = np.flatnonzero(np.diff(cells.is_coherent, prepend=False, append=False)).reshape(-1, 2)
    first, end = max(edges, key=lambda run: run[1] - run[0], default=(0, 0))
    if end - first < _FEWEST_CELLS:
        return None
    frequency, evidence = cells.frequency[first:end], cells.evidence[:, first:end]
    heard = np.flatnonzero(evidence.mean(axis=1) > 3)
    if not len(heard):
        return None
    phase = cells.phase[heard, first:end]
    weight = cells.size * np.expm1(evidence[heard] / (cells.size / 2 - 1))
    # A spur must not outweigh the signal around it.
    weight = np.minimum(weight, 2 * np.median(weight, axis=1, keepdims=True))
    weight = np.clip(weight, 1e-9, 1 / _BEST_VARIANCE)

    def left_by(delays: np.ndarray) -> np.ndarray:
        turned = np.exp(1j * (phase + 2 * np.pi * delays[:, None] * frequency))
        return np.angle(turned * (weight * turned).sum(axis=1, keepdims=True).conj())

    steps = fft.fftfreq(4 * len(frequency), np.ptp(frequency) / (len(frequency) - 1))
    delays = steps[np.abs(fft.ifft(weight * np.exp(1j * phase), len(steps))).argmax(axis=1)]
    lever = 2 * np.pi * (frequency - (weight @ frequency / weight.sum(axis=1))[:, None])
    information = (weight * lever**2).sum(axis=1)
    for _ in range(3):
        delays = delays - (weight * lever * left_by(delays)).sum(axis=1) / information
    # Noise alone leaves about 1, and rarely over 1.5.
    left, without = ((weight * left_by(d) ** 2).mean(axis=1) for d in (delays, -lags[1 + heard]))
    turns = np.abs(lags[1 + heard] + delays).max() * np.ptp(frequency)
    allowed = min(_UNEXPLAINED_A_TURN * max(turns, 1), _MOST_UNEXPLAINED)
    if left.mean() - 1.5 > allowed * (without.mean() - 1.5):
        return None
    samples, std = np.zeros(len(lags)), np.append(0, np.full(len(lags) - 1, np.inf))
    samples[1 + heard] = lags[1 + heard] + delays
    std[1 + heard] = np.sqrt(np.maximum(left, 1) / information)
    return Delays(samples, std, frequency[0], frequency[-1])
