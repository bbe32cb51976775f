"""Estimates in the form that gr-radar's blocks take."""

from typing import Any

import pmt

from ..foundation import checks
from ..streaming.timeline import Time
from .plumbing import keys, messages, pmts
from .plumbing.base import MessageSink


class gr_radar_adapter(MessageSink):
    """Turns each radar estimate into (rx_time, range, velocity, power) on the port `Msg out`.

    Targets come strongest first, and the time counts from the first burst, since gr-radar's
    tracker follows the first target and holds time in single precision.

    burst_seconds: pulses × pri. It is needed where the stream has no `rx_time`.
    """

    def __init__(self, burst_seconds: float | None = None) -> None:
        super().__init__("gr_radar_adapter")
        self._burst_seconds = burst_seconds and checks.positive("burst_seconds", burst_seconds)
        self._first: Time | None = None
        self.message_port_register_out(keys.GR_RADAR_OUT)

    def take(self, message: Any) -> None:
        found = messages.from_message(message)
        if "range" not in found:
            raise ValueError("gr-radar takes a radar's estimates, and these have no range")
        if "rx_time" in found:
            now = Time(*found["rx_time"])
        elif self._burst_seconds:
            now = Time(0, 0.0).plus(found["index"] * self._burst_seconds)
        else:
            raise ValueError("the estimates have no rx_time; set burst_seconds")
        if self._first is None or now < self._first:
            self._first = now
        entries = {"rx_time": pmts.from_time(Time(0, 0.0).plus(now.since(self._first)))}
        found["power"] = found["magnitude"] ** 2
        for name in ("range", "velocity", "power"):
            entries[name] = pmt.init_f32vector(found["count"], found[name].tolist())
        pairs = (pmt.list2(pmt.intern(name), value) for name, value in entries.items())
        self.message_port_pub(keys.GR_RADAR_OUT, pmt.list4(*pairs))
