"""From received samples to one vector per burst."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..foundation import checks, storage
from ..foundation.lists import listed
from ..streaming.framer import Framer
from . import pulse_train
from .burst_checks import BurstChecks, Symptom
from .calibration import RadarCalibration, setup_of
from .cleaner import BurstCleaner
from .clutter import Background, ClutterFilter
from .hop_plan import HopPlan
from .pulse_filter import PulseFilter
from .slips import SlipWatch, can_watch
from .stray_echoes import surveyed_pulses

_LEAST_SHIFT = 1e-5  # samples; less is the rounding of a time stamp


class Burst(NamedTuple):
    number: int
    position: int  # where its first pulse was sent, or with find_train arrived
    code: np.ndarray
    values: np.ndarray  # (pulses, gates), or (pulses, antennas)
    dropped: Sequence[int]  # its corrupt pulses, whose values are zero
    symptom: Symptom | None  # why the rest should be doubted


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
        self._started = self._restarted = False
        self._survey = Framer(surveyed_pulses(plan) * plan.pri_samples, plan.burst_samples)
        self._subtracts = bool(clutter_memory or background)
        self._slips = SlipWatch(plan)
        hears_itself = self.reference or plan.gate_start == 0
        self._watches_slips = not find_train and hears_itself and can_watch(plan)
        self.slipped = 0  # samples found to be missing; see `push`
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

    def expect_restart(self) -> None:
        """With `find_train`: the train may have started again, or gone on."""
        self._restarted = True
        if self._lock is not None:
            self._lock = None
            self._on_lock(False)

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
        self._survey.restart(self._origin + self._first, self.position)
        self._frames: list[np.ndarray] = []  # of the burst under way
        self._pris: dict[int, np.ndarray] = {}
        zero = self._fraction + delay - self._first
        self._checks = BurstChecks(plan, self._framer.length, zero, self._subtracts)
        self._mark_delay = self._fraction + (cable_delay if self.reference else delay)

    def skip(self, missing: int) -> None:
        """Passes over a gap of known length; a negative one goes back."""
        self._cleaner.expect_turn()
        self._slips.reset()
        if missing < 0:
            self._lay_out(self.position + missing)
        else:
            self._survey.skip(missing)
            if self._framer.skip(missing):
                self._frames = []
        self._searched = []
        if not self._frames:  # no burst is still under way
            self._count_dropped(-(-self._framer.next_frame // self.plan.pulses))

    def _count_dropped(self, next_burst: int) -> None:
        if not self.locked or next_burst <= self._next_burst:
            return
        self._lost += (next_burst - self._next_burst) * self._started
        self._next_burst = next_burst

    def push(self, channels: Sequence[np.ndarray]) -> list[Burst]:
        """Stops early where it learns that samples are missing. `position` then shows how many
        it took, and the caller is to `skip` the number in `slipped`.
        """
        self.slipped = 0
        self._started = self._started or (not self.find_train and self.position >= self._origin)
        if not self.find_train:
            return self._receive_watching(channels)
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

    def _receive_watching(self, channels: Sequence[np.ndarray]) -> list[Burst]:
        bursts: list[Burst] = []
        while len(channels[0]) and not self.slipped:
            start, lost = self.position, self._slips.lost
            count = self._slips.samples_wanted() if lost else len(channels[0])
            bursts += self._receive([channel[:count] for channel in channels])
            taken = self.position - start
            if lost and self._slips.lost:
                ahead = self.position - self._origin - self._mark_delay
                self.slipped = self._slips.search(channels[self._cable][:taken], ahead)
            channels = [channel[taken:] for channel in channels]
        if self.slipped:
            self._lay_out()  # the burst under way began out of step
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
        earliest = self._next_burst * plan.pulses
        self._lock = pulse_train.find(plan, held[self._cable], earliest, self._restarted)
        if self._lock is None:
            self._framer.position = start + needed // 2
            return held[:, needed // 2 :]
        if self._lock.pulse < earliest:
            self.begin_anew()
        self._restarted = False
        self._fraction = self._lock.delay % 1
        self._origin = start + int(self._lock.delay // 1) - self._lock.pulse * plan.pri_samples
        self._lay_out(start)
        self._cleaner.expect_turn()
        self._on_lock(True)
        return held

    def _receive(self, channels: Sequence[np.ndarray]) -> list[Burst]:
        surveyed, pris = self._survey.push(channels[:1])
        self._pris.update(enumerate(pris[0] if pris else (), surveyed))
        bursts = self._gather(*self._framer.push(channels))
        if pris and self._pris:
            # Only the last can belong to a burst under way, and its buffer will be reused.
            last = surveyed + len(pris[0]) - 1
            self._pris = {last: pris[0][-1].copy()} if last >= self._next_burst else {}
        return bursts

    def _gather(self, first: int, frames: list[np.ndarray]) -> list[Burst]:
        pulses = self.plan.pulses
        unused = 0 if self._frames else -first % pulses
        if not frames or len(frames[0]) <= unused:
            return []
        first += unused
        self._frames.append(np.array([channel[unused:] for channel in frames], np.complex64))
        whole, rest = divmod(first % pulses + len(frames[0]) - unused, pulses)
        if not whole:
            return []
        held = np.concatenate(self._frames, axis=1) if self._frames[1:] else self._frames[0]
        self._frames = [held[:, whole * pulses :]] if rest else []
        held = held[:, : whole * pulses].reshape(len(held), whole, pulses, -1)
        with np.errstate(all="ignore"):  # NaN and Inf pass on, and mark the burst invalid
            return self._finish(first // pulses, held)

    def _filtered(self, frames: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """(bursts, pulses, columns): the gates or antennas, and then the cable if there is one."""
        gates, *cable = self._filters
        rows = frames.reshape(len(frames), codes.size, -1)
        readers = [(gates, channel) for channel in rows[: self.antennas]]
        readers += [(window, rows[self._cable]) for window in cable]
        columns = [
            window(channel[:, window.start - self._first :], codes.ravel())
            for window, channel in readers
        ]
        return np.concatenate(columns, axis=1).reshape(*codes.shape, -1)

    def _finish(self, first: int, frames: np.ndarray) -> list[Burst]:
        """`frames` is (channels, bursts, pulses, samples)."""
        plan = self.plan
        codes = plan.codes(first, frames.shape[1])
        values = self._filtered(frames, codes)
        corrupt, symptoms = self._checks(first, frames[: self.antennas], codes, self._pris)
        self._count_dropped(first)
        if self._lock is not None:
            kept = ~corrupt[0] | (symptoms[0] is not None)
            if not self._lock.holds(values[0, kept, -1], codes[0, kept]):
                self._lock = None
                self._on_lock(False)
                return []
        response = self.calibration.response if self.calibration else None
        if self._watches_slips:
            symptoms = self._watch_slips(first, values, codes, corrupt, symptoms)
            values, codes = values[: len(symptoms)], codes[: len(symptoms)]
        self._started, self._next_burst = True, first + len(codes)
        sound = [symptom is None for symptom in symptoms]
        echoes = self._cleaner(values, codes, response, corrupt, sound)
        bursts = []
        for place, ((echo, steady), hit) in enumerate(
            zip(echoes, listed(np.asarray(corrupt.any(axis=1))))
        ):
            if echo is None:
                continue
            symptom = symptoms[place] if steady else Symptom("unsteady")
            dropped = listed(np.flatnonzero(corrupt[place])) if hit else []
            if hit:
                echo[dropped] = 0
            number, start = self._earlier + first + place, (first + place) * plan.burst_samples
            bursts.append(Burst(number, self._origin + start, codes[place], echo, dropped, symptom))
        return bursts

    def _watch_slips(
        self,
        first: int,
        values: np.ndarray,
        codes: np.ndarray,
        corrupt: np.ndarray,
        symptoms: list[Symptom | None],
    ) -> list[Symptom | None]:
        """The symptoms of the bursts up to the one in which the train is lost. The stream is
        wound back to there, so that the search does not depend on how it was cut.
        """
        marks, was_lost = values[..., -1 if self.reference else 0], self._slips.lost
        if self.calibration and not self.reference:
            marks = marks / self.calibration.response[codes]
        moved = self._slips(marks, corrupt)
        if self._slips.lost and (not was_lost or len(moved) < len(codes)):
            last_pulse = (first + len(moved)) * self.plan.pulses - 1
            self._lay_out(self.position + self._framer.samples_until(last_pulse))
        return [Symptom("unsteady") if off else other for off, other in zip(moved, symptoms)]
