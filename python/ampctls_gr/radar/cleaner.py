"""Takes the radio's own marks off a burst: its reference, missing pulses, clutter and ripple."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .clutter import ClutterFilter
from .echo_turn import EchoTurn, is_copy, is_leakage
from .hop_plan import HopPlan

_ABSENT_UNDER, _PRESENT_WITHIN = 0.3, 0.3  # of a pulse's usual size
_CUT_PULSES = 2  # a silence may begin in one pulse and end in another
_LONGEST_SILENCE = 1.0  # seconds; after that, the wiring has changed


class Cleaned(NamedTuple):
    values: np.ndarray | None  # None for a burst that was not sent whole
    steady: bool = True  # False if the gain changed within it


class BurstCleaner:
    """`unsent` counts the bursts in which the transmitter fell silent, as after an underflow."""

    def __init__(
        self, plan: HopPlan, antennas: int, reference: bool, clutter: ClutterFilter | None
    ) -> None:
        self._columns = plan.gates * antennas
        self._plan, self._reference, self._clutter = plan, reference, clutter
        self._turn = EchoTurn(plan, stored=bool(clutter and clutter.bursts_learnt))
        self._usual_reference = np.zeros(plan.pulses, complex)
        self._silent_bursts = 0
        self.unsent = 0

    def expect_turn(self) -> None:
        self._turn.expect()

    def __call__(
        self,
        values: np.ndarray,
        codes: np.ndarray,
        response: np.ndarray | None,
        corrupt: np.ndarray,
        sound: Sequence[bool],
    ) -> list[Cleaned]:
        """From (bursts, pulses, gates and reference).

        Nothing is learnt from a `corrupt` pulse, or from a burst that is not `sound`.
        """
        echoes = values[..., : self._columns]
        gains = np.ones(codes.shape, np.float32) if response is None else response[codes]
        with np.errstate(all="ignore"):  # a dead reference makes the burst invalid
            if self._reference or self._clutter is not None:
                bursts = zip(values, codes, gains[..., None], corrupt, sound)
                return [self._clean(*burst) for burst in bursts]
            calibrated = echoes if response is None else echoes / gains[..., None]
            return [Cleaned(burst) for burst in calibrated]

    def _clean(
        self,
        values: np.ndarray,
        code: np.ndarray,
        gains: np.ndarray,
        corrupt: np.ndarray,
        sound: bool,
    ) -> Cleaned:
        echoes, clutter, steady = values[:, : self._columns], self._clutter, True
        if self._reference:
            usual = self._usual_reference[code]
            heard = np.where(corrupt, usual, values[:, -1])
            if self._lacks_pulses(heard, usual):
                return Cleaned(None)
            self._usual_reference[code] = heard
            echoes = echoes / values[:, -1:]
        if clutter is None:
            return Cleaned(echoes / gains)
        clutter.trust(sound)
        if not clutter.bursts_learnt:
            self._turn.forget()
        elif np.isfinite(echoes).all():
            gate = int(np.linalg.norm(clutter.mean, axis=0).argmax())
            echo = echoes[:, gate] / gains[:, 0] * self._turn.correction
            background = clutter.mean[code, gate] / gains[:, 0]
            heard = np.where(corrupt, background, echo)
            if not self._reference and self._lacks_pulses(heard, background, code):
                return Cleaned(None)
            steady = not (sound and self._turn.steps_within(echo[~corrupt], background[~corrupt]))
            if sound and steady:
                self._turn.follow(echo, background, code, ~corrupt)
        change = clutter(echoes * self._turn.correction, code, corrupt, sound and steady)
        return Cleaned(change / gains, steady)

    def _lacks_pulses(
        self, heard: np.ndarray, usual: np.ndarray, code: np.ndarray | None = None
    ) -> bool:
        """With a `code`, `usual` is the background, and counts only if it is leakage."""
        size = np.abs(heard / usual)
        absent = np.count_nonzero(size < _ABSENT_UNDER)
        lacks = absent > 0 and (
            absent + np.count_nonzero(abs(size - 1) < _PRESENT_WITHIN) >= len(size) - _CUT_PULSES
            and (code is None or is_leakage(usual, code))
            and not (absent == len(size) and is_copy(heard, usual))  # the gain was turned down
        )
        self._silent_bursts = self._silent_bursts + 1 if lacks and absent == len(size) else 0
        if self._silent_bursts * self._plan.pulses * self._plan.pri > _LONGEST_SILENCE:
            if self._clutter is not None:
                self._clutter.forget()
            return False
        if lacks:
            self.unsent += 1
            self._turn.expect()
        return bool(lacks)
