"""Follows the phase of the whole echo, which is new each time a radio restarts a stream."""

import warnings
from functools import cached_property

import numpy as np

from ..estimation.api import estimate_batch
from ..models import SteppedFrequency
from .hop_plan import HopPlan

_WATCHED_BURSTS = 4  # after a restart or a turn, even the smallest turn is followed
_LEAST_SURPRISE = 0.03  # radians; a smaller turn at any other time is more likely a target's doing
_STILL_BURSTS, _STILL_WITHIN = 3, 0.3  # a background that keeps so near itself is no moving target
# A target beside the clutter changes its size as much as its phase, and a radio only the phase.
_PHASE_OVER_SIZE = 3
_SIGNIFICANT = 4  # standard errors
_PULSES_PER_TARGET, _MOST_TARGETS = 8, 8


class EchoTurn:
    """`rotation` brings an echo back to the phase of the background."""

    def __init__(self, plan: HopPlan, stored: bool) -> None:
        self._plan = plan
        self.rotation = 1 + 0j
        self._still = _STILL_BURSTS * stored
        self._watched = _WATCHED_BURSTS * stored

    def expect(self) -> None:
        self._watched = _WATCHED_BURSTS

    def forget(self) -> None:
        self._still = 0

    def follow(self, echo: np.ndarray, background: np.ndarray, code: np.ndarray) -> None:
        """Takes one gate's calibrated values, in the order of the pulses."""
        echo = echo * self.rotation
        watching, self._watched = self._watched > 0, max(self._watched - 1, 0)
        gain = np.vdot(background, echo) / np.vdot(background, background)
        could_turn = (watching or abs(np.angle(gain)) > _LEAST_SURPRISE) and 0.5 < abs(gain) < 2
        if could_turn and (self._still >= _STILL_BURSTS or is_leakage(background, code)):
            turn = self._turn(echo, background, code, gain)
            if turn and (watching or abs(turn) > _LEAST_SURPRISE):
                self.rotation *= np.exp(-1j * turn)
                gain *= np.exp(-1j * turn)
                self.expect()
        self._still = self._still + 1 if abs(gain - 1) < _STILL_WITHIN else 0

    def _turn(
        self, echo: np.ndarray, background: np.ndarray, code: np.ndarray, gain: complex
    ) -> float:
        """The targets are fitted too: left out, they bias the turn and leave a ghost."""
        targets = self._targets(echo - gain * background, code)
        alike = abs(background.conj() @ targets) ** 2 / len(code)
        columns = np.column_stack([background, targets[:, alike < _energy(background) / 2]])
        weights = np.linalg.lstsq(columns, echo, rcond=None)[0]
        noise = _energy(echo - columns @ weights) / (len(code) - len(weights))
        error = np.sqrt(noise / _energy(background) / 2)
        turn, growth = float(np.angle(weights[0])), abs(abs(weights[0]) - 1)
        return turn if abs(turn) > max(_SIGNIFICANT * error, _PHASE_OVER_SIZE * growth) else 0.0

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


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)
