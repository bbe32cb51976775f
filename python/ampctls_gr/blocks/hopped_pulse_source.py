"""The radar's transmitter."""

import numpy as np
import pmt

from ..foundation import checks
from ..radar.hop_plan import HopPlan, checked_plan
from ..streaming.timeline import Time
from .plumbing import keys, pmts
from .plumbing.base import STREAM_BUFFER, WORK_DONE, Block, Streams


class hopped_pulse_source(Block):
    """The plan's pulses as a complex stream; sample 0 starts pulse 0.

    Each pulse's first sample has the tag `pulse` (its hop), and each burst's has `burst` (its
    number) and `hop_code`.

    bursts: how many to send; 0 for no end.
    start_time: the radio's time of sample 0, in seconds. Adds `tx_sob`, `tx_time` and `tx_eob`
        to each burst, and for a plan that retunes a timed `tx_command` for each pulse.
    """

    def __init__(self, plan: HopPlan, bursts: int = 0, start_time: float | None = None) -> None:
        super().__init__("hopped_pulse_source", [], [np.complex64])
        self.plan = checked_plan(plan)
        self._end = checks.whole("bursts", bursts) * plan.burst_samples or None
        self._start_time = None if start_time is None else Time.of("start_time", start_time)
        if self._start_time is not None and self._start_time.plus(-plan.settling).seconds < 0:
            raise ValueError(f"start_time must be at least settling = {plan.settling:g} s")
        self._hop_values = [pmt.from_long(hop) for hop in range(plan.pulses)]
        self._sent = self._shift = 0
        self.set_min_output_buffer(0, STREAM_BUFFER)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        start = self._sent
        end = min(start + len(outputs[0]), self._end or start + len(outputs[0]))
        if end == start:
            return WORK_DONE
        plan = self.plan
        first = start // plan.pri_samples
        hops = plan.hops(first, -(-end // plan.pri_samples) - first)
        self._write(outputs[0][: end - start], start % plan.pri_samples, hops)
        self._shift = self.nitems_written(0) - start
        self._tag_pulses(start, end, hops)
        if self._start_time is not None:
            self._tag_for_uhd(start, end, self._start_time)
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
        starts = _every(plan.pri_samples, 0, start, end)
        for sample, hop in zip(starts, hops[len(hops) - len(starts) :].tolist()):
            add(0, sample + self._shift, keys.PULSE, values[hop])
        bursts = _every(plan.burst_samples, 0, start, end)
        codes = plan.codes(bursts.start // plan.burst_samples, len(bursts)).tolist()
        for sample, code in zip(bursts, codes):
            self._tag(sample, keys.BURST, pmt.from_uint64(sample // plan.burst_samples))
            self._tag(sample, keys.HOP_CODE, pmt.init_s32vector(len(code), code))

    def _tag_for_uhd(self, start: int, end: int, start_time: Time) -> None:
        plan = self.plan
        for sample in _every(plan.burst_samples, 0, start, end):
            self._tag(sample, keys.TX_SOB, pmt.PMT_T)
            time = start_time.plus(sample / plan.sample_rate)
            self._tag(sample, keys.TX_TIME, pmts.from_time(time))
        for sample in _every(plan.burst_samples, plan.burst_samples - 1, start, end):
            self._tag(sample, keys.TX_EOB, pmt.PMT_T)
        if not plan.retune:
            return
        # A full command queue blocks the sink, so each command follows the pulse before its own.
        after = min(plan.pulse_samples, plan.pri_samples - 1)
        commands = [(0, 0)] * (start == 0) + [
            (sample, sample // plan.pri_samples + 1)
            for sample in _every(plan.pri_samples, after, start, end)
        ]
        for sample, pulse in commands:
            command = pmts.end_of_timed_commands()
            if pulse * plan.pri_samples != self._end:
                frequency, seconds = plan.tuning(pulse)
                command = pmts.timed_tune(frequency, start_time.plus(seconds), "TX")
            self._tag(sample, keys.TX_COMMAND, command)


def _every(period: int, phase: int, start: int, end: int) -> range:
    return range(start + (phase - start) % period, end, period)
