"""A capture file as streams."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pmt

from ..foundation import checks
from ..foundation.storage import FileError, PathLike
from ..recordings import Capture, Recording, open_recording
from ..recordings.recording import BREAK
from .plumbing import keys, pmts
from .plumbing.base import STREAM_BUFFER, QueueingBlock, Streams, Tag


class recording_source(QueueingBlock):
    """Plays any file that `open_recording` reads, as one complex stream per channel. It is
    tagged with the file's `rx_rate`, `rx_freq` and `rx_time`. Real samples have no imaginary part.

    path: one file, or a list with one file per antenna.
    format, sample_rate, center_freq: override the file.
    channels: how many a raw file interleaves; any other file must have so many.
    iq: whether pairs of real channels are I and Q; None goes by the file.
    start, duration: in seconds.
    channel: plays only this one, or this list of them in its order.
    variable: which array of a .mat or .npz file, column of a text, or S parameter of a sweep.
    """

    def __init__(
        self,
        path: PathLike | Sequence[PathLike] | Recording,
        format: str | None = None,
        sample_rate: float | None = None,
        center_freq: float | None = None,
        channels: int | None = None,
        iq: bool | None = None,
        start: float = 0.0,
        duration: float | None = None,
        repeat: bool = False,
        channel: int | Sequence[int] | None = None,
        variable: str | None = None,
    ) -> None:
        notes = []
        if not isinstance(path, Recording):
            is_list = isinstance(path, list | tuple) and len(path) > 1
            each = None if is_list else channels
            path = open_recording(
                path, format or None, sample_rate, center_freq, each, iq, variable or None
            )
            notes = path.notes
            if path.times is not None:
                raise FileError(
                    path.path,
                    "has uneven times, which a stream cannot carry; use ampctls replay, or give a "
                    "sample_rate to play it as if they were even",
                )
        self.recording = recording = path
        if channels not in (None, recording.channels):
            raise FileError(recording.path, f"has {recording.channels} channels, not {channels}")
        self._rows: slice | list[int] = slice(None)
        outputs = recording.channels
        if channel is not None:
            chosen = np.ravel(channel).tolist()
            self._rows = [checks.whole("channel", n, 0, recording.channels - 1) for n in chosen]
            outputs = checks.whole("the number of channels", len(self._rows), 1)
        super().__init__("recording_source", [], [np.complex64] * outputs)
        self.first, self.end = recording.stretch(start, duration)
        self.position = self.end
        self._passes = self._passes_left = np.inf if repeat else 1
        self._tags: deque[Tag] = deque()
        self._portion = max(STREAM_BUFFER // 2 // recording.channels, 1024)
        for note in notes:
            self.logger.info(f"{recording.path}: {note}")
        for port in range(outputs):
            self.set_min_output_buffer(port, -(-2 * self._portion // 512) * 512)

    def start(self) -> bool:
        """A second run plays the file again. A restart in mid-file says where it goes on."""
        if self.starts:
            self.discard_queue()
            if self.position == self.end:
                self._passes_left = self._passes
            else:
                self._seek(self.position)
        return super().start()

    def refill(self, inputs: Streams) -> bool:
        if self.position == self.end:
            if not self._passes_left:
                return False
            self._passes_left -= 1
            self._seek(self.first)
        count = min(self._portion, self.end - self.position)
        tags = []
        while self._tags and self._tags[0][0] < self.position + count:
            sample, key, value = self._tags.popleft()
            tags.append((sample - self.position, key, value))
        self.enqueue(self.recording.read(self.position, count)[self._rows], tags)
        self.position += count
        return True

    def _seek(self, start: int) -> None:
        recording, self.position = self.recording, start
        first = replace(recording.state_at(start), start=start)
        restarts = [at for at, key in recording.marks if key == BREAK]
        stamps = (c.start for c in recording.captures if c.time and c.start <= start)
        last_stamp = max(stamps, default=0)
        if any(last_stamp < at <= start for at in restarts):
            first = replace(first, time=None)
        tags: list[Tag] = [(start, keys.RECORDED, pmt.PMT_T)]
        for capture in [first, *(c for c in recording.captures if c.start > start)]:
            tags += _tags_of(capture)
        tags += [(at, pmt.intern(key), pmt.PMT_T) for at, key in recording.marks if at >= start]
        self._tags = deque(sorted(tags, key=lambda tag: tag[0]))

    def stop(self) -> bool:
        self.recording.close()
        return super().stop()


def _tags_of(capture: Capture) -> list[Tag]:
    known: tuple[Any, ...] = (
        (keys.RX_RATE, capture.sample_rate, pmt.from_double),
        (keys.RX_FREQ, capture.center_freq, pmt.from_double),
        (keys.RX_TIME, capture.time, pmts.from_time),
    )
    return [(capture.start, key, make(value)) for key, value, make in known if value is not None]
