"""Evens out the channels of an antenna array."""

from pathlib import Path

import numpy as np
from gnuradio import gr

from ..estimation.array_calibration import ArrayCalibration, geometry_of, unsteadiness
from ..foundation import checks
from ..foundation.storage import PathLike
from ..models import Model
from .plumbing import keys
from .plumbing.base import Block, Streams


class array_calibrator(Block):
    """One stream per antenna in and out, each divided by its channel's gain and phase.

    The command `calibrate`, or `at_start`, measures those over the next `samples` samples. The
    port `status` then says how steady they were, which is a lower limit for `channel_error`.

    path: a calibration to start with, if the file exists: ours, or either of gr-doa's. A new one
        is written there; beside a gr-doa file, with .json added to the name.
    direction: where the one source is, as {"angle": 20} or {"azimuth": 90, "elevation": 0}.
        None for a splitter that feeds all channels alike.
    """

    def __init__(
        self,
        array: Model,
        path: PathLike | None = None,
        direction: dict[str, float] | None = None,
        samples: int = 4096,
        at_start: bool = False,
    ) -> None:
        streams = [np.complex64] * geometry_of(array)["elements"]
        super().__init__("array_calibrator", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._array, self._path = array, Path(path) if path else None
        self._direction = dict(direction or {})
        if self._direction:
            array.positions_of(**self._direction)
        self._samples = checks.whole("samples", samples, array.length, checks.MAX_LENGTH)
        self.calibration: ArrayCalibration | None = None
        if self._path and self._path.exists():
            self.calibration = ArrayCalibration.load(self._path, array)
            if not ArrayCalibration.is_ours(self._path):
                self._path = self._path.with_name(f"{self._path.name}.json")
        elif self._path and not at_start:
            self.logger.warn(f"{self._path} does not exist yet; the array is not calibrated")
        self._is_asked = bool(at_start)
        self._held: list[np.ndarray] = []
        self._still_needed = 0
        self.message_port_register_out(keys.STATUS)
        self.accept_commands(calibrate=lambda _: self.calibrate())

    def calibrate(self) -> None:
        self._is_asked = True

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self._is_asked:
            self._is_asked, self._held, self._still_needed = False, [], self._samples
        count = min(len(stream) for stream in (*inputs, *outputs))
        count = min(count, self._still_needed or count)
        gains = self.calibration.gains if self.calibration else np.ones(len(inputs))
        with np.errstate(invalid="ignore", over="ignore"):
            for stream, output, gain in zip(inputs, outputs, gains):
                np.multiply(stream[:count], np.complex64(1 / gain), out=output[:count])
        if self._still_needed:
            self._held.append(np.array([stream[:count] for stream in inputs]))
            self._still_needed -= count
            if not self._still_needed:
                self._measure()
        self.consume_each(count)
        return count

    def _measure(self) -> None:
        samples, self._held = np.concatenate(self._held, axis=1).astype(complex), []
        try:
            with np.errstate(invalid="ignore"):
                covariance = samples @ samples.conj().T
            self.calibration = ArrayCalibration.from_covariance(
                covariance, self._array, **self._direction
            )
            phase, gain = unsteadiness(samples, self._array)
            if self._path:
                self.calibration.save(self._path)
        except ValueError as error:
            self.logger.error(f"calibration failed: {error}")
            return self.report("calibration_failed", reason=str(error))
        steady = f"calibrated; the channels were steady within {phase:.2g}° and {gain:.2g} dB RMS"
        self.logger.info(steady + (f"; wrote {self._path}" if self._path else ""))
        return self.report("calibrated", phase_spread=phase, gain_spread_db=gain)
