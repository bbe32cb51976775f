"""Measures a radar calibration while the flowgraph runs."""

from collections import deque
from pathlib import Path

import numpy as np

from ..foundation.storage import PathLike, check_writable
from ..radar.calibration import Calibrator, RadarCalibration
from ..radar.hop_plan import HopPlan, checked_plan
from ..streaming.timeline import Time
from .plumbing import keys, pmts
from .plumbing.base import Block, Streams
from .pulse_collector import check_rate, place_of, radar_reader


class radar_calibrator(Block):
    """Takes the pulse collector's inputs, and measures the loop delay and each hop's gain and
    phase from a loopback (`distance` 0) or a reflector `distance` metres away.

    It measures at the start if `at_start`, and at the command `calibrate`. For a reflector that
    is weaker than the leakage, send `background` first, with the scene empty. It writes `path`,
    and says so on the port `calibration`, which the collector's `command` port understands.

    bursts: how many to average. max_delay: the longest loop delay to look for, in samples.
    start_time, find_train, reference: as for the collector.
    """

    def __init__(
        self,
        plan: HopPlan,
        path: PathLike,
        distance: float = 0.0,
        bursts: int = 8,
        at_start: bool = True,
        start_time: float | None = None,
        find_train: bool = False,
        reference: bool = False,
        max_delay: int = 4096,
    ) -> None:
        super().__init__("radar_calibrator", [np.complex64] * (2 if reference else 1), [])
        self.plan, self._path = checked_plan(plan), Path(path)
        check_writable(path, overwrite=True)
        self._calibrator = Calibrator(plan, distance, bursts, reference, find_train, max_delay)
        self._start_time = None if start_time is None else Time.of("start_time", start_time)
        self._held: list[np.ndarray] = []
        self._reader = radar_reader(plan, lambda _: self._held.clear())
        self._origin: int | None = None
        self._fraction = 0.0
        self._jobs = deque(["calibrate"] if at_start else [], maxlen=8)
        self.calibration: RadarCalibration | None = None
        self.message_port_register_out(keys.CALIBRATION)
        self.message_port_register_out(keys.STATUS)
        self.accept_commands(
            calibrate=lambda _: self.calibrate(), background=lambda _: self.measure_background()
        )

    def calibrate(self) -> None:
        self._jobs.append("calibrate")

    def measure_background(self) -> None:
        self._jobs.append("background")

    def process(self, inputs: Streams, outputs: Streams) -> int:
        reader, burst = self._reader, self.plan.burst_samples
        for piece in reader.pieces(self, inputs):
            check_rate(self.plan, reader.tagged_rate)
            if reader.at_break:
                self._held.clear()
                self._origin = None
            if self._origin is None:
                self._origin, self._fraction = place_of(self._start_time, reader)
            elapsed, count = reader.position - self._origin, len(piece[0])
            wait = 0 if self._held else max(-elapsed, -elapsed % burst)
            if self._jobs and wait < count:
                self._held.append(np.array([stream[wait:] for stream in piece]))
                held = sum(part.shape[1] for part in self._held)
                if held >= self._calibrator.samples_needed:
                    self._measure((elapsed + count - held) // self.plan.pri_samples)
            reader.advance(self, count)
        return 0

    def _measure(self, first_pulse: int) -> None:
        samples = np.concatenate(self._held, axis=1)[:, : self._calibrator.samples_needed]
        self._held.clear()
        shift = self._fraction - self._reader.timeline.slip
        try:
            if self._jobs.popleft() == "background":
                self._calibrator.measure_background(samples, first_pulse, shift)
                self.logger.info("measured the empty scene")
                return self.report("background")
            self.calibration = self._calibrator.measure(samples, first_pulse, shift)
            self.calibration.save(self._path)
        except ValueError as error:
            self.logger.error(f"calibration failed: {error}")
            return self.report("calibration_failed", reason=str(error))
        delay = self.calibration.loop_delay
        self.logger.info(f"wrote {self._path}; the loop delay is {delay:.1f} samples")
        self.message_port_pub(keys.CALIBRATION, pmts.dictionary(calibration=str(self._path)))
        return self.report("calibrated", loop_delay=delay)
