"""Notices samples that went missing without a time stamp, from the leakage or the reference."""

import numpy as np

from . import pulse_train
from .hop_plan import HopPlan
from .pulse_shape import outlier_limit

_FEWEST_PULSES = 16  # with fewer, any echo can seem to come from range 0
_STEADY_BURSTS = 3  # a moving target does not stay at range 0
_FALL = 0.25  # of its power; a slip of one range cell leaves far less at range 0
# A steady drift takes a burst's end 27 times the scatter of its other half from that half's mean.
_BEYOND_DRIFT = 40
_MOST_SEARCHES = 8  # after that, it is the scene that has changed
_LEAST_SCATTER = 1e-4  # of its power; without noise, any ripple would count as a jump


class SlipWatch:
    """While most of the echo comes from range 0, it marks the train's place in the stream.

    When that mark vanishes, `lost` is set, and `search` looks for it in the samples that follow.
    """

    def __init__(self, plan: HopPlan) -> None:
        self._plan, half = plan, plan.pulses // 2
        self._limit = outlier_limit(1, half - 1)
        # They give the mean of each half of a burst, and its first and last value.
        self._weights = np.zeros((plan.pulses, 4), np.complex64)
        self._weights[:half, 0] = self._weights[-half:, 1] = 1 / half
        self._weights[0, 2] = self._weights[-1, 3] = 1
        self._marks: list[float] = []  # the power at range 0 in the last bursts that it ruled
        self._held: list[np.ndarray] = []
        self._wanted = pulse_train.samples_needed(plan)
        self._searches = 0
        self.lost = False

    def reset(self) -> None:
        self._marks, self._held, self.lost = [], [], False

    def __call__(self, values: np.ndarray, corrupt: np.ndarray) -> list[bool]:
        """For calibrated values (bursts, pulses): whether the mark moved in or before each.

        The list ends with the burst in which the mark is lost.
        """
        if corrupt.any():
            kept = np.where(corrupt, 0, values).sum(axis=1) / (~corrupt).sum(axis=1)
            values = np.where(corrupt, kept[:, None], values)
        # One row at a time, so that no rounding depends on how many bursts there are.
        means = np.matmul(values[:, None], self._weights)[:, 0].tolist()
        powers = np.matmul(np.abs(values[:, None]) ** 2, self._weights.real)[:, 0].tolist()
        moved = []
        for (early, late, first, last), (early_power, late_power, _, _) in zip(means, powers):
            was_lost, steady = self.lost, len(self._marks) == _STEADY_BURSTS
            jumps = steady and (
                self._stands_apart(last, early, early_power, late)
                or self._stands_apart(first, late, late_power, early)
            )
            self._follow(_power(late), late_power, steady)
            moved.append(self.lost or jumps)
            if self.lost and not was_lost:
                self._searches = 0
                break
        return moved

    def _stands_apart(self, value: complex, mean: complex, power: float, own_mean: complex) -> bool:
        """A jump within a burst sets the pulse at one end apart from the other half."""
        scatter = max(power - _power(mean), _LEAST_SCATTER * power)
        miss = _power(value - mean)
        may_drift = _power(own_mean - mean) > miss / 4  # its own half has gone most of the way
        return miss > max(self._limit, _BEYOND_DRIFT * may_drift) * scatter

    def _follow(self, mark: float, power: float, steady: bool) -> None:
        if mark > power / 2:
            self._marks, self._held = [*self._marks[1 - _STEADY_BURSTS :], mark], []
            self.lost = False
        elif steady and mark < _FALL * self._marks[0]:
            self.lost = True
        elif not self.lost:
            self._marks = []

    def samples_wanted(self) -> int:
        return self._wanted - sum(map(len, self._held))

    def search(self, samples: np.ndarray, ahead: float) -> int:
        """How many samples are missing; 0 until that is known. By our count, the sample after
        these comes `ahead` samples after the mark of pulse 0.
        """
        self._held.append(samples.copy())
        if self.samples_wanted() > 0:
            return 0
        plan, held, self._held = self._plan, np.concatenate(self._held), []
        start = ahead - len(held)
        lock = pulse_train.find(plan, held, max(int(start // plan.pri_samples), 0))
        missing = -1 if lock is None else round(lock.pulse * plan.pri_samples - lock.delay - start)
        self._searches += 1
        if missing >= 0 or self._searches == _MOST_SEARCHES:
            self.reset()
        return max(missing, 0)  # samples do not appear from nowhere; that is some other echo


def can_watch(plan: HopPlan) -> bool:
    return plan.pulses >= _FEWEST_PULSES and pulse_train.is_findable(plan)


def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
