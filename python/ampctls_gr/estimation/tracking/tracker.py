"""`Tracker`, for programs that have their snapshots one by one or in batches."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...foundation import checks
from ...models import Model
from .. import fast
from ..api import check_model, estimate_batch
from ..options import Options
from ..results import Estimate, EstimateBatch
from .follower import Follower


class Tracker:
    """Estimates snapshot after snapshot, and gives each source a number that it keeps.

    The options are those of `estimate`. Each result also has, for each component:

    track: the source's number, which is never used again. It is −1 until the source has been seen
        in three snapshots.
    smoothed_frequency, frequency_rate, and so on for each quantity: the track's own value at this
        snapshot, and its change per second. Both are NaN until the track is confirmed.
    """

    def __init__(self, model: Model, **options: Any) -> None:
        check_model(model)
        self._threads = checks.whole("threads", options.pop("threads", 1), 1, 1024)
        self._given, self._options = options, Options.of(**options)
        self._follower = Follower(model)
        self.model = model
        self._tones: tuple[Model | None, Any] = None, None
        self._time = -np.inf

    def set_model(self, model: Model) -> None:
        """For a retune or a new rate. The sources that are still in the band keep their numbers."""
        check_model(model)
        self._follower.check(model)
        self.model = model

    def update(self, y: ArrayLike, time: float, code: ArrayLike | None = None) -> Estimate:
        """One snapshot, taken at `time` seconds; `code` is a radar burst's, if it changes.

        A snapshot with NaN or Inf is not `valid`, and the tracks coast through it.
        """
        model = self.model
        if self._tones[0] is not model:
            is_plain = model.tone_axis and not model.real
            self._tones = model, fast.tone_solver(model, self._options) if is_plain else None
        tones = self._tones[1]
        is_quick = tones and code is None and type(y) is np.ndarray and isinstance(time, float)
        if is_quick and self._time <= time and math.isfinite(time) and (fields := tones.single(y)):
            self._time = time

            def solve_again(primed: Model) -> Estimate:
                return estimate_batch(np.asarray(y)[None], primed, **self._given)[0]

            fields = self._follower.follow_one(fields, time, model, self._options, solve_again)
            return Estimate(fields, model.units)
        codes = None if code is None else np.asarray(code)[None]
        return self.update_batch(np.asanyarray(y)[None], [checks.finite("time", time)], codes)[0]

    def update_batch(
        self, rows: ArrayLike, times: ArrayLike, codes: ArrayLike | None = None
    ) -> EstimateBatch:
        """`update` for each of `rows`, with the same results. `track` is padded with −1."""
        model, rows, times = self.model, np.asanyarray(rows), np.array(times, float)
        if times.shape != rows.shape[:1]:
            raise ValueError(f"times must hold one value per row, not have the shape {times.shape}")
        if len(times) and not (self._time <= times[0] and _rises(times)):
            raise ValueError("time must be finite, and never go back")
        found = estimate_batch(rows, model, threads=self._threads, codes=codes, **self._given)
        self._time = times[-1] if len(times) else self._time

        def solve_again(primed: Model, row: int) -> EstimateBatch:
            code = None if codes is None else np.asarray(codes)[row : row + 1]
            return estimate_batch(rows[row : row + 1], primed, codes=code, **self._given)

        snapshots = rows.shape[2] if rows.ndim == 3 else 1
        self._follower.follow(found.fields, times, model, self._options, snapshots, solve_again)
        return found


def _rises(times: np.ndarray) -> bool:
    return bool(times[-1] < np.inf and (len(times) == 1 or (times[1:] >= times[:-1]).all()))
