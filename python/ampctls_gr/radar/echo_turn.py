"""Follows the whole echo's phase, which is new at each restart of a radio, and its gain."""

import warnings
from functools import cached_property

import numpy as np

from ..estimation.api import estimate_batch
from ..models import SteppedFrequency
from .hop_plan import HopPlan
from .pulse_shape import outlier_limit

_WATCHED_BURSTS = 4  # after a restart or a turn, even the smallest turn is followed
_LEAST_SURPRISE = 0.03  # radians, or of the size; a smaller change is more likely a target's doing
_STILL_BURSTS, _STILL_WITHIN = 3, 0.3  # a background that keeps so near itself is no moving target
# A target beside the clutter changes its size as much as its phase, and a radio only the phase.
_PHASE_OVER_SIZE = 3
_COPY = 0.9  # of the energy
_FEWEST_IN_HALF = 4  # pulses; fewer say too little of their scatter
_DRIFT_WITHIN = 3  # times the scatter
_SIGNIFICANT = 4  # standard errors
_PULSES_PER_TARGET, _MOST_TARGETS = 8, 8


class EchoTurn:
    """`correction` brings an echo back to the gain and phase of the background."""

    def __init__(self, plan: HopPlan, stored: bool) -> None:
        self._plan = plan
        self._step_limit = outlier_limit(1, max(plan.pulses // 2, _FEWEST_IN_HALF) - 1)
        self.correction = self._last_gain = 1 + 0j
        self._still = _STILL_BURSTS * stored
        self._watched = _WATCHED_BURSTS * stored

    def expect(self) -> None:
        self._watched = _WATCHED_BURSTS

    def forget(self) -> None:
        self._still = 0

    def steps_within(self, echo: np.ndarray, background: np.ndarray) -> bool:
        """Whether the gain that fits one half of a burst fails at the burst's other end.

        The gain is then followed from the next burst on.
        """
        half = len(echo) // 2
        if half < _FEWEST_IN_HALF or self._still < _STILL_BURSTS:
            return False
        for part, end in (slice(half), -1), (slice(-half, None), 0):
            gain = np.vdot(background[part], echo[part]) / _energy(background[part])
            miss = abs(echo[end] - gain * background[end])
            if miss > _LEAST_SURPRISE * abs(background[end]):
                scatter = _energy(echo[part] - gain * background[part]) / (half - 1)
                if miss**2 > self._step_limit * scatter and not _drifts(echo, background, scatter):
                    self.expect()
                    return True
        return False

    def follow(
        self, echo: np.ndarray, background: np.ndarray, code: np.ndarray, kept: np.ndarray
    ) -> None:
        """Takes one gate's calibrated and corrected values, in the order of the pulses."""
        watching, self._watched = self._watched > 0, max(self._watched - 1, 0)
        gain = np.vdot(background[kept], echo[kept]) / np.vdot(background[kept], background[kept])
        surprise = max(abs(np.angle(gain)), abs(abs(gain) - 1))
        if watching or surprise > _LEAST_SURPRISE:
            leakage = is_leakage(background, code)
            plausible = 0.5 < abs(gain) < 2 or is_copy(echo[kept], background[kept])
            if plausible and (leakage or self._still >= _STILL_BURSTS):
                echo = np.where(kept, echo, gain * background)
                # A target that nears other clutter changes its size too, but not in one step.
                may_grow = leakage or watching or abs(self._last_gain - 1) < _LEAST_SURPRISE / 2
                change = self._change(echo, background, code, gain, watching, may_grow)
                if change != 1:
                    self.correction /= change
                    gain /= change
                    self.expect()
        self._last_gain = gain
        self._still = self._still + 1 if abs(gain - 1) < _STILL_WITHIN else 0

    def _change(
        self,
        echo: np.ndarray,
        background: np.ndarray,
        code: np.ndarray,
        gain: complex,
        watching: bool,
        may_grow: bool,
    ) -> complex:
        """The targets are fitted too: left out, they bias the gain and leave a ghost."""
        targets = self._targets(echo - gain * background, code)
        alike = abs(background.conj() @ targets) ** 2 / len(code)
        columns = np.column_stack([background, targets[:, alike < _energy(background) / 2]])
        weights = np.linalg.lstsq(columns, echo, rcond=None)[0]
        noise = _energy(echo - columns @ weights) / (len(code) - len(weights))
        chance = _SIGNIFICANT * np.sqrt(noise / _energy(background) / 2)
        turn, growth = float(np.angle(weights[0])), abs(abs(weights[0]) - 1)
        if may_grow and growth > max(chance, _LEAST_SURPRISE) and abs(weights[0]) > chance:
            return complex(weights[0])
        least = max(chance, _PHASE_OVER_SIZE * growth, 0 if watching else _LEAST_SURPRISE)
        return complex(np.exp(1j * turn)) if abs(turn) > least else 1

    def _targets(self, change: np.ndarray, code: np.ndarray) -> np.ndarray:
        most = min(len(code) // _PULSES_PER_TARGET, _MOST_TARGETS)
        if not most:
            return np.empty((len(code), 0))
        found = estimate_batch(change[None], self._model, max_count=most, codes=code[None])[0]
        return np.exp(2j * np.pi * self._model.phase_for(code) @ [found.p, found.q])

    @cached_property
    def _model(self) -> SteppedFrequency:
        plan = self._plan
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the estimator's own model warns of an ambiguous code
            return SteppedFrequency(plan.code(), plan.carrier, plan.step, plan.pri)


def is_leakage(background: np.ndarray, code: np.ndarray) -> bool:
    """Whether most of it comes from within a cell of range 0, where nothing can be moving."""
    cells = np.linspace(-1, 1, 9)[:, None]
    nearby = np.exp(2j * np.pi * cells * code / len(code)) @ background
    return bool(abs(nearby).max() ** 2 > len(code) * _energy(background) / 2)


def is_copy(echo: np.ndarray, background: np.ndarray) -> bool:
    """Whether the echo is nearly all background, at whatever gain."""
    shared = abs(np.vdot(background, echo)) ** 2
    return bool(shared > _COPY * _energy(background) * _energy(echo))


def _drifts(echo: np.ndarray, background: np.ndarray, scatter: float) -> bool:
    """Whether a steadily changing gain fits the whole burst about as well as one fits its half."""
    columns = np.column_stack([background, background * np.linspace(-1, 1, len(echo))])
    rest = echo - columns @ np.linalg.lstsq(columns, echo, rcond=None)[0]
    return _energy(rest) < _DRIFT_WITHIN * scatter * len(echo)


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)
