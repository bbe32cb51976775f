"""Judges each burst from its samples, of which the estimator sees only one value a pulse."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .clipping import clipping_level
from .hop_plan import HopPlan
from .pulse_shape import PulseShapes
from .stray_echoes import StrayEchoes

_SAMPLES_PER_SURVEY, _MOST_BURSTS_PER_SURVEY = 1 << 21, 32
_SURPRISE = 1.25  # a change of the gates' energy by this factor calls for a survey at once
_MOST_DROPPED = 0.25  # of a burst; beyond that, the pulses that are left are suspect too


class Symptom(NamedTuple):
    """A reason to doubt a burst. `name` is its event on the collector's status port."""

    name: str
    value: float = 0.0


class BurstChecks:
    """Every pulse's shape is checked. Clipping and stray echoes last, and cost more to find, so a
    sound radar is surveyed for them only now and then, and whenever its energy changes.
    """

    def __init__(self, plan: HopPlan, length: int, zero: float, clutter: bool) -> None:
        """The arguments are those of `StrayEchoes`."""
        self._shapes = PulseShapes(plan, length)
        self._strays = StrayEchoes(plan, length, zero, clutter)
        self._interval = min(_SAMPLES_PER_SURVEY // plan.burst_samples, _MOST_BURSTS_PER_SURVEY)
        self._most_dropped = max(_MOST_DROPPED * plan.pulses, 1)
        self._due, self._energy = 0, 0.0

    def __call__(
        self, first: int, frames: np.ndarray, codes: np.ndarray, pris: Mapping[int, np.ndarray]
    ) -> tuple[np.ndarray, list[Symptom | None]]:
        """The corrupt pulses, (bursts, pulses), and each burst's symptom. `frames` is (antennas,
        bursts, pulses, samples), and `pris` has the first whole PRIs by the burst's number.
        """
        corrupt, energies = self._shapes(frames, codes)
        symptoms: list[Symptom | None] = []
        counts = corrupt.sum(axis=1).tolist()
        for place, energy in enumerate(energies.max(axis=0).tolist()):
            number, symptom = first + place, None
            steady = self._energy / _SURPRISE <= energy <= self._energy * _SURPRISE
            if (number >= self._due or not steady) and math.isfinite(energy):
                symptom = self._survey(frames[:, place, ~corrupt[place]], pris.get(number))
                self._due, self._energy = number + (0 if symptom else self._interval), energy
            if symptom is None and counts[place] > self._most_dropped:
                symptom = Symptom("interference", counts[place])
            symptoms.append(symptom)
        return corrupt, symptoms

    def _survey(self, frames: np.ndarray, pris: np.ndarray | None) -> Symptom | None:
        for antenna in frames:
            if (level := clipping_level(antenna)) is not None:
                return Symptom("clipping", level)
        delay = None if pris is None else self._strays(pris)
        return None if delay is None else Symptom("outside_gate", delay)
