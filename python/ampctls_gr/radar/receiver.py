"""From received samples to one vector per burst."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..foundation import checks, storage
from ..streaming.framer import Framer
from . import pulse_train
from .calibration import RadarCalibration, setup_of
from .cleaner import BurstCleaner
from .clutter import Background, ClutterFilter
from .hop_plan import HopPlan
from .pulse_filter import PulseFilter

_LEAST_SHIFT = 1e-5  # samples; less is the rounding of a time stamp


class Burst(NamedTuple):
    number: int
    position: int  # where its first pulse was sent, or with find_train arrived
    code: np.ndarray
    values: np.ndarray  # (pulses, gates), or (pulses, antennas)


def checked_antennas(antennas: int, plan: HopPlan) -> int:
    antennas = checks.whole("antennas", antennas, 1, checks.MAX_CHANNELS)
    if antennas > 1 and plan.gates > 1:
        raise ValueError(f"antennas must be 1 for a plan with {plan.gates} gates, not {antennas}")
    return antennas


class PulseReceiver:
    """Position 0 starts pulse 0, unless `align` or `find_train` says otherwise.

    There is a channel for each antenna and then, with a `reference`, the transmitter by cable.
    """

    def __init__(
        self,
        plan: HopPlan,
        calibration: RadarCalibration | None = None,
        loop_delay: float = 0.0,
        reference: bool = False,
        find_train: bool = False,
        clutter_memory: int = 0,
        background: Background | None = None,
        on_lock: Callable[[bool], None] | None = None,
        antennas: int = 1,
    ) -> None:
        self.antennas = checked_antennas(antennas, plan)
        self._cable = self.antennas if reference else 0  # the channel that shows the train best
        self.plan, self.reference, self.find_train = plan, bool(reference), bool(find_train)
        self.loop_delay = checks.within("loop_delay", loop_delay, 0, checks.MAX_LENGTH)
        if find_train:
            pulse_train.check_findable(plan)
        if self.loop_delay and (find_train or calibration):
            raise ValueError("loop_delay must be 0 with a calibration or find_train, which find it")
        self._lost = 0
        self._earlier = 0  # bursts before the train began anew
        self._on_lock = on_lock or (lambda locked: None)
        self._framer = Framer(1, plan.pri_samples)
        self._lock: pulse_train.Lock | None = None
        self._searched: list[np.ndarray] = []
        self._origin, self._fraction = 0, 0.0
        self._next_burst = 0
        self._started = False
        self.set_calibration(calibration)
        self.clutter = self._clutter_filter(clutter_memory, background)
        self._cleaner = BurstCleaner(plan, self.antennas, self.reference, self.clutter)

    @property
    def unsent(self) -> int:
        return self._cleaner.unsent

    @property
    def dropped(self) -> int:
        return self._lost + self.unsent

    @property
    def position(self) -> int:
        return self._framer.position

    @property
    def next_pulse(self) -> int:
        """The number of the pulse being received."""
        return (self.position - self._origin) // self.plan.pri_samples

    @property
    def locked(self) -> bool:
        return not self.find_train or self._lock is not None

    def set_calibration(self, calibration: RadarCalibration | None) -> None:
        if calibration is not None:
            calibration.check(self.plan, self.reference, self.find_train)
        self.calibration = calibration
        self._lay_out()

    def align(self, origin: int) -> None:
        """Pulse 0 is sent at this position, which may be past or still to come."""
        self._origin = origin
        self._lay_out()

    def begin_anew(self) -> None:
        """The train starts again from pulse 0, while the bursts' numbers go on."""
        self._earlier += self._next_burst
        self._next_burst, self._started = 0, False

    def shift(self, fraction: float) -> None:
        """The pulses are sent this many samples after their whole positions."""
        if not self.find_train and abs(fraction - self._fraction) > _LEAST_SHIFT:
            self._fraction = fraction
            self._lay_out()

    def background(self) -> Background:
        if self.clutter is None or not self.clutter.bursts_learnt:
            raise ValueError("no background has been learnt; set clutter_memory above 0")
        return Background(self._background_setup(), self.clutter.mean.copy())

    def _background_setup(self) -> dict[str, Any]:
        plan = self.plan
        return setup_of(plan, self.reference, self.find_train) | {
            "gates": plan.gates,
            "gate_start": plan.gate_start,
            "gate_width": plan.gate_seconds,
            "loop_delay": self.calibration.loop_delay if self.calibration else self.loop_delay,
        }

    def _clutter_filter(self, memory: int, stored: Background | None) -> ClutterFilter | None:
        shape = self.plan.pulses, self.plan.gates * self.antennas
        if stored is None:
            return ClutterFilter(*shape, memory) if memory else None
        storage.check_made_for(stored.source, stored.made_for, self._background_setup(), "plan")
        if stored.values.shape != shape:
            raise storage.FileError(stored.source, f"values must have the shape {shape}")
        return ClutterFilter(*shape, memory, stored.values)

    def _lay_out(self, position: int | None = None) -> None:
        """Places the filters' windows, and starts again with the next whole burst."""
        plan, calibration = self.plan, self.calibration
        delay = calibration.loop_delay if calibration else self.loop_delay
        cable_delay = calibration.reference_delay if calibration else self.loop_delay
        self._filters = [PulseFilter.for_gates(plan, self._fraction + delay)]
        if self.reference or self.find_train:
            self._filters.append(PulseFilter.for_cable(plan, self._fraction + cable_delay))
        self._first = min(window.start for window in self._filters)
        self._framer.length = max(w.start + w.length for w in self._filters) - self._first
        self._framer.restart(self._origin + self._first, position)
        self._values: list[np.ndarray] = []

    def skip(self, missing: int) -> None:
        """Passes over a gap of known length; a negative one goes back."""
        self._cleaner.expect_turn()
        if missing < 0:
            self._lay_out(self.position + missing)
        elif self._framer.skip(missing):
            self._values = []
        self._searched = []
        if not self._values:  # no burst is still under way
            self._count_dropped(-(-self._framer.next_frame // self.plan.pulses))

    def _count_dropped(self, next_burst: int) -> None:
        if not self.locked or next_burst <= self._next_burst:
            return
        self._lost += (next_burst - self._next_burst) * self._started
        self._next_burst = next_burst

    def push(self, channels: Sequence[np.ndarray]) -> list[Burst]:
        self._started = self._started or (not self.find_train and self.position >= self._origin)
        if not self.find_train:
            return self._receive(channels)
        bursts: list[Burst] = []
        pending = np.array(channels)
        while pending.shape[1]:
            if self._lock is None:
                pending = self._search(pending)
                continue
            # One burst at a time, so that a search can begin right where the lock was lost.
            last_pulse = (self._framer.next_frame // self.plan.pulses + 1) * self.plan.pulses - 1
            needed = self._framer.samples_until(last_pulse)
            bursts += self._receive(list(pending[:, :needed]))
            pending = pending[:, needed:]
        return bursts

    def _search(self, channels: np.ndarray) -> np.ndarray:
        """Returns the samples that are still to be received or searched."""
        plan, needed = self.plan, pulse_train.samples_needed(self.plan)
        self._searched.append(channels)
        self._framer.position += channels.shape[1]
        if sum(part.shape[1] for part in self._searched) < needed:
            return channels[:, :0]
        held, self._searched = np.concatenate(self._searched, axis=1), []
        start = self.position - held.shape[1]
        self._lock = pulse_train.find(plan, held[self._cable], self._next_burst * plan.pulses)
        if self._lock is None:
            self._framer.position = start + needed // 2
            return held[:, needed // 2 :]
        self._fraction = self._lock.delay % 1
        self._origin = start + int(self._lock.delay // 1) - self._lock.pulse * plan.pri_samples
        self._lay_out(start)
        self._cleaner.expect_turn()
        self._on_lock(True)
        return held

    def _receive(self, channels: Sequence[np.ndarray]) -> list[Burst]:
        first, frames = self._framer.push(channels)
        if not frames:
            return []
        pulses = self.plan.pulses
        unused = 0 if self._values else -first % pulses
        first, count = first + unused, len(frames[0]) - unused
        if count <= 0:
            return []
        hops = self.plan.hops(first, count)
        gates, *cable = self._filters
        readers = [(gates, channel) for channel in frames[: self.antennas]]
        readers += [(window, frames[self._cable]) for window in cable]
        columns = [
            window(channel[unused:, window.start - self._first :], hops)
            for window, channel in readers
        ]
        self._values.append(np.hstack(columns))
        held = first % pulses + count
        if held < pulses:
            return []
        values, whole = np.concatenate(self._values), held // pulses
        self._values = [values[whole * pulses :]] if held % pulses else []
        return self._finish(first // pulses, values[: whole * pulses].reshape(whole, pulses, -1))

    def _finish(self, first: int, values: np.ndarray) -> list[Burst]:
        plan = self.plan
        codes = plan.codes(first, len(values))
        self._count_dropped(first)
        if self._lock is not None and not self._lock.holds(values[0, :, -1], codes[0]):
            self._lock = None
            self._on_lock(False)
            return []
        self._started, self._next_burst = True, first + len(values)
        response = self.calibration.response if self.calibration else None
        echoes = self._cleaner(values, codes, response)
        return [
            Burst(self._earlier + number, self._origin + number * plan.burst_samples, code, echo)
            for number, (code, echo) in enumerate(zip(codes, echoes), first)
            if echo is not None
        ]
