"""What the estimator knows of each vector from the tags on it and before it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt

from ...models import Model
from ...models.stepped_frequency import checked_codes
from ...streaming.timeline import Time
from . import keys, pmts
from .base import Block

Tuning = dict[str, float]

_TIMES = np.dtype([("seconds", np.int64), ("fraction", float)])
_TUNING_TAGS = (
    (keys.RX_RATE, "sample_rate", pmts.to_rate),
    (keys.RX_FREQ, "center_freq", pmts.to_frequency),
)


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
            for key in (keys.INDEX, keys.OFFSET, keys.HOP, keys.PERIOD, keys.RX_TIME)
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
        index, offset = self.index + steps, self.offset + steps * self.hop
        return replace(replace(self, item=item, index=index, offset=offset, time=time), **changes)


class VectorTags:
    """Places count from the block's first unread vector. Each stretch must be read once."""

    def __init__(self, vector_length: int) -> None:
        self._run = Run(0, 0, 0, vector_length)
        self._next_item = 0
        self._tuning: Tuning = {}
        self._last_tagged: Tuning = {}
        self._code: np.ndarray | None = None

    @property
    def recorded(self) -> bool:
        return self._run.recorded

    def forget(self, name: str) -> None:
        """Until a tag brings another value."""
        self._tuning = {key: value for key, value in self._tuning.items() if key != name}

    def tunings(self, block: Block, count: int) -> dict[int, Tuning]:
        """The tuning from each place on where a tag changes it."""
        changes = [
            (tag.offset - block.nitems_read(0), name, read(tag.value))
            for key, name, read in _TUNING_TAGS
            for tag in block.get_tags_in_window(0, 0, count, key)
        ]
        tunings = {0: self._tuning}
        for place, name, value in sorted(changes, key=lambda change: change[0]):
            if self._last_tagged.get(name) != value:
                self._last_tagged[name] = value
                tunings[place] = self._tuning = self._tuning | {name: value}
        return tunings

    def runs(self, block: Block, start: int, end: int, tuning: Tuning, model: Model) -> list[Run]:
        first = block.nitems_read(0) + start
        if first != self._next_item:  # a flowgraph that is started again counts from 0
            self._run = replace(self._run.from_item(self._next_item), item=first)
        self._next_item = first + end - start
        stamps = block.get_tags_in_window(0, start, end, keys.SNAPSHOT)
        runs = [self._run, *(Run.of_tag(tag.offset, tag.value) for tag in stamps)]
        if not runs[-1].from_collector:
            # A stock block made the vectors, and moved the stream's own tags onto them.
            rate = tuning.get("sample_rate") or getattr(model, "sample_rate", None)
            period = self._run.hop / rate if rate else None
            if period != self._run.period:
                runs.append(self._run.from_item(first, period=period))
            for tag in block.get_tags_in_window(0, start, end, keys.RX_TIME):
                runs.append(runs[-1].from_item(tag.offset, time=pmts.to_time(tag.value)))
            if block.get_tags_in_window(0, start, end, keys.RECORDED):
                runs[-1] = replace(runs[-1], recorded=True)
        self._run = runs[-1]
        return runs

    def codes(self, block: Block, start: int, end: int, model: Model) -> np.ndarray | None:
        """Each burst's code: that of its tag, or else of the last tag."""
        if model.hop_code is None:
            return None
        tags = block.get_tags_in_window(0, start, end, keys.HOP_CODE)
        codes = [model.hop_code if self._code is None else self._code]
        for tag in tags:
            is_ours = pmt.is_s32vector(tag.value)
            code = pmt.s32vector_elements(tag.value) if is_ours else pmt.to_python(tag.value)
            if np.shape(code) != (model.length,):
                raise ValueError(f"the hop_code tag must hold {model.length} hops")
            codes.append(code)
        table = checked_codes("the hop_code tag", np.array(codes))
        self._code = table[-1] if tags else self._code
        places = [tag.offset - block.nitems_read(0) for tag in tags]
        return table[np.searchsorted(places, np.arange(start, end), "right")]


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
