"""Every signal in a band, with its frequency, width, power and direction.

Noise is independent from antenna to antenna and signals are not, so signals are found by the
channels' coherence, whatever the shape of the floor. Each stretch of coherent bins gets its own
directions, and stretches that touch and share a direction are one emitter.
"""

import itertools
import math
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.fft
import scipy.special

from ...models import Emitters, Model
from ...models.base import Fields
from ...models.frozen import variant
from .. import fast, interruption
from ..options import Options
from . import directions, samples, sizes
from .steering import steered, stretch

FEWEST_SAMPLES = 256
# Coherence needs some tens of frames to show a faint signal; more would only blur the spectrum.
_FRAMES, _MOST_BINS = 64, 4096
_TAPER_SHARE = 0.5
_CENTROID_ERROR = 0.025  # bins; a carrier's centroid is off by this, however strong it is
# A stretch of sound is cut into pieces over which the steering holds.
_WIDEST_PIECE = 0.1
_USUAL_PIECES = 10  # among which the false-alarm rate is shared
# Pieces touch across this many bins and this share of their width: the nulls between sidelobes.
_TOUCHING_BINS, _TOUCHING_SHARE = 3, 0.15
_SAME_DIRECTION_ERRORS, _SAME_DIRECTION_CELLS = 4, 0.1


class _Piece(NamedTuple):
    first: int
    last: int  # the bin after it
    spectra: np.ndarray  # (bins, M, M)
    sides: int  # 2 for real samples, whose spectra have been doubled


@dataclass
class _Signal:
    position: np.ndarray
    covariance: np.ndarray
    powers: np.ndarray  # in each bin of the whole spectrum
    noise: np.ndarray  # the same, where the signal is
    first: int
    last: int


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`, with `dead` and the fields that place a signal in the spectrum."""
    if covariance_of or rows.shape[2] < FEWEST_SAMPLES:
        raise ValueError(f"emitters need at least {FEWEST_SAMPLES} samples from each antenna")
    if options.count:
        raise ValueError("emitters are counted; use max_count")
    total, width = len(rows), options.width
    fits = directions.blank(model, total, width)
    for name in ("frequency", "frequency_std", "bandwidth", "power"):
        fits[name] = np.full((total, width), np.nan)
    fits |= {"noise_power": np.full(total, np.nan), "residual_power": np.full(total, np.nan)}
    fits |= {"valid": np.zeros(total, bool), "dead": np.zeros(rows.shape[:2], bool)}
    detector = _Detector(cast(Emitters, model), options, phase, rows.shape[2])
    pieces = [detector.pieces(fits, row, values) for row, values in enumerate(rows)]
    if any(pieces):
        found = detector.directions([piece for own in pieces for piece in own], threads)
        ends = accumulate(map(len, pieces))
        for row, (own, end) in enumerate(zip(pieces, ends)):
            if own:
                part = {name: values[end - len(own) : end] for name, values in found.items()}
                detector.report(fits, row, own, part)
    fits["converged"] &= fits["valid"]
    fits["magnitude"] = np.sqrt(fits["power"])
    fits["amplitude"] = (fits["magnitude"] * (1 + 0j))[..., None]
    with np.errstate(divide="ignore"):
        fits["snr"] = fits["power"] / fits["noise_power"][:, None]
    return fits


class _Detector:
    def __init__(self, model: Emitters, options: Options, phase: np.ndarray, length: int) -> None:
        self._model, self._options, self._phase = model, options, phase
        size = int(np.clip(2 ** np.floor(np.log2(length / _FRAMES)), 16, _MOST_BINS))
        self._window, self._frames = samples.taper(size, _TAPER_SHARE), length // size
        self._bins_each = np.mean(self._window**4)  # that hold one independent value
        # The taper's own width, as a variance in bins.
        self._blur = (
            np.mean(np.diff(self._window, prepend=0, append=0) ** 2) * (size / 2 / np.pi) ** 2
        )
        rate, centre = model.sample_rate, model.center_freq
        self._hertz = centre + (np.arange(size) - size // 2) * rate / size
        self._stretches = stretch(model.array, self._hertz, centre)
        self._wanted = np.ones(size, bool)
        if options.band is not None:
            self._wanted = scipy.fft.fftshift(samples.in_band(size, options.band, rate, centre))

    def pieces(self, fits: Fields, row: int, values: np.ndarray) -> list[_Piece]:
        """Also fills in what concerns the snapshot as a whole."""
        interruption.check()
        size = len(self._hertz)
        spectra, real = fast.native().cross_spectra(values, self._window, self._options.ignore_dc)
        levels = np.einsum("bii->b", spectra).real / len(values)
        fits["valid"][row] = np.isfinite(levels).all()
        quiet = self._wanted & (np.arange(size) > (size // 2 if real else -1))
        if not fits["valid"][row]:
            return []
        edges = self._edges(spectra, *np.flatnonzero(quiet)[[0, -1]]) if quiet.any() else []
        for first, last in edges:
            quiet[first:last] = False
        noise = np.median(levels[quiet]) if quiet.any() else levels.min()
        fits["noise_power"][row] = self._options.noise_power or noise
        fits["residual_power"][row] = noise
        # A real signal has half of its power at negative frequencies.
        sides = 1 + real
        return [_Piece(first, last, spectra[first:last] * sides, sides) for first, last in edges]

    def _edges(self, spectra: np.ndarray, lowest: int, highest: int) -> list[tuple[int, int]]:
        channels, end = spectra.shape[1], highest + 1
        # Stretches of every width are tried, about four for each bin in all.
        chance = self._options.false_alarm / (4 * (end - lowest))
        threshold = scipy.special.gammainccinv(channels * (channels - 1) / 2, chance)
        fewest = math.ceil(3 * channels * self._bins_each / self._frames)
        edges: list[tuple[int, int]] = []
        for low, high in fast.native().coherent_stretches(
            spectra, lowest, end, self._frames, self._bins_each, threshold
        ):
            low, high = min(low, max(end - fewest, lowest)), min(max(high, low + fewest), end)
            least, most = self._stretches[low], self._stretches[high - 1]
            wanted = int(2 * abs(most - least) / (most + least) / _WIDEST_PIECE) + 1
            parts = max(min(wanted, (high - low) // fewest), 1)
            edges += itertools.pairwise(low + (high - low) * n // parts for n in range(parts + 1))
        return edges

    def directions(self, pieces: list[_Piece], threads: int) -> Fields:
        """With `unmixing`, the weights that pass each direction of a piece and null its others."""
        array = variant(self._model.array, phase=self._phase)
        first, last = np.array([piece[:2] for piece in pieces]).T
        covariances = np.array([piece.spectra.sum(axis=0) for piece in pieces])
        covariances /= (last - first)[:, None, None]
        middles = (self._stretches[first] + self._stretches[last - 1]) / 2
        model, phase = steered(array, middles, always=bool(np.ptp(self._stretches)))
        snapshots = self._frames * np.maximum((last - first) / self._bins_each, 1)
        options = replace(
            self._options,
            max_count=min(self._options.max_count, len(self._phase) - 1),
            false_alarm=max(self._options.false_alarm / _USUAL_PIECES, 1e-15),
        )
        # A stated noise power is that of the spectra before any doubling.
        sides = np.array([piece.sides if options.noise_power else 1 for piece in pieces])
        found = directions.solve(
            model, options, covariances / sides[:, None, None], snapshots, phase, threads
        )
        found["noise_power"] *= sides
        unmixing = sizes.add_sizes(found, covariances, phase)
        return found | {"unmixing": unmixing}

    def report(self, fits: Fields, row: int, pieces: list[_Piece], found: Fields) -> None:
        signals = self._joined(
            [
                self._signal(piece, found, n, k)
                for n, piece in enumerate(pieces)
                for k in range(found["count"][n])
            ]
        )
        powers = np.array([signal.powers.sum() for signal in signals])
        least = powers.max(initial=0) / 10 ** (self._options.dynamic_range_db / 10)
        order = [n for n in np.argsort(-powers) if powers[n] > least][: self._options.width]
        fits["count"][row] = len(order)
        fits["misfit"][row] = found["misfit"].any()
        fits["converged"][row] = found["converged"].all()
        fits["dead"][row] = found["dead"][np.argmax(np.nan_to_num(found["snr"][:, 0]))]
        for k, n in enumerate(order):
            for name, value in self._measures(signals[n]).items():
                fits[name][row, k] = value

    def _signal(self, piece: _Piece, found: Fields, n: int, k: int) -> _Signal:
        """One direction of a piece, with the spectrum that comes from there."""
        unmixing, size = found["unmixing"][n, k].copy(), len(self._hertz)
        part, (powers, noise) = slice(piece.first, piece.last), np.zeros((2, size))
        noise[part] = found["noise_power"][n] * np.vdot(unmixing, unmixing).real / size
        weights = np.outer(unmixing, unmixing.conj()).ravel() / size
        powers[part] = (piece.spectra.reshape(-1, len(weights)) @ weights).real - noise[part]
        place = found["position"][n, k], found["covariance"][n, k]
        return _Signal(*place, powers, noise, piece.first, piece.last)

    def _joined(self, signals: list[_Signal]) -> list[_Signal]:
        """The strongest piece of an emitter gives its direction."""
        joined: list[_Signal] = []
        waiting = sorted(signals, key=lambda signal: -signal.powers.sum())
        while waiting:
            whole, width = waiting.pop(0), 0
            while width != whole.last - whole.first:
                width = whole.last - whole.first
                parts = [self._belongs(part, whole) for part in waiting]
                for part in itertools.compress(waiting, parts):
                    whole.powers, whole.noise = whole.powers + part.powers, whole.noise + part.noise
                    whole.first, whole.last = (
                        min(whole.first, part.first),
                        max(whole.last, part.last),
                    )
                waiting = [part for part, taken in zip(waiting, parts) if not taken]
            joined.append(whole)
        return joined

    def _belongs(self, part: _Signal, whole: _Signal) -> bool:
        gap = max(part.first - whole.last, whole.first - part.last)
        narrower = min(part.last - part.first, whole.last - whole.first)
        if gap > _TOUCHING_BINS + _TOUCHING_SHARE * narrower:
            return False
        step = part.position - whole.position
        if self._model.domain.periodic:
            step -= np.rint(step)
        variance = part.covariance[::2].sum() + whole.covariance[::2].sum()
        cells = np.sqrt(12 * np.var(self._phase @ step))
        return cells < _SAME_DIRECTION_CELLS or step @ step < _SAME_DIRECTION_ERRORS**2 * variance

    def _measures(self, signal: _Signal) -> dict[str, Any]:
        """The bandwidth is that of a flat spectrum with the same spread, less the taper's."""
        part = slice(signal.first, signal.last)
        powers, bins = signal.powers[part], np.arange(signal.first, signal.last)
        total, step = powers.sum(), self._hertz[1] - self._hertz[0]
        centre = min(max(bins @ powers / total, signal.first), signal.last - 1)
        squares = (bins - centre) ** 2
        spread = min(max(squares @ powers / total - self._blur, 0), len(bins) ** 2 / 12)
        # A modulated signal's own spectrum varies by chance; a carrier's does not.
        varying = signal.noise[part] + np.abs(powers) * min(spread, 1)
        chance = varying * (varying + 2 * np.abs(powers) * (1 - min(spread, 1)))
        variance = squares @ chance * self._bins_each / self._frames / total**2
        return {
            "position": signal.position,
            "covariance": signal.covariance,
            "frequency": self._hertz[0] + centre * step,
            "frequency_std": np.sqrt(variance + _CENTROID_ERROR**2) * step,
            "bandwidth": np.sqrt(12 * spread) * step,
            "power": total,
        }
