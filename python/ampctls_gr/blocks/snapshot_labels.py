"""What the estimator knows of each vector from the tags on it and before it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt

from ..streaming.timeline import Time
from . import keys, pmts

_TIMES = np.dtype([("seconds", np.int64), ("fraction", float)])
_INDEX, _OFFSET, _HOP, _PERIOD = map(pmt.intern, ("index", "offset", "hop", "period"))


@dataclass(frozen=True)
class Run:
    """From vector `item` on, numbers, offsets and times rise steadily."""

    item: int
    index: int
    offset: int
    hop: int
    time: Time | None = None
    period: float | None = None
    recorded: bool = False
    from_collector: bool = False

    @classmethod
    def of_tag(cls, item: int, stamp: Any) -> "Run":
        index, offset, hop, period, time = (
            pmt.dict_ref(stamp, key, pmt.PMT_NIL)
            for key in (_INDEX, _OFFSET, _HOP, _PERIOD, keys.RX_TIME)
        )
        return cls(
            item,
            pmt.to_long(index),
            pmt.to_long(offset),
            0 if pmt.is_null(hop) else pmt.to_long(hop),
            None if pmt.is_null(time) else pmts.to_time(time),
            None if pmt.is_null(period) else pmt.to_double(period),
            pmt.dict_has_key(stamp, keys.RECORDED),
            from_collector=True,
        )

    def from_item(self, item: int, **changes: Any) -> "Run":
        steps = item - self.item
        time = self.time.plus(steps * self.period) if self.time and self.period else None
        moved = {"index": self.index + steps, "offset": self.offset + steps * self.hop}
        return replace(self, item=item, **moved, **({"time": time} | changes))


def labels(runs: list[Run], first: int, count: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """`index`, `offset` and `rx_time` of `count` vectors, and for which the time is known."""
    items = np.arange(first, first + count)
    whole = [(r.item, r.index, r.offset, r.hop, r.time.seconds if r.time else -1) for r in runs]
    parts = [(r.time.fraction if r.time else 0, r.period or 0) for r in runs]
    own = np.searchsorted([run.item for run in runs], items, "right") - 1
    item, index, offset, hop, seconds = np.array(whole)[own].T
    fraction, period = np.array(parts, float)[own].T
    steps = items - item
    carry, fraction = np.divmod(fraction + steps * period, 1)
    times = np.empty(count, _TIMES)
    times["seconds"], times["fraction"] = seconds + carry.astype(np.int64), fraction
    known = (seconds >= 0) & ((period > 0) | (steps == 0))
    return {"index": index + steps, "offset": offset + steps * hop, "rx_time": times}, known
