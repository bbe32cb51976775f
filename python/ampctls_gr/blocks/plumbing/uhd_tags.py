"""The tags that make a USRP send the pulses on time, and tune both ways for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import pmt

from ...radar.hop_plan import HopPlan
from ...streaming.timeline import Time
from . import keys, pmts
from .base import Tag

_LATE_EVENTS = {"underflow", "underflow_in_packet", "time_error", "seq_error", "seq_error_in_burst"}


class UhdSchedule:
    """The train is one timed UHD burst: bursts may not abut, and each resets the transmit NCO.

    Positions count samples from pulse 0, at the `rate` that the radio really has.
    """

    def __init__(self, plan: HopPlan, start_time: Time) -> None:
        if start_time.plus(-plan.settling).seconds < 0:
            raise ValueError(f"start_time must be at least settling = {plan.settling:g} s")
        self.plan, self.start_time, self.rate = plan, start_time, plan.sample_rate

    def position_at(self, time: Time) -> float:
        return time.since(self.start_time) * self.rate

    def tune(self, pulse: int, direction: str) -> Any:
        frequency = self.plan.tuning(pulse)[0]
        seconds = pulse * self.plan.pri_samples / self.rate - self.plan.settling
        return pmts.timed_tune(frequency, self.start_time.plus(seconds), direction)

    def tags(
        self,
        start: int,
        end: int,
        opening: int,
        closing: int | None,
        ways: Sequence[str] = ("TX", "RX"),
    ) -> Iterator[Tag]:
        """For the samples from `start` to `end` of a stream between `opening` and `closing`."""
        plan = self.plan
        if start == opening:
            yield start, keys.TX_SOB, pmt.PMT_T
            yield start, keys.TX_TIME, pmts.from_time(self.start_time.plus(start / self.rate))
        if end == closing:
            yield end - 1, keys.TX_EOB, pmt.PMT_T
        if not plan.retune:
            return
        # A full command queue blocks the sink, so each command follows the pulse before its own.
        after = min(plan.pulse_samples, plan.pri_samples - 1)
        due = [(start, start // plan.pri_samples)] * (start == opening) + [
            (sample, sample // plan.pri_samples + 1)
            for sample in every(plan.pri_samples, after, start, end)
        ]
        for sample, pulse in due:
            if pulse * plan.pri_samples == closing:
                yield sample, keys.TX_COMMAND, pmts.end_of_timed_commands()
            else:
                # Both ways share one queue, which runs in the order of posting.
                yield from ((sample, keys.TX_COMMAND, self.tune(pulse, way)) for way in ways)


def time_of_lateness(message: Any) -> Time | None:
    """When a USRP sink's `async_msgs` says that samples came too late; None for other news."""
    report = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
    if not pmt.is_dict(report):
        return None
    events, time = (
        pmt.dict_ref(report, pmt.intern(name), pmt.PMT_NIL) for name in ("event_code", "time_spec")
    )
    if pmt.is_null(time) or not any(pmt.list_has(events, pmt.intern(e)) for e in _LATE_EVENTS):
        return None
    seconds, fraction = pmt.to_python(pmt.car(time)), pmt.to_python(pmt.cdr(time))
    return Time.of("the time_spec of async_msgs", (seconds, fraction))


def every(period: int, phase: int, start: int, end: int) -> range:
    return range(start + (phase - start) % period, end, period)
