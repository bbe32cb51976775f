"""Streams to snapshots."""

from typing import Any

import numpy as np
import pmt

from ..foundation import checks
from ..streaming.framer import Framer
from .plumbing import keys, pmts
from .plumbing.base import Block, Streams, vector_buffer, vector_type
from .plumbing.stream_reader import StreamReader

_RETAG_EVERY = 4096  # snapshots, for a reader that joins late


class snapshot_collector(Block):
    """Cuts one stream into vectors of `length` samples, or one stream per antenna into array
    snapshots: `antennas` rows of `length` samples, row after row in one vector.

    hop: the stride, in samples from one snapshot's start to the next. Less than `length` overlaps,
        and more skips.
    align_tag: a tag key. Snapshots wait for the first such tag, and start afresh at each.
    one_per_tag: takes only the snapshot that starts at each tag.
    real: the inputs are floats. The vectors are complex, with a tag that tells the estimator.
    sample_rate: for finding gaps in a stream whose `rx_rate` tags are absent or wrong.

    A gap in `rx_time`, or a restart, drops the snapshots it touches; the port `status` reports
    it, and `gaps` and `dropped` count. The tag `snapshot` gives each one's number and time.
    """

    tells_total = True

    def __init__(
        self,
        length: int,
        hop: int | None = None,
        antennas: int = 1,
        align_tag: str | None = None,
        one_per_tag: bool = False,
        real: bool = False,
        sample_rate: float | None = None,
    ) -> None:
        antennas = checks.whole("antennas", antennas, 1, checks.MAX_CHANNELS)
        longest = min(checks.MAX_LENGTH, checks.MAX_VALUES // antennas)
        length = checks.whole("length", length, 1, longest)
        hop = length if hop is None else checks.whole("hop", hop, 1)
        if sample_rate is not None:
            sample_rate = checks.positive("sample_rate", sample_rate)
        if align_tag is not None and not isinstance(align_tag, str):
            raise ValueError(f"align_tag must be a tag's key as a string, not {align_tag!r}")
        if one_per_tag and not align_tag:
            raise ValueError("one_per_tag needs an align_tag")
        super().__init__(
            "snapshot_collector",
            [np.float32 if real else np.complex64] * antennas,
            [vector_type(antennas * length)],
        )
        self._settings = {
            "length": length,
            "hop": hop,
            "antennas": antennas,
            "align_tag": align_tag or None,
            "one_per_tag": bool(one_per_tag),
            "real": bool(real),
            "sample_rate": sample_rate,
        }
        self._framer = Framer(length, hop)
        self._one_per_tag = one_per_tag
        self._waiting_for_tag = bool(align_tag)
        watched = pmt.intern(align_tag) if align_tag else None
        self._reader = StreamReader(sample_rate, self._pass_gap, watched)
        self._first_index = 0  # of the framer's frame 0
        self._tunings: list[tuple[int, float | None, float | None]] = []
        self._next_plain: tuple[int, int, Any] | None = None
        self.dropped = 0
        self.message_port_register_out(keys.STATUS)
        self.ask_for_long_inputs()
        self.set_min_output_buffer(0, vector_buffer(antennas * length))

    @property
    def gaps(self) -> int:
        return self._reader.gaps

    def settings(self) -> dict[str, Any]:
        return dict(self._settings)

    def start(self) -> bool:
        self._next_plain = None  # the reader may have lost the last snapshots
        return super().start()

    def process(self, inputs: Streams, outputs: Streams) -> int:
        framer, reader = self._framer, self._reader
        out = outputs[0].reshape(len(outputs[0]), len(inputs), framer.length)
        produced = 0
        for piece in reader.pieces(self, inputs):
            self._note_tuning()
            if reader.at_break:
                self._pass_break()
            if reader.at_watched_tag:
                self._first_index += framer.next_frame
                framer.restart(reader.position, reader.position)
                self._waiting_for_tag, self._next_plain = False, None
            count = len(piece[0])
            if not self._waiting_for_tag:
                room = 1 if self._one_per_tag else len(out) - produced
                count = min(count, framer.samples_until(framer.next_frame + room - 1))
                first, frames = framer.push([stream[:count] for stream in piece])
                if frames:
                    for antenna, rows in enumerate(frames):
                        out[produced : produced + len(rows), antenna] = rows
                    self._tag(self.nitems_written(0) + produced, first, len(frames[0]))
                    produced += len(frames[0])
                    self._waiting_for_tag = self._one_per_tag
            count = len(piece[0]) if self._waiting_for_tag else count
            reader.advance(self, count)
            if produced == len(out):
                break
        return produced

    def _pass_gap(self, missing: int) -> None:
        lost = 0
        if not self._waiting_for_tag:
            lost = self._framer.skip(missing)
            if lost and self._one_per_tag:
                lost = self._framer.next_frame = 1
                self._waiting_for_tag = True
        self._report_gap(missing, lost)

    def _pass_break(self) -> None:
        """Nobody knows how much is missing, so the snapshots start afresh."""
        framer, position = self._framer, self._reader.position
        lost = 0 if self._waiting_for_tag else framer.skip(0)
        self._first_index += framer.next_frame
        framer.restart(position, position)
        self._waiting_for_tag, self._next_plain = bool(self._settings["align_tag"]), None
        self._report_gap(0, min(lost, 1) if self._one_per_tag else lost)

    def _report_gap(self, missing: int, lost: int) -> None:
        self.dropped += lost
        self.report("gap", missing=missing, gaps=self.gaps, dropped=self.dropped)
        self.warn_now_and_then(f"{self.dropped} snapshots dropped in {self.gaps} gaps so far")

    def _note_tuning(self) -> None:
        reader = self._reader
        rate = reader.timeline.sample_rate
        if not self._tunings or self._tunings[-1][1:] != (rate, reader.center_freq):
            self._tunings.append((reader.position, rate, reader.center_freq))
        if self._waiting_for_tag:
            del self._tunings[:-1]

    def _tag(self, item: int, first: int, count: int) -> None:
        """Tags each snapshot whose number, time or tuning does not follow from the one before."""
        framer, timeline = self._framer, self._reader.timeline
        frame = first
        while frame < first + count:
            start, index = framer.start_of(frame), self._first_index + frame
            while len(self._tunings) > 1 and self._tunings[1][0] <= start:
                del self._tunings[0]
            _, rate, center_freq = self._tunings[0]
            offset = timeline.offset_of(start)
            state = timeline.anchor_of(start), rate, center_freq
            if (index, offset, state) != self._next_plain or index % _RETAG_EVERY == 0:
                place = item + frame - first
                for key, value in (keys.RX_RATE, rate), (keys.RX_FREQ, center_freq):
                    if value is not None:
                        self.add_item_tag(0, place, key, pmt.from_double(value))
                if self._settings["real"]:
                    self.add_item_tag(0, place, keys.REAL, pmt.PMT_T)
                value = pmts.dictionary(
                    index=index,
                    offset=offset,
                    hop=framer.hop,
                    position=start,
                    time=timeline.elapsed_at(start),
                    rx_time=timeline.time_at(start),
                    period=framer.hop / rate if rate else None,
                    recorded=self._reader.recorded or None,
                )
                self.add_item_tag(0, place, keys.SNAPSHOT, value)
            # A change can only reach snapshots that start after it.
            changes = [timeline.next_anchor_after(start), *(at for at, _, _ in self._tunings[1:2])]
            run = min(first + count - frame, _RETAG_EVERY - index % _RETAG_EVERY)
            run = min([run, *(-((start - at) // framer.hop) for at in changes if at is not None)])
            frame += run
            self._next_plain = index + run, offset + run * framer.hop, state
