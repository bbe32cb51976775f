"""Received radar samples to bursts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..foundation import checks, storage
from ..radar.burst_checks import Symptom
from ..radar.calibration import RadarCalibration
from ..radar.clutter import Background
from ..radar.hop_plan import HopPlan, checked_plan
from ..radar.receiver import Burst, PulseReceiver, checked_antennas
from ..streaming.timeline import Time
from .hopped_pulse_source import hopped_pulse_source, receive_tuners, sources_for
from .plumbing import keys, pmts, subscribers, usrps
from .plumbing.base import QueueingBlock, Streams, vector_buffer, vector_type
from .plumbing.stream_reader import StreamReader
from .plumbing.uhd_tags import UhdSchedule

_RATE_TOLERANCE = 1e-5  # ranges scale with the rate, here by a centimetre per kilometre
_SECONDS_PER_REPORT = 5  # of the stream, for each symptom
_ADVICE = {
    "outside_gate": (
        "an echo lies outside the gates, about {:.0f} samples after range 0; set loop_delay or a "
        "calibration, add gates for a far target, or set find_train if samples get lost"
    ),
    "clipping": "the receiver clips at {:.3g}; lower its gain, or the plan's amplitude",
    "corrupt_pulses": "{:.0f} corrupt pulses of a burst were left out; try another center_freq",
    "interference": "{:.0f} pulses of a burst are corrupt, too many; try another center_freq",
    "unsteady": (
        "the leakage or reference jumped, as when samples are lost or the gain changes; "
        "turn AGC off, and set max_latency on the estimator or lower the sample_rate"
    ),
}


class pulse_collector(QueueingBlock):
    """Filters each pulse to one value per gate, and gives one vector per burst, pulse after pulse,
    tagged with its `hop_code`. By default the first sample starts pulse 0; `rx_time` tags keep it
    in step from there, and a gap drops only the bursts it touches.

    start_time: the radio's time of pulse 0, as given to the source.
    find_train: for radios without timed transmission; finds the pulses by their leakage, or by
        the reference. Ranges then count from that path.
    reference: a last input hears the transmitter by cable, and each pulse is divided by it.
    calibration: a file from the radar calibrator. Without one, `loop_delay` is in samples.
    clutter_memory: subtracts the mean of about so many earlier bursts, hop by hop.
    background: a file of clutter to subtract, which the command `save_background` writes.
    commands_ahead: for a plan that retunes, how many pulses ahead the port `rx_command` tunes the
        receiver. A USRP that also transmits the train needs no such link, and is spared its
        commands: the source tunes both its halves.
    separate_radios: says that the receiver is another device, so the source's tags stay as they
        are. Otherwise they leave the receiver to a connected `rx_command`.
    antennas: one input for each; the vector is then (pulses, antennas). They share one calibration,
        and the train is sought in the first.

    Corrupt pulses are left out. A burst that has any, or that should be doubted, gets the tag
    `pulse_checks`, which the estimator follows.

    The port `status` reports gaps, unsent bursts and lock, as do `gaps`, `dropped` and `locked`.
    It also names what makes bursts doubtful, with the cure, as does the log.
    """

    tells_total = True

    def __init__(
        self,
        plan: HopPlan,
        start_time: float | None = None,
        find_train: bool = False,
        reference: bool = False,
        calibration: storage.PathLike | RadarCalibration | None = None,
        loop_delay: float = 0.0,
        clutter_memory: int = 0,
        background: storage.PathLike | Background | None = None,
        commands_ahead: int = 8,
        separate_radios: bool = False,
        antennas: int = 1,
    ) -> None:
        self.plan = checked_plan(plan)
        antennas = checked_antennas(antennas, plan)
        name = "pulses × antennas" if antennas > 1 else "pulses × gates"
        size = checks.whole(name, plan.pulses * plan.gates * antennas, 2, checks.MAX_LENGTH)
        inputs = [np.complex64] * (antennas + bool(reference))
        super().__init__("pulse_collector", inputs, [vector_type(size)])
        if find_train and start_time is not None:
            raise ValueError("start_time must be None with find_train")
        self._start_time = None if start_time is None else Time.of("start_time", start_time)
        self._schedule = None
        if self._start_time and self._start_time.plus(-plan.settling).seconds >= 0:
            self._schedule = UhdSchedule(plan, self._start_time)
        self._separate_radios = bool(separate_radios)
        self._tunes = self._relieves_source = False
        self._commands_ahead = checks.whole("commands_ahead", commands_ahead, 1, 1024)
        if not isinstance(background, Background):
            background = Background.load(background) if background else None
        self._receiver = PulseReceiver(
            plan,
            _loaded(calibration),
            loop_delay,
            reference,
            find_train,
            clutter_memory,
            background,
            self._report_lock,
            antennas,
        )
        self._stored = {
            "clutter_memory": int(clutter_memory),
            "background": background and background.content(),
        } | ({"antennas": antennas} if antennas > 1 else {})
        self._reader = radar_reader(plan, self._pass_gap)
        self._awaits_time = self._start_time is not None
        self._fraction = 0.0
        self._next_command = 0
        self._next_reports: dict[str, int] = {}
        self._tagged_freq: float | None = None
        self._next_calibration: list[RadarCalibration | None] = []
        self.message_port_register_out(keys.STATUS)
        self.message_port_register_out(keys.RX_COMMAND)
        self.accept_commands(
            calibration=self.set_calibration,
            save_background=self.save_background,
            forget_clutter=lambda _: self.forget_clutter(),
        )
        self.ask_for_long_inputs(4)  # its checks cost more for each call than for each burst
        self.set_min_output_buffer(0, vector_buffer(size))
        receive_tuners.add(self)

    @property
    def gaps(self) -> int:
        return self._reader.gaps

    @property
    def dropped(self) -> int:
        return self._receiver.dropped

    @property
    def locked(self) -> bool:
        return self._receiver.locked

    def set_calibration(self, calibration: storage.PathLike | RadarCalibration | None) -> None:
        """Takes effect with the next whole burst."""
        receiver, loaded = self._receiver, _loaded(calibration)
        if loaded is not None:
            loaded.check(self.plan, receiver.reference, receiver.find_train)
        self._next_calibration.append(loaded)

    def save_background(self, path: storage.PathLike) -> None:
        self._receiver.background().save(path)

    def forget_clutter(self) -> None:
        if self._receiver.clutter:
            self._receiver.clutter.forget()

    def settings(self) -> dict[str, Any]:
        receiver = self._receiver
        return self._stored | {
            "start_time": self._start_time and list(self._start_time),
            "find_train": receiver.find_train,
            "reference": receiver.reference,
            "calibration": receiver.calibration and receiver.calibration.content(),
            "loop_delay": 0.0 if receiver.calibration else receiver.loop_delay,
        }

    def relieves(self, source: hopped_pulse_source) -> bool:
        if self._separate_radios or not self._schedule or source not in sources_for(self._schedule):
            return False
        # The source may be at work before this block has started, or while it does.
        early = (
            not self.running and self.has_subscribers(keys.RX_COMMAND) and not self._own_radios()
        )
        return self._relieves_source if self.running else early

    def _own_radios(self) -> list[Any]:
        """The subscriptions to `rx_command` of a USRP whose sink gets our source's tunes."""
        if self._separate_radios or not (self._schedule and sources_for(self._schedule)):
            return []
        listed = subscribers.subscriptions(self, keys.RX_COMMAND)
        return [pair for pair in listed if usrps.also_transmits(str(pmt.car(pair)))]

    def start(self) -> bool:
        # One device has one queue of timed commands, which two blocks would fill out of order.
        own = self._own_radios() if self.plan.retune else []
        self._tunes = self.plan.retune and self.has_subscribers(keys.RX_COMMAND)
        self._relieves_source = self._tunes and not own
        super().start()
        for subscription in own:
            self.message_port_unsub(keys.RX_COMMAND, subscription)
        self._command_receiver(0)
        return True

    def refill(self, inputs: Streams) -> bool:
        reader, receiver = self._reader, self._receiver
        while self._next_calibration:
            receiver.set_calibration(self._next_calibration.pop(0))
            self.forget_clutter()
        unsent = receiver.unsent
        for piece in reader.pieces(self, inputs):
            self._follow_rate(reader.tagged_rate)
            if reader.at_break:
                self._pass_break()
            if self._awaits_time:
                origin, self._fraction = place_of(self._start_time, reader)
                receiver.align(origin)
                self._awaits_time = False
                self._next_command = max(self._next_command, receiver.next_pulse + 1)
            receiver.shift(self._fraction - reader.timeline.slip)
            self._receive(piece)
            self._command_receiver(max(receiver.next_pulse, 0))
        if receiver.unsent > unsent:
            self.report("unsent", unsent=receiver.unsent, dropped=self.dropped)
            self.warn_now_and_then(f"{receiver.unsent} bursts dropped so far for missing pulses")
        return True

    def _receive(self, piece: Streams) -> None:
        reader, receiver = self._reader, self._receiver
        while len(piece[0]):
            start = receiver.position
            self._enqueue_bursts(receiver.push(piece))
            taken = receiver.position - start if receiver.slipped else len(piece[0])
            reader.advance(self, taken)
            if receiver.slipped:
                reader.pass_unstamped_gap(receiver.slipped)
            piece = [stream[taken:] for stream in piece]

    def _follow_rate(self, rate: float | None) -> None:
        check_rate(self.plan, rate)
        if rate and self._schedule and rate != self._schedule.rate:
            for schedule in self._schedule, *(s.schedule for s in sources_for(self._schedule)):
                assert schedule is not None
                schedule.rate = rate

    def _enqueue_bursts(self, bursts: list[Burst]) -> None:
        if not bursts:
            return
        reader, tags = self._reader, []
        # A retuning receiver's rx_freq is that of some hop.
        if not self.plan.retune and reader.center_freq != self._tagged_freq:
            self._tagged_freq = reader.center_freq
            tags.append((0, keys.RX_FREQ, pmt.from_double(reader.center_freq)))
        for place, burst in enumerate(bursts):
            stamp = pmts.burst_stamp(
                burst.number,
                reader.offset_of(burst.position),
                reader.timeline.elapsed_at(burst.position) or 0.0,
                reader.timeline.time_at(burst.position),
                reader.recorded,
            )
            code = pmt.init_s32vector(len(burst.code), burst.code.tolist())
            tags += [(place, keys.HOP_CODE, code), (place, keys.SNAPSHOT, stamp)]
            if burst.dropped or burst.symptom:
                dropped = pmt.init_s32vector(len(burst.dropped), burst.dropped)
                verdict = pmts.dictionary(dropped=dropped, doubtful=burst.symptom is not None)
                tags.append((place, keys.PULSE_CHECKS, verdict))
                self._tell(burst.symptom or Symptom("corrupt_pulses", len(burst.dropped)), burst)
        self.enqueue(np.array([[burst.values.ravel() for burst in bursts]], np.complex64), tags)

    def _tell(self, symptom: Symptom, burst: Burst) -> None:
        if burst.number < self._next_reports.get(symptom.name, 0):
            return
        pause = math.ceil(_SECONDS_PER_REPORT / (self.plan.pulses * self.plan.pri))
        self._next_reports[symptom.name] = burst.number + pause
        advice = _ADVICE[symptom.name].format(symptom.value)
        self.report(symptom.name, index=burst.number, value=float(symptom.value), advice=advice)
        self.logger.warn(advice)

    def _command_receiver(self, pulse_now: int) -> None:
        due = range(self._next_command, pulse_now + self._commands_ahead)
        if not (self._tunes and self._schedule and due):
            return
        if due.start < pulse_now:
            self.warn_now_and_then("retune commands are late; raise commands_ahead or the PRI")
        for pulse in due:
            self.message_port_pub(keys.RX_COMMAND, self._schedule.tune(pulse, "RX"))
        self.message_port_pub(keys.RX_COMMAND, pmts.end_of_timed_commands())
        self._next_command = due.stop

    def _pass_gap(self, missing: int) -> None:
        self._receiver.skip(missing)
        self._next_command = max(self._next_command, self._receiver.next_pulse + 1)
        self.report("gap", missing=missing, gaps=self.gaps, dropped=self.dropped)
        self.warn_now_and_then(f"{self.dropped} bursts dropped in {self.gaps} gaps so far")

    def _pass_break(self) -> None:
        self._pass_gap(0)
        if self._receiver.find_train:
            self._receiver.expect_restart()
        else:
            self._receiver.begin_anew()
            self._awaits_time, self._next_command = True, 0
            if self._start_time is None:
                self.logger.warn(
                    "the flowgraph was restarted without a time stamp, so the next sample is taken "
                    "to start pulse 0, as our own source's does; any other needs find_train"
                )

    def _report_lock(self, locked: bool) -> None:
        self.report("lock", locked=locked)
        if not locked:
            self.warn_now_and_then("lost the pulse train; searching")


def _loaded(calibration: storage.PathLike | RadarCalibration | None) -> RadarCalibration | None:
    if isinstance(calibration, RadarCalibration):
        return calibration
    return RadarCalibration.load(calibration) if calibration else None


def radar_reader(plan: HopPlan, on_gap: Callable[[int], None]) -> StreamReader:
    """Keeps time at the plan's rate until the radio reports its own."""
    reader = StreamReader(None, on_gap, takes_back=True)
    reader.timeline.sample_rate = plan.sample_rate
    return reader


def check_rate(plan: HopPlan, tagged_rate: float | None) -> None:
    if tagged_rate and not math.isclose(tagged_rate, plan.sample_rate, rel_tol=_RATE_TOLERANCE):
        raise ValueError(
            f"the stream's rx_rate is {tagged_rate:.9g} Hz, but the plan's sample_rate is "
            f"{plan.sample_rate:.9g} Hz; give the plan the rate that the radio reports"
        )


def position_of(start_time: Time | None, reader: StreamReader) -> int:
    """The sample nearest to the sending of pulse 0."""
    return place_of(start_time, reader)[0]


def place_of(start_time: Time | None, reader: StreamReader) -> tuple[int, float]:
    """That sample, and the fraction beyond it: a radio starts to receive on any clock tick."""
    if start_time is None:
        return reader.position, reader.timeline.slip
    if reader.now is None or reader.timeline.sample_rate is None:
        raise ValueError("start_time needs an rx_time tag on the first sample; try find_train")
    ahead = start_time.since(reader.now) * reader.timeline.sample_rate
    return reader.position + round(ahead), ahead - round(ahead) + reader.timeline.slip
