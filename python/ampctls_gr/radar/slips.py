"""Notices samples that went missing without a time stamp, from the leakage or the reference."""

import numpy as np

from . import pulse_train
from .hop_plan import HopPlan
from .pulse_shape import outlier_limit

_STEADY_BURSTS = 3  # a moving target does not stay at range 0
_FALL = 0.25  # of its power; a slip of one range cell leaves far less at range 0
_MOST_SEARCHES = 8  # after that, it is the scene that has changed
_LEAST_SCATTER = 1e-4  # of its power; without noise, any ripple would count as a jump


class SlipWatch:
    """While most of the echo comes from range 0, it marks the train's place in the stream.

    When that mark vanishes, `lost` is set, and `search` looks for it in the samples that follow.
    """

    def __init__(self, plan: HopPlan) -> None:
        self._plan, self._half = plan, plan.pulses // 2
        self._limit = outlier_limit(1, self._half - 1) if self._half > 1 else np.inf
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
        half = self._half
        if corrupt.any():
            kept = np.where(corrupt, 0, values).sum(axis=1) / (~corrupt).sum(axis=1)
            values = np.where(corrupt, kept[:, None], values)
        halves = np.stack([values[:, :half], values[:, -half:]]).astype(complex)
        means = halves.sum(axis=2) / half
        powers = (np.abs(halves) ** 2).sum(axis=2) / half
        marks = np.abs(means) ** 2
        scatter = np.maximum(powers - marks, _LEAST_SCATTER * marks)
        # A jump within a burst sets one end's pulse apart from the other half.
        jumps = np.abs(values[:, [-1, 0]].T - means) ** 2 > self._limit * scatter
        rows = marks[1].tolist(), powers[1].tolist(), jumps.any(axis=0).tolist()
        moved = []
        for row in zip(*rows):
            was_lost = self.lost
            moved.append(self._follow(*row))
            if self.lost and not was_lost:
                self._searches = 0
                break
        return moved

    def _follow(self, mark: float, power: float, jumps: bool) -> bool:
        steady, rules = len(self._marks) == _STEADY_BURSTS, mark > power / 2
        if rules:
            self._marks, self._held = [*self._marks[1 - _STEADY_BURSTS :], mark], []
            self.lost = False
        elif steady and mark < _FALL * self._marks[0]:
            self.lost = True
        elif not self.lost:
            self._marks = []
        return self.lost or (steady and jumps)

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
