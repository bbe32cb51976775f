"""The air, the targets and a receiver, for working without a radio."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt

from ..foundation import checks
from ..models import Model
from ..radar.echo import EchoSimulator, Faults
from ..radar.hop_plan import HopPlan, checked_plan
from ..streaming.timeline import Time
from .plumbing import keys, pmts
from .plumbing.base import QueueingBlock, Streams, Tag


class echo_simulator(QueueingBlock):
    """Transmitted samples in, received samples out. No tag passes, as none survives the air.

    targets: a list of (range in m, velocity in m/s toward the radar, complex amplitude), or of
        `Target`. With an `array`, a fourth value is the angle in degrees.
    array: gives one output for each of its antennas, each with its own noise.
    noise_power: of one received sample.
    hold_range: the targets return to their ranges at each burst, instead of flying on.
    reference: adds a last output that hears the transmitter through a cable.

    A real radio's faults:
    loop_delay: in samples, between transmitter and receiver.
    ripple_db, ripple_degrees: each hop's gain and phase lie within ± this, drawn by `radio_seed`.
    leakage: the amplitude of the transmitter's direct path, the same at all antennas.
    random_retune_phase: each retune leaves a new phase, the same on all outputs.
    gaps: a list of (first sample, count) that overflows lose.
    start_time: tags `rx_time`, `rx_rate` and `rx_freq` at the start and after each gap, as UHD
        does. None tags nothing, as a Pluto does.
    """

    def __init__(
        self,
        plan: HopPlan,
        targets: Iterable[Any],
        noise_power: float = 0.0,
        seed: int = 0,
        hold_range: bool = False,
        reference: bool = False,
        loop_delay: float = 0.0,
        ripple_db: float = 0.0,
        ripple_degrees: float = 0.0,
        leakage: float = 0.0,
        random_retune_phase: bool = False,
        radio_seed: int = 0,
        gaps: Iterable[tuple[int, int]] = (),
        start_time: float | None = None,
        array: Model | None = None,
    ) -> None:
        faults = Faults(
            loop_delay, ripple_db, ripple_degrees, leakage, random_retune_phase, radio_seed
        )
        air = EchoSimulator(
            checked_plan(plan), targets, noise_power, seed, reference, hold_range, faults, array
        )
        super().__init__("echo_simulator", [np.complex64], [np.complex64] * air.channels)
        self.plan, self._air = plan, air
        self._gaps = deque(sorted(map(_checked_gap, gaps)))
        self._start_time = None if start_time is None else Time.of("start_time", start_time)
        self._position = 0
        self._stamp_is_due, self._restarted = True, False
        self._first_sent: Time | None = None

    def set_targets(self, targets: Iterable[Any]) -> None:
        self._air.set_targets(targets)

    def set_noise_power(self, noise_power: float) -> None:
        self._air.noise_power = checks.within("noise_power", noise_power, 0)

    def start(self) -> bool:
        if self.starts:
            self.discard_queue()
            self._restarted = True
        return super().start()

    def _follow_transmitter(self, count: int) -> int:
        """Jumps to the pulse that a `tx_time` names; returns how many samples precede the next."""
        first, pulse = self.nitems_read(0), None
        for tag in self.get_tags_in_window(0, 0, count, keys.TX_TIME):
            if tag.offset > first:
                count = min(count, tag.offset - first)
            elif self._first_sent is not None:
                pulse = round(pmts.to_time(tag.value).since(self._first_sent) / self.plan.pri)
            elif self._position == 0:
                self._first_sent = pmts.to_time(tag.value)
        jumps = pulse is not None and pulse * self.plan.pri_samples > self._position
        if jumps or self._restarted:
            self._air.seek(pulse or 0, targets_wait=not jumps)
            self._position = (pulse or 0) * self.plan.pri_samples
            self._stamp_is_due, self._restarted = True, False
        return count

    def refill(self, inputs: Streams) -> bool:
        count = self._follow_transmitter(len(inputs[0]))
        received = self._air.push(inputs[0][:count])
        self.consume_each(count)
        while received.shape[1]:
            while self._gaps and self._gaps[0][1] <= self._position:
                self._gaps.popleft()
            start, end = self._gaps[0] if self._gaps else (np.inf, np.inf)
            lost = start <= self._position
            count = int(min((end if lost else start) - self._position, received.shape[1]))
            if not lost:
                self.enqueue(received[:, :count], self._stamp() if self._stamp_is_due else [])
            self._stamp_is_due = lost
            self._position += count
            received = received[:, count:]
        return True

    def _stamp(self) -> list[Tag]:
        if self._start_time is None:
            return []
        time = self._start_time.plus(self._position / self.plan.sample_rate)
        return [
            (0, keys.RX_TIME, pmts.from_time(time)),
            (0, keys.RX_RATE, pmt.from_double(self.plan.sample_rate)),
            (0, keys.RX_FREQ, pmt.from_double(self.plan.center_freq)),
        ]


def _checked_gap(gap: Any) -> tuple[int, int]:
    if np.shape(gap) != (2,):
        raise ValueError(f"gaps must be a list of (first sample, count), not hold {gap!r}")
    first = checks.whole("a gap's first sample", gap[0])
    return first, first + checks.whole("a gap's count", gap[1], 1)
