"""One field of the estimates as a stream."""

import math
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..foundation import checks
from ..models.base import Fields
from ..models.description import declared_units
from ..models.fields import REAL_VALUED
from .plumbing.base import WORK_DONE, MessageSink, Streams

_NO_TRACKS = "these estimates have no tracks; set the estimator's track"
_TRACK = pmt.intern("track")
FIELDS = REAL_VALUED


class field_stream(MessageSink):
    """One float for each estimate, alone or in a batch, for the stock number and time sinks.

    component: 0 for the strongest.
    absent: the value when there is no such component; None repeats the last.
    subtract: taken off first. A float has seven digits, too few for a frequency on the air.
    track: follows the source of this number instead of `component`; the estimator needs `track`.
    """

    def __init__(
        self,
        field: str = "frequency",
        component: int = 0,
        absent: float | None = None,
        subtract: float = 0.0,
        track: int | None = None,
    ) -> None:
        super().__init__("field_stream", [np.float32])
        own = [name + ending for name in declared_units() for ending in ("", "_std")]
        self._key = pmt.intern(checks.one_of("field", field, [*FIELDS, *own]))
        self._component = checks.whole("component", component, 0, checks.MAX_COUNT - 1)
        if not (absent is None or (isinstance(absent, float) and math.isnan(absent))):
            absent = checks.finite("absent", absent)
        self._absent, self._last = absent, 0.0
        self.set_subtract(subtract)
        self.set_track(track)
        self._values: deque[float] = deque()

    def set_subtract(self, subtract: float) -> None:
        self._subtract = checks.finite("subtract", subtract)

    def set_track(self, track: int | None) -> None:
        self._track = None if track is None else checks.whole("track", track)

    def _place_in(self, message: Any) -> float:
        if self._track is None:
            return self._component
        numbers = pmt.dict_ref(message, _TRACK, pmt.PMT_NIL)
        if not pmt.is_s32vector(numbers):
            raise ValueError(_NO_TRACKS)
        listed = list(pmt.s32vector_elements(numbers))
        return listed.index(self._track) if self._track in listed else math.inf

    def backlog(self) -> int:
        return super().backlog() + len(self._values)

    def take(self, message: Any) -> None:
        if not pmt.dict_has_key(message, self._key):
            raise ValueError(f"these estimates have no field {self._key}")
        value = pmt.dict_ref(message, self._key, pmt.PMT_NIL)
        if not pmt.is_uniform_vector(value):
            self._last = pmt.to_python(value) - self._subtract
        elif (place := self._place_in(message)) < pmt.length(value):
            read = pmt.f64vector_ref if pmt.is_f64vector(value) else pmt.s32vector_ref
            self._last = read(value, place) - self._subtract
        elif self._absent is not None:
            self._last = self._absent
        self._values.append(self._last)

    def take_batch(self, fields: Fields) -> None:
        if str(self._key) not in fields:
            raise ValueError(f"these estimates have no field {self._key}")
        values = fields[str(self._key)].astype(float) - self._subtract
        if values.ndim == 2:
            if self._track is not None and "track" not in fields:
                raise ValueError(_NO_TRACKS)
            places = np.arange(values.shape[1])
            own = (places == self._component) & (places < fields["count"][:, None])
            own = own if self._track is None else fields["track"] == self._track
            rows, found = np.arange(len(values)), own.any(axis=1)
            values = values[rows, own.argmax(axis=1)]
            if self._absent is None:
                latest = np.maximum.accumulate(np.where(found, rows, -1))
                values = np.append(values, self._last)[latest]
            else:
                values[~found] = self._absent
        self._values.extend(values.tolist())
        self._last = self._values[-1]

    def process(self, inputs: Streams, outputs: Streams) -> int:
        self.drain()
        if self.error and not self._values:
            return WORK_DONE
        count = min(len(self._values), len(outputs[0]))
        with np.errstate(over="ignore"):
            outputs[0][:count] = [self._values.popleft() for _ in range(count)]
        return count
