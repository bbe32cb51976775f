"""`Tracker`, for programs that have their snapshots one by one or in batches."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...foundation import checks
from ...models import Model
from ..options import Options
from ..plan import Plan
from ..results import Estimate, EstimateBatch
from .follower import Follower

_BAD_TIME = "time must be finite, and never go back"


class Tracker:
    """Estimates snapshot after snapshot, and gives each source a number that it keeps.

    The options are those of `estimate`. Each result also has, for each component:

    track: the source's number, which is never used again. It is −1 until the source has been seen
        in three snapshots.
    smoothed_frequency, frequency_rate, and so on for each quantity: the track's own value at this
        snapshot, and its change per second. Both are NaN until the track is confirmed.
    """

    def __init__(self, model: Model, **options: Any) -> None:
        threads = options.pop("threads", 1)
        self._plan = Plan(model, Options.of(**options), threads)
        self._follower = Follower(model)
        self._time = -np.inf

    @property
    def model(self) -> Model:
        return self._plan.model

    @model.setter
    def model(self, model: Model) -> None:
        self.set_model(model)

    def set_model(self, model: Model) -> None:
        """For a retune or a new rate. The sources that are still in the band keep their numbers."""
        if model is not self.model:
            plan = self._plan.for_model(model)
            self._follower.check(model)
            self._plan = plan

    def update(self, y: ArrayLike, time: float, code: ArrayLike | None = None) -> Estimate:
        """One snapshot, taken at `time` seconds; `code` is a radar burst's, if it changes.

        A snapshot with NaN or Inf is not `valid`, and the tracks coast through it.
        """
        if not (isinstance(time, float) and math.isfinite(time)):
            time = checks.finite("time", time)
        if time < self._time:
            raise ValueError(_BAD_TIME)
        plan, y = self._plan, np.asanyarray(y)
        found = plan.estimate(y, code)
        if not found.fields["valid"]:
            return self.update_batch(
                y[None], [time], None if code is None else np.asarray(code)[None]
            )[0]
        self._time = time

        def solve_again(with_starts: Model) -> Estimate:
            return plan.for_model(with_starts).estimate(y, code)

        looks = y.shape[1] if y.ndim == 2 else 1
        found.fields = self._follower.follow_one(
            found.fields, time, plan.model, plan.options, solve_again, looks
        )
        return found

    def update_batch(
        self, rows: ArrayLike, times: ArrayLike, codes: ArrayLike | None = None
    ) -> EstimateBatch:
        """`update` for each of `rows`, with the same results. `track` is padded with −1."""
        plan, rows, times = self._plan, np.asanyarray(rows), np.array(times, float)
        if times.shape != rows.shape[:1]:
            raise ValueError(f"times must hold one value per row, not have the shape {times.shape}")
        if len(times) and not (self._time <= times[0] and _rises(times)):
            raise ValueError(_BAD_TIME)
        found = plan.estimate_batch(rows, codes)
        self._time = times[-1] if len(times) else self._time

        def solve_again(with_starts: Model, row: int) -> EstimateBatch:
            code = None if codes is None else np.asarray(codes)[row : row + 1]
            return plan.for_model(with_starts).estimate_batch(rows[row : row + 1], code)

        snapshots = rows.shape[2] if rows.ndim == 3 else 1
        self._follower.follow(found.fields, times, plan.model, plan.options, snapshots, solve_again)
        return found


def _rises(times: np.ndarray) -> bool:
    return bool(times[-1] < np.inf and (len(times) == 1 or (times[1:] >= times[:-1]).all()))
