"""Seeded snapshots of what receivers deliver: shaped noise, modulation, impulses, unsteady tones.

Frequencies are in cycles per sample. Drift is in bins, and decay in nepers, over one snapshot.
"""

from typing import NamedTuple

import numpy as np
import scipy.signal

from .scenes import complex_noise


class Signals:
    """Each method gives `trials` rows of `length` complex samples, of power 1 unless it says."""

    def __init__(self, length: int, trials: int, seed: int = 0) -> None:
        self.length, self.trials = length, trials
        self.random = np.random.default_rng(seed)
        self._samples = np.arange(length)
        self._centred = (self._samples - (length - 1) / 2) / length

    def frequencies(self, low: float = -0.3, high: float = 0.3) -> np.ndarray:
        return self.random.uniform(low, high, self.trials)

    def tone(self, frequency: np.ndarray | float, drift: float = 0, decay: float = 0) -> np.ndarray:
        """At a random phase; it has power 1 at the first sample, and `frequency` at the middle."""
        turns = np.reshape(frequency, (-1, 1)) * self._samples + drift * self._centred**2 / 2
        turns = turns + self.random.random((self.trials, 1))
        return np.exp(2j * np.pi * turns - decay * self._samples / self.length)

    def noise(self, decibels: float = 0, extra: int = 0) -> np.ndarray:
        return 10 ** (decibels / 20) * complex_noise(self.random, self.trials, self.length + extra)

    def filtered_noise(self, share: float, taps: int = 101) -> np.ndarray:
        """Behind a filter that passes this share of the spectrum, and there as dense as `noise`."""
        return _filtered(self.noise(extra=taps - 1), scipy.signal.firwin(taps, share))

    def flicker_noise(self, corner: float = 0.02, exponent: float = 1) -> np.ndarray:
        """White noise, and 1/f noise that equals it at `corner`."""
        longer = self.noise(extra=3 * self.length)
        offsets = np.maximum(np.abs(np.fft.fftfreq(longer.shape[1], 1.0)), 1 / longer.shape[1])
        shape = np.sqrt(1 + (corner / offsets) ** exponent)
        return np.fft.ifft(np.fft.fft(longer) * shape)[:, : self.length]

    def fm(self, centre: float, deviation: float = 0.017, audio: float = 0.01) -> np.ndarray:
        """Modulated by noise up to the frequency `audio`, with this RMS deviation."""
        taps = scipy.signal.firwin(int(1 / audio) | 1, 2 * audio)
        sound = _filtered(self.noise(extra=len(taps) - 1).real, taps) * np.sqrt(2 / (taps @ taps))
        return self.tone(centre) * np.exp(2j * np.pi * deviation * np.cumsum(sound, axis=1))

    def qpsk(self, centre: float, samples_each: int = 8, shaped: bool = True) -> np.ndarray:
        """With low-pass pulses, or rectangular ones."""
        taps = np.ones(samples_each)
        if shaped:
            taps = scipy.signal.firwin(8 * samples_each + 1, 1 / samples_each)
        symbols = np.zeros((self.trials, self.length + len(taps) - 1), complex)
        places = symbols[:, ::samples_each]
        places[:] = 1j ** self.random.integers(4, size=places.shape)
        return self.tone(centre) * _filtered(symbols, taps) * np.sqrt(samples_each / (taps @ taps))

    def impulses(self, count: int = 3, size: float = 100, width: int = 1) -> np.ndarray:
        rows = np.zeros((self.trials, self.length), complex)
        starts = self.random.integers(self.length - width + 1, size=(self.trials, count, 1))
        places = (starts + np.arange(width)).reshape(self.trials, -1)
        phases = np.exp(2j * np.pi * self.random.random(places.shape))
        np.put_along_axis(rows, places, size * phases, axis=1)
        return rows

    def phase_walk(self, radians: float) -> np.ndarray:
        """A factor whose phase moves by this much, RMS, from the first sample to the last."""
        steps = self.random.standard_normal((self.trials, self.length))
        return np.exp(1j * radians * np.cumsum(steps, axis=1) / np.sqrt(self.length))

    def gate(self, share: float, off: float = 0) -> np.ndarray:
        """A factor that is 1 for this share of the snapshot, at a random time, and else `off`."""
        start = self.random.uniform(0, 1 - share, (self.trials, 1)) - 0.5
        return np.where((self._centred >= start) & (self._centred < start + share), 1, off)

    def morse(self, elements: int) -> np.ndarray:
        """A factor that is 1 or 0 at random in each of so many elements, and 1 in one at least."""
        keys = self.random.integers(2, size=(self.trials, elements))
        keys[np.arange(self.trials), self.random.integers(elements, size=self.trials)] = 1
        return keys[:, self._samples * elements // self.length]


class ReceiverScene(NamedTuple):
    """`rows` is (N, M), in single precision; `carriers` is (N, K)."""

    rows: np.ndarray
    carriers: np.ndarray

    def share_found(self, frequency: np.ndarray) -> float:
        """Of the carriers, those within half a bin of an estimate. `frequency` is NaN-padded."""
        return float(np.mean(errors_in_bins(frequency, self.carriers, self.rows.shape[1]) < 0.5))

    def strays(self, frequency: np.ndarray) -> float:
        """Estimates per snapshot that lie half a bin or more from each carrier and from DC."""
        lines = np.pad(self.carriers, ((0, 0), (0, 1)))
        distant = errors_in_bins(lines, frequency, self.rows.shape[1]) >= 0.5
        return float(np.sum(distant & np.isfinite(frequency)) / len(frequency))


def receiver_scene(
    length: int,
    trials: int,
    seed: int = 0,
    carriers: int = 3,
    passband: float = 0.8,
    fm_width: float = 0.06,
    walk: float = 0.15,
) -> ReceiverScene:
    """An SDR's output: carriers on one side of the centre and an FM station on the other, in
    noise of power 1, behind a channel filter; then the converter's noise and a DC spike.

    Each carrier has 24 to 50 dB over the snapshot, in which its phase walks by `walk` radians RMS.
    The filter passes the share `passband` of the spectrum. `fm_width` is four RMS deviations.
    """
    # The filter is circular, so twice the length is made and the middle half kept.
    signals = Signals(2 * length, trials, seed)
    random = signals.random
    sides = random.choice([-1.0, 1.0], trials)
    slots = (np.arange(carriers) + random.uniform(0, 0.5, (trials, carriers))) / carriers
    truth = sides[:, None] * (0.04 + 0.3 * slots)

    taps = scipy.signal.windows.hann(24)
    sound = _filtered(random.standard_normal((trials, 2 * length + len(taps) - 1)), taps)
    deviation = fm_width / 4 * sound / sound.std(axis=1, keepdims=True)
    station = signals.tone(-0.22 * sides) * np.exp(2j * np.pi * deviation.cumsum(axis=1))
    antenna = 6 * station + signals.noise()
    for frequency in truth.T:
        power = 10 ** random.uniform(2.4, 5, (trials, 1)) / length
        antenna += np.sqrt(power) * signals.tone(frequency) * signals.phase_walk(walk * np.sqrt(2))

    butterworth = 1 / np.hypot(1, (2 * np.fft.fftfreq(2 * length, 1.0) / passband) ** 12)
    channel = np.fft.ifft(np.fft.fft(antenna) * butterworth)[:, length // 2 : length // 2 + length]
    converter = np.sqrt(8e-4) * complex_noise(random, trials, length) + 30 / np.sqrt(length)
    return ReceiverScene((channel + converter).astype(np.complex64), truth)


def _filtered(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return scipy.signal.fftconvolve(rows, taps[None], "valid", axes=1)


def errors_in_bins(found: np.ndarray, truth: np.ndarray, length: int) -> np.ndarray:
    """From each true frequency, (N,) or (N, K), to the nearest estimate; Inf if there is none."""
    gaps = found[:, None, :] - np.reshape(truth, (len(found), -1, 1))
    gaps = np.abs(gaps - np.rint(gaps)) * length
    return np.where(np.isnan(gaps), np.inf, gaps).min(axis=2).reshape(np.shape(truth))
