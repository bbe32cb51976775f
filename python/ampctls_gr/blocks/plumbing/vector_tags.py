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

_TUNING_TAGS = (
    (keys.RX_RATE, "sample_rate", pmts.to_rate),
    (keys.RX_FREQ, "center_freq", pmts.to_frequency),
    (keys.REAL, "real", pmt.to_bool),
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
    position: int = 0  # in samples, the missing ones included
    elapsed: float | None = None  # the same in seconds, if the stream has a rate

    @classmethod
    def of_tag(cls, item: int, stamp: Any) -> "Run":
        def entry(key: Any, read: Any, default: Any = None) -> Any:
            value = pmt.dict_ref(stamp, key, pmt.PMT_NIL)
            return default if pmt.is_null(value) else read(value)

        offset = entry(keys.OFFSET, pmt.to_long)
        return cls(
            item,
            entry(keys.INDEX, pmt.to_long),
            offset,
            entry(keys.HOP, pmt.to_long, 0),
            entry(keys.RX_TIME, pmts.to_time),
            entry(keys.PERIOD, pmt.to_double),
            pmt.dict_has_key(stamp, keys.RECORDED),
            True,
            entry(keys.POSITION, pmt.to_long, offset),
            entry(keys.TIME, pmt.to_double),
        )

    def from_item(self, item: int, **changes: Any) -> "Run":
        steps = item - self.item
        moved: dict[str, Any] = {
            "item": item,
            "index": self.index + steps,
            "offset": self.offset + steps * self.hop,
            "position": self.position + steps * self.hop,
            "time": self.time.plus(steps * self.period) if self.time and self.period else None,
            "elapsed": None if self.elapsed is None else self.elapsed + steps * (self.period or 0),
        }
        return replace(self, **moved | changes)

    def stamped(self, item: int, time: Time) -> "Run":
        """A stamp that is late by half a vector or more shows a gap."""
        run = self.from_item(item)
        late = time.since(run.time) if run.time else 0.0
        if run.elapsed is None or not run.period or late < run.period / 2:
            return replace(run, time=time)
        return replace(run, time=time, elapsed=run.elapsed + late)


class VectorTags:
    """Places count from the block's first unread vector. Each stretch must be read once."""

    def __init__(self, vector_length: int) -> None:
        self._run = Run(0, 0, 0, vector_length)
        self._next_item = self._received = 0
        self._tuning: Tuning = {}
        self._last_tagged: Tuning = {}
        self._code: np.ndarray | None = None

    @property
    def recorded(self) -> bool:
        return self._run.recorded

    def forget(self, name: str) -> None:
        """Until a tag brings another value."""
        self._tuning = {key: value for key, value in self._tuning.items() if key != name}

    def lost_in_restart(self, block: Block, count: int) -> int:
        """How many vectors the collector had sent that a restart took out of the buffer."""
        tags = block.get_tags_in_window(0, 0, 1, keys.SENT)
        sent = pmt.to_uint64(tags[-1].value) if tags else self._received
        lost = max(sent - self._received, 0) if block.starts > 1 else 0
        self._received = sent + count
        return lost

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
            rate = tuning.get("sample_rate") or model.tuning.get("sample_rate")
            period = self._run.hop / rate if rate else None
            if period != self._run.period:
                run = self._run.from_item(first, period=period)
                if rate and run.elapsed is None:
                    run = replace(run, elapsed=run.position / rate)
                runs.append(run)
            for tag in block.get_tags_in_window(0, start, end, keys.RX_TIME):
                runs.append(runs[-1].stamped(tag.offset, pmts.to_time(tag.value)))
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


def pulse_checks(block: Block, start: int, end: int, pulses: int) -> tuple[np.ndarray, np.ndarray]:
    """Of these bursts, which pulses the collector has dropped, and which bursts it doubts."""
    dropped, doubtful = np.zeros((end - start, pulses), bool), np.zeros(end - start, bool)
    for tag in block.get_tags_in_window(0, start, end, keys.PULSE_CHECKS):
        row, checks = tag.offset - block.nitems_read(0) - start, pmt.to_python(tag.value)
        dropped[row, np.asarray(checks.get("dropped", ()), int)] = True
        doubtful[row] |= bool(checks.get("doubtful"))
    return dropped, doubtful


def labels(
    runs: list[Run], first: int, count: int, rate: float | None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """`index`, `offset`, `rx_time` and `time` of `count` vectors, and which have an `rx_time`.

    `rate` is for a stream that does not say its own. Without either, there is no `time`.
    """
    items = np.arange(first, first + count)
    whole = [
        (r.item, r.index, r.offset, r.hop, r.position, r.time.seconds if r.time else -1)
        for r in runs
    ]
    parts = [(r.time.fraction if r.time else 0, r.period or 0, r.elapsed) for r in runs]
    own = np.searchsorted([run.item for run in runs], items, "right") - 1
    item, index, offset, hop, position, seconds = np.array(whole)[own].T
    fraction, period, elapsed = np.array(parts, float)[own].T
    steps = items - item
    carry, fraction = np.divmod(fraction + steps * period, 1)
    times = np.empty(count, pmts.TIMES)
    times["seconds"], times["fraction"] = seconds + carry.astype(np.int64), fraction
    known = (seconds >= 0) & ((period > 0) | (steps == 0))
    found = {"index": index + steps, "offset": offset + steps * hop, "rx_time": times}
    by_rate = (position + steps * hop) / (rate or np.nan)
    # Where both ways agree, one formula makes a replay's times equal the live ones bit for bit.
    by_run = elapsed + steps * period
    elapsed = np.where(
        np.isnan(by_run) | (abs(by_run - by_rate) <= 1e-14 * by_rate), by_rate, by_run
    )
    return found | ({} if np.isnan(elapsed).all() else {"time": elapsed}), known
