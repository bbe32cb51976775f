"""The radar's transmitter."""

import time
import weakref
from typing import Any, Protocol

import numpy as np
import pmt

from ..foundation import checks
from ..radar.hop_plan import HopPlan, checked_plan
from ..streaming.timeline import Time
from .plumbing import keys
from .plumbing.base import STREAM_BUFFER, WORK_DONE, Block, Streams
from .plumbing.uhd_tags import UhdSchedule, every, time_of_lateness

_HEAD_START = 0.1  # seconds in which the host refills the radio before a stream is taken up again

_sources: "weakref.WeakSet[hopped_pulse_source]" = weakref.WeakSet()


class ReceiveTuner(Protocol):
    def relieves(self, source: "hopped_pulse_source") -> bool:
        """Whether it tunes the receiver that this source would tune."""


receive_tuners: "weakref.WeakSet[ReceiveTuner]" = weakref.WeakSet()


class hopped_pulse_source(Block):
    """The plan's pulses as a complex stream; sample 0 starts pulse 0.

    Each pulse's first sample has the tag `pulse` (its hop), and each burst's has `burst` (its
    number) and `hop_code`.

    bursts: how many to send; 0 for no end.
    start_time: the radio's time of sample 0, in seconds. The train is then one timed stream, with
        `tx_sob`, `tx_time` and `tx_eob`. For a plan that retunes, timed `tx_command` tags tune
        the transmitter for each pulse, and the receiver unless the collector's `rx_command` does.

    Connect the USRP sink's `async_msgs` to the port of that name. After an underflow, and after a
    restart of the flowgraph, a timed train goes on with a burst that is still to come. Without
    `start_time`, a restart begins with pulse 0 again.
    """

    def __init__(self, plan: HopPlan, bursts: int = 0, start_time: float | None = None) -> None:
        super().__init__("hopped_pulse_source", [], [np.complex64])
        self.plan = checked_plan(plan)
        self._end = checks.whole("bursts", bursts) * plan.burst_samples or None
        self.schedule = None
        if start_time is not None:
            self.schedule = UhdSchedule(plan, Time.of("start_time", start_time))
        self._hop_values = [pmt.from_long(hop) for hop in range(plan.pulses)]
        self._sent = self._shift = self._opening = 0
        self._closing, self._next_opening = self._end, 0
        self._stopped_at = 0.0
        self.underflows = 0
        self.set_min_output_buffer(0, STREAM_BUFFER)
        self.message_port_register_in(keys.ASYNC_MSGS)
        self.set_msg_handler(keys.ASYNC_MSGS, self.handle_radio_report)
        _sources.add(self)

    def handle_radio_report(self, message: Any) -> None:
        try:
            late = time_of_lateness(message)
        except Exception as error:
            return self.logger.error(f"report refused: {error}")
        if self.schedule is None or late is None or self._closing != self._end:
            return None
        position = self.schedule.position_at(late)
        closing = self._burst_from(self._sent + 1)
        if position < self._opening or (self._end and closing >= self._end):
            return None  # old news, or nothing is left to save
        self.underflows += 1
        self.warn_now_and_then(f"the transmitter ran out of samples {self.underflows} times so far")
        self._closing = closing
        ahead = position + _HEAD_START * self.plan.sample_rate
        self._next_opening = self._burst_from(max(ahead, closing + 1))
        return None

    def start(self) -> bool:
        if self.starts and self.schedule:
            # The radio was no further than we when we stopped.
            seconds = time.monotonic() - self._stopped_at + _HEAD_START
            self._open_at(self._burst_from(self._sent + seconds * self.plan.sample_rate))
        elif self.starts:
            if self._end is not None:
                self._end -= self._sent - self._sent % self.plan.burst_samples
            self._open_at(0)
        return super().start()

    def stop(self) -> bool:
        self._stopped_at = time.monotonic()
        return super().stop()

    def _burst_from(self, position: float) -> int:
        return int(-(-position // self.plan.burst_samples)) * self.plan.burst_samples

    def _open_at(self, position: int) -> None:
        self._sent = self._opening = position if self._end is None else min(position, self._end)
        self._closing = self._end

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self._sent == self._closing != self._end:
            self._open_at(self._next_opening)
        start, end = self._sent, self._sent + len(outputs[0])
        end = end if self._closing is None else min(end, self._closing)
        if end == start:
            return WORK_DONE
        plan = self.plan
        first = start // plan.pri_samples
        hops = plan.hops(first, -(-end // plan.pri_samples) - first)
        self._write(outputs[0][: end - start], start % plan.pri_samples, hops)
        self._shift = self.nitems_written(0) - start
        self._tag_pulses(start, end, hops)
        if self.schedule is not None:
            relieved = plan.retune and any(tuner.relieves(self) for tuner in list(receive_tuners))
            ways = ("TX",) if relieved else ("TX", "RX")
            for tag in self.schedule.tags(start, end, self._opening, self._closing, ways):
                self._tag(*tag)
        self._sent = end
        return end - start

    def _write(self, out: np.ndarray, begun: int, hops: np.ndarray) -> None:
        pri, waveforms = self.plan.pri_samples, self.plan.waveforms
        out.view(np.uint8).fill(0)
        if begun:
            rest = waveforms[hops[0], begun : begun + len(out)]
            out[: len(rest)] = rest
            out, hops = out[pri - begun :], hops[1:]
        whole = len(out) // pri
        out[: whole * pri].reshape(whole, pri)[:, : waveforms.shape[1]] = waveforms[hops[:whole]]
        if whole < len(hops):
            last = out[whole * pri :][: waveforms.shape[1]]
            last[:] = waveforms[hops[whole], : len(last)]

    def _tag(self, sample: int, key: object, value: object) -> None:
        self.add_item_tag(0, sample + self._shift, key, value)

    def _tag_pulses(self, start: int, end: int, hops: np.ndarray) -> None:
        plan, add, values = self.plan, self.add_item_tag, self._hop_values
        starts = every(plan.pri_samples, 0, start, end)
        for sample, hop in zip(starts, map(int, hops[len(hops) - len(starts) :])):
            add(0, sample + self._shift, keys.PULSE, values[hop])
        bursts = every(plan.burst_samples, 0, start, end)
        codes = plan.codes(bursts.start // plan.burst_samples, len(bursts)).tolist()
        for sample, code in zip(bursts, codes):
            self._tag(sample, keys.BURST, pmt.from_uint64(sample // plan.burst_samples))
            self._tag(sample, keys.HOP_CODE, pmt.init_s32vector(len(code), code))


def sources_for(schedule: UhdSchedule) -> list[hopped_pulse_source]:
    """This program's transmitters with the same plan and start time."""
    return [
        source
        for source in list(_sources)
        if source.schedule
        and (source.plan, source.schedule.start_time) == (schedule.plan, schedule.start_time)
    ]
