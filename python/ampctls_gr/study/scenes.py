"""Seeded trials of the scenes on which estimators are compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..estimation.api import estimate_batch
from ..estimation.bounds import position_covariance
from ..estimation.results import EstimateBatch
from ..models import SPEED_OF_LIGHT, Harmonic, LinearArray, Model, PlanarArray, SteppedFrequency

LENGTH = 32
RADAR_TARGETS = np.array([(10.1, 19.4), (10.7, 10.2), (20, 15.2)]) / LENGTH  # (p, q)


@dataclass(frozen=True)
class Trials:
    """`rows` is (N, M) or (N, M, L); `truth` (N, K, d) and `sources` (N, K, L) are in the terms
    of the model's phase matrix. The last component is the one that is scored.
    """

    model: Model
    rows: np.ndarray
    truth: np.ndarray
    sources: np.ndarray
    noise_power: float
    codes: np.ndarray | None = None

    @property
    def count(self) -> int:
        return self.truth.shape[1]

    def phase(self, trial: int) -> np.ndarray:
        if self.codes is None:
            return self.model.phase
        assert isinstance(self.model, SteppedFrequency)
        return self.model.phase_for(self.codes[trial])

    def estimate(self, **options: Any) -> EstimateBatch:
        return estimate_batch(self.rows, self.model, codes=self.codes, **options)

    def positions(self, found: EstimateBatch) -> np.ndarray:
        """A result's positions, (N, width, d), padded with NaN."""
        values = {name: found.fields[name].ravel() for name in self.model.units}
        return self.model.locate(**values).reshape(*found.magnitude.shape, -1)

    def errors(self, positions: np.ndarray, component: int = -1) -> np.ndarray:
        """From a true component to the nearest estimate, (N, d); Inf if there is none."""
        gaps = positions - self.truth[:, component, None]
        if self.model.domain.periodic:
            gaps[..., 0] -= np.rint(gaps[..., 0])
        gaps = np.where(np.isnan(gaps), np.inf, gaps)
        return gaps[np.arange(len(gaps)), np.argmin((gaps**2).sum(axis=2), axis=1)]

    def hits(self, errors: np.ndarray) -> np.ndarray:
        """Which errors are under half a bin on every axis."""
        return np.all(np.abs(errors) < 0.5 / self.model.length, axis=1)

    def lost(self, found: EstimateBatch) -> np.ndarray:
        """In which trials some true component has no estimate within half a bin."""
        places = self.positions(found)
        return ~np.all([self.hits(self.errors(places, k)) for k in range(self.count)], axis=0)

    def bound(self, component: int = -1, trials: int = 200) -> np.ndarray:
        """The Cramér-Rao bound on each axis' variance, averaged over the first trials."""
        bounds = [
            position_covariance(self.model, self.phase(n), *known, self.noise_power)[component, ::2]
            for n, known in enumerate(zip(self.truth[:trials], self.sources))
        ]
        return np.mean(bounds, axis=0)


def complex_noise(random: np.random.Generator, *shape: int) -> np.ndarray:
    """Of power 1."""
    return random.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def draw(
    model: Model,
    truth: Any,
    magnitudes: Any,
    snr_db: float,
    trials: int,
    random: np.random.Generator,
    random_phases: bool = True,
    codes: np.ndarray | None = None,
    waveform: np.ndarray | None = None,
) -> Trials:
    """`snr_db` is the last component's. All components share the `waveform`, (N, L)."""
    truth = np.broadcast_to(truth, (trials, len(magnitudes), model.phase.shape[1]))
    turns = random.random(truth.shape[:2]) * random_phases
    sources = (magnitudes * np.exp(2j * np.pi * turns))[..., None]
    sources = sources if waveform is None else sources * waveform[:, None]
    phase = model.phase
    if isinstance(model, SteppedFrequency) and codes is not None:
        phase = model.phase_for(codes)
    rows = np.exp(2j * np.pi * phase @ truth.transpose(0, 2, 1)) @ sources
    noise_power = magnitudes[-1] ** 2 / 10 ** (snr_db / 10)
    rows = rows + np.sqrt(noise_power) * complex_noise(random, *rows.shape)
    rows = rows[..., 0] if waveform is None else rows
    return Trials(model, rows, truth, sources, noise_power, codes)


def tones(
    bins: Any, magnitudes: Any, snr_db: float, trials: int, seed: int, random_phases: bool = True
) -> Trials:
    truth = np.asarray(bins, float)[..., None] / LENGTH
    random = np.random.default_rng(seed)
    return draw(Harmonic(LENGTH), truth, magnitudes, snr_db, trials, random, random_phases)


def one(trials: int, seed: int = 0, snr_db: float = 5, random_phases: bool = True) -> Trials:
    bins = np.random.default_rng([seed, 1]).uniform(0, LENGTH, (trials, 1))
    return tones(bins, [1], snr_db, trials, seed, random_phases)


def weak(trials: int, seed: int = 0, snr_db: float = 10, random_phases: bool = True) -> Trials:
    return tones([3.15, 4.2, 7.25], [20, 15, 1], snr_db, trials, seed, random_phases)


def hidden(trials: int, seed: int = 0, snr_db: float = 5, random_phases: bool = True) -> Trials:
    return tones([3.15, 5.2, 3.95], [20, 15, 1], snr_db, trials, seed, random_phases)


def pair(trials: int, seed: int = 0, snr_db: float = 10, random_phases: bool = True) -> Trials:
    model, random = LinearArray(8), np.random.default_rng(seed)
    truth = model.positions_of(angle=[-29, 13])
    return draw(model, truth, [1, 1], snr_db, trials, random, random_phases)


def radar(trials: int, seed: int = 0, snr_db: float = 2, random_phases: bool = True) -> Trials:
    """A new code each trial; step / carrier is 0.001, and q runs from 0 to 1."""
    random = np.random.default_rng(seed)
    codes = np.argsort(random.random((trials, LENGTH)))
    carrier, pri = 1e9, 1e-3
    span = -SPEED_OF_LIGHT / (2 * carrier * pri), 0
    model = SteppedFrequency(codes[0], carrier, carrier / 1000, pri, span)
    return draw(model, RADAR_TARGETS, [10, 10, 1], snr_db, trials, random, random_phases, codes)


def equal_targets(trials: int, count: int, seed: int = 0, snr_db: float = 20) -> Trials:
    """At random places, for the radar of the scene `radar`."""
    random = np.random.default_rng(seed)
    codes = np.argsort(random.random((trials, LENGTH)))
    truth = random.random((trials, count, 2))
    return draw(radar(1).model, truth, [1] * count, snr_db, trials, random, codes=codes)


def coherent(trials: int, seed: int = 0, snr_db: float = 20, random_phases: bool = True) -> Trials:
    """Two copies of one signal, half a beamwidth apart, at a circular array of five."""
    radius = 0.25 / np.sin(np.pi / 5)  # neighbours half a wavelength apart
    model, random = PlanarArray.circular(5, radius, elevation=0), np.random.default_rng(seed)
    # The pattern is J0(4π r sin(Δ/2)), which has half its power at an argument of 1.126.
    half_beamwidth = np.degrees(2 * np.arcsin(1.126 / (4 * np.pi * radius)))
    azimuth = random.uniform(0, 360, (trials, 1)) + np.array([0, half_beamwidth])
    truth = model.locate(azimuth=azimuth.ravel()).reshape(trials, 2, 2)
    waveform = complex_noise(random, trials, 64)
    return draw(model, truth, [1, 1], snr_db, trials, random, random_phases, waveform=waveform)


SCENES: dict[str, Callable[..., Trials]] = {
    scene.__name__: scene for scene in (one, weak, hidden, pair, radar, coherent)
}
