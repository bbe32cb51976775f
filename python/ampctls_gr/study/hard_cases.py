"""Snapshots that invite an estimator to omit a plain line, or to be sure of a wrong frequency.

Frequencies are in cycles per sample, and the noise has power 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..estimation.api import estimate_batch
from ..estimation.results import EstimateBatch
from ..models import Harmonic
from .imperfect import Signals, errors_in_bins


@dataclass(frozen=True)
class Case:
    """`lines`, (N, K), are to be located within `tolerance` bins. `demand` says by what:

    listed: any of the components.
    first: the strongest.
    alone: the only one.
    honest: the strongest, unless three of its standard errors cover the line or `misfit` is set.
    """

    rows: np.ndarray
    lines: np.ndarray
    tolerance: float
    demand: Literal["listed", "first", "alone", "honest"]

    def estimate(self) -> EstimateBatch:
        model = Harmonic(self.rows.shape[1], real=not np.iscomplexobj(self.rows))
        return estimate_batch(self.rows, model)

    def located(self, frequency: np.ndarray) -> np.ndarray:
        """In which trials these estimates, NaN-padded and strongest first, meet the demand."""
        eligible = frequency if self.demand == "listed" else frequency[:, :1]
        errors = errors_in_bins(eligible, self.lines, self.rows.shape[1])
        hits = np.all(errors < self.tolerance, axis=1)
        return hits & (np.isfinite(frequency).sum(axis=1) == 1) if self.demand == "alone" else hits

    def right(self, found: EstimateBatch) -> np.ndarray:
        """The same for a whole result, whose errors and flag may excuse it."""
        hits = self.located(found.frequency)
        if self.demand != "honest":
            return hits
        covered = np.abs(found.frequency[:, 0] - self.lines[:, 0]) < 3 * found.frequency_std[:, 0]
        return hits | covered | found.misfit


def _elapsed(signals: Signals, earliest: float = 0, latest: float = 0) -> np.ndarray:
    """Each sample's time, in snapshots, since a random moment between these two."""
    moments = signals.random.uniform(earliest, latest, (signals.trials, 1))
    return np.arange(signals.length) / signals.length - moments


def phase_step(signals: Signals) -> Case:
    """One jump of up to 100°, either way."""
    truth = signals.frequencies()
    radians = signals.random.uniform(0.25, 1.75, (signals.trials, 1))
    radians *= signals.random.choice([-1, 1], radians.shape)
    tone = signals.tone(truth) * np.exp(1j * radians * (_elapsed(signals, 0.25, 0.75) >= 0))
    return Case(12 * tone + signals.noise(), truth[:, None], 0.1, "honest")


def late_onset(signals: Signals) -> Case:
    """A ring-down that begins well inside the snapshot."""
    truth, age = signals.frequencies(), _elapsed(signals, 0.15, 0.65)
    envelope = np.where(age >= 0, 80 * np.exp(-45 * age.clip(0)), 0)
    return Case(envelope * signals.tone(truth) + signals.noise(), truth[:, None], 0.3, "alone")


def dead_by_the_middle(signals: Signals) -> Case:
    """A fast decay with a slight chirp, which is 2 bins off if extrapolated to the middle."""
    truth, age = signals.frequencies(), _elapsed(signals)
    tone = signals.tone(truth, decay=30) * np.exp(-4j * np.pi * age**2)
    return Case(250 * tone + signals.noise(), truth[:, None], 0.5, "first")


def crowded_decays(signals: Signals, modes: int = 14) -> Case:
    """More modes than the default `max_count`, 1.5 dB apart. The strongest five are wanted."""
    random, shape = signals.random, (signals.trials, modes)
    slots = np.argsort(random.random(shape)) + random.uniform(0, 0.5, shape)
    truth, age = 0.8 * slots / modes - 0.4, _elapsed(signals)
    rows = signals.noise()
    for rank, frequency in enumerate(truth.T):
        decays = random.uniform(14, 22, (signals.trials, 1))
        rows += 90 * 10 ** (-1.5 * rank / 20) * signals.tone(frequency) * np.exp(-decays * age)
    return Case(rows, truth[:, :5], 1, "listed")


def slow_fsk(signals: Signals, symbols: int = 12) -> Case:
    """Two levels with continuous phase, each for half of the time."""
    levels = signals.frequencies(-0.2, 0.1)[:, None] + [0, 0.1]
    bits = np.argsort(signals.random.random((signals.trials, symbols))) % 2
    keyed = bits[:, np.arange(signals.length) * symbols // signals.length]
    turns = np.take_along_axis(levels, keyed, axis=1).cumsum(axis=1)
    rows = 8 * signals.tone(0) * np.exp(2j * np.pi * turns) + signals.noise()
    return Case(rows, levels, 0.75 * symbols, "listed")


def part_of_a_cycle(signals: Signals) -> Case:
    """Real, whole-numbered samples of less than a period, with an offset and soft saturation."""
    truth = signals.frequencies(0.55, 0.8) / signals.length
    wave = 130 * np.tanh(0.7 * signals.tone(truth).real) - 4
    return Case(np.rint(wave + np.sqrt(2) * signals.noise().real), truth[:, None], 0.02, "honest")


# Each with the length at which it is usually run.
HARD_CASES: dict[str, tuple[Callable[[Signals], Case], int]] = {
    "A phase step": (phase_step, 96),
    "A late onset, then a decay": (late_onset, 3000),
    "A tone dead by the middle": (dead_by_the_middle, 3000),
    "14 decaying lines": (crowded_decays, 2500),
    "Slow two-level FSK": (slow_fsk, 3000),
    "Part of a cycle": (part_of_a_cycle, 800),
}


def steady_tones(signals: Signals, bins: np.ndarray, decibels: float) -> Case:
    """Equal tones at these bins, each with this SNR over the snapshot, in white noise."""
    truth = np.tile(bins / signals.length, (signals.trials, 1))
    tones = np.sum([signals.tone(frequency) for frequency in truth.T], axis=0)
    rows = np.sqrt(10 ** (decibels / 10) / signals.length) * tones + signals.noise()
    return Case(rows, truth, 0.5, "listed")


# What a floor could be mistaken to explain: length, bins, and each tone's SNR over the snapshot.
CLOSE_TONES: dict[str, tuple[int, np.ndarray, float]] = {
    "Four tones 1.1 bins apart, 26 dB": (300, -61.4 + 1.1 * np.arange(4), 26),
    "Six tones 1.3 bins apart, 23 dB": (512, 90.7 + 1.3 * np.arange(6), 23),
    "Three tones 1.5 bins apart, 19 dB": (200, 31.2 + 1.5 * np.arange(3), 19),
    "Six tones 3.1 bins apart, 35 dB": (256, 70.2 + 3.1 * np.arange(6), 35),
    "A tone 0.4 bin under the centre, 15 dB": (800, np.array([-0.4]), 15),
    "A tone 1.2 bins over the centre, 16 dB": (2048, np.array([1.2]), 16),
}
