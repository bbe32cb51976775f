"""Walks through a block's input from tag to tag, keeping time."""

from collections.abc import Callable, Iterator
from typing import Any

import pmt

from ...streaming.timeline import Time, Timeline
from . import keys, pmts
from .base import Block, Streams


class StreamReader:
    """Reads `rx_time`, `rx_rate` and `rx_freq` on the first input, and calls `on_gap` with the
    number of samples that a time stamp shows to be missing. A `sample_rate` overrides the tags.

    GNU Radio empties its buffers at each restart, `unlock` included. Unless a time stamp then says
    how much was lost, `at_break` is set for the first piece, and the time is no longer known.
    """

    def __init__(
        self,
        sample_rate: float | None,
        on_gap: Callable[[int], None],
        watched: Any = None,
        takes_back: bool = False,
    ) -> None:
        self.timeline = Timeline(sample_rate, takes_back)
        self._told_of_jitter = False
        self.position = 0
        self.gaps = self._unstamped = 0
        self.center_freq: float | None = None
        self.tagged_rate: float | None = None
        self.recorded = False
        self.at_watched_tag = False
        self.at_break = False
        self._starts: int | None = None
        self._stamped = False
        self._rate_is_given = sample_rate is not None
        self._on_gap = on_gap
        self._readers: list[tuple[Any, Callable[[Any], None]]] = [
            (keys.RESTARTED, self._read_restart),
            (keys.RX_RATE, self._read_rate),
            (keys.RX_FREQ, self._read_frequency),
            (keys.RECORDED, self._read_recorded),
            (keys.RX_TIME, self._read_time),
        ]
        if watched is not None:
            self._readers.append((watched, self._read_watched))

    @property
    def now(self) -> Time | None:
        """The time of the next sample."""
        return self.timeline.time_at(self.position)

    def pieces(self, block: Block, inputs: Streams) -> Iterator[list[Any]]:
        """Yields the stretches between tags, each after its tags have been applied.

        The caller says how much of each it has used with `advance`, and stops after using less
        than all, though never none.
        """
        count, first = min(map(len, inputs)), block.nitems_read(0)
        tags: dict[int, list[tuple[Any, Any]]] = {0: []}
        if self._starts not in (None, block.starts):
            tags[0].append((self._read_restart, None))
        self._starts = block.starts
        for key, read in self._readers:
            for tag in block.get_tags_in_window(0, 0, count, key):
                tags.setdefault(tag.offset - first, []).append((read, tag.value))
        starts = sorted(tags)
        for start, end in zip(starts, [*starts[1:], count]):
            self.at_watched_tag = self.at_break = self._stamped = False
            for read, value in tags[start]:
                read(value)
            if self.at_break:
                self._pass_break()
            if self.timeline.jitters and not self._told_of_jitter:
                self._told_of_jitter = True
                block.logger.warn("the rx_time stamps jitter, so small steps do not count as gaps")
            yield [stream[start:end] for stream in inputs]

    def advance(self, block: Block, count: int) -> None:
        self.position += count
        block.consume_each(count)

    def pass_unstamped_gap(self, missing: int) -> None:
        """For samples that the caller has found to be missing, though no tag says so."""
        self.position += missing
        self._unstamped += missing
        self.gaps += 1
        self._on_gap(missing)

    def offset_of(self, position: int) -> int:
        """Where a position after the last unstamped gap lies in the stream as it was received."""
        return self.timeline.offset_of(position) - self._unstamped

    def _read_restart(self, value: Any) -> None:
        self.at_break = self.position > 0
        self.timeline.expect_new_stamps()

    def _pass_break(self) -> None:
        self.gaps += 1
        if not self._stamped:
            self.timeline.lose_time(self.position)

    def _read_rate(self, value: Any) -> None:
        self.tagged_rate = pmts.to_rate(value)
        if not self._rate_is_given:
            self.timeline.set_rate(self.position, self.tagged_rate)

    def _read_frequency(self, value: Any) -> None:
        self.center_freq = pmts.to_frequency(value)

    def _read_recorded(self, value: Any) -> None:
        self.recorded = pmt.to_bool(value)

    def _read_watched(self, value: Any) -> None:
        self.at_watched_tag = True

    def _read_time(self, value: Any) -> None:
        self._stamped = True
        time = pmts.to_time(value)
        if self.at_break and self.timeline.is_on_time(self.position, time):
            self.at_break = False
        if missing := self.timeline.stamp(self.position, time):
            self.at_break = False
            self.position += missing
            self.gaps += 1 if missing > 0 else -1
            self._on_gap(missing)
