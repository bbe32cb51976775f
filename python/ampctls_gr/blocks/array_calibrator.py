"""Evens out the channels of an antenna array."""

from pathlib import Path

import numpy as np
import pmt

from ..estimation.array_calibration import ArrayCalibration, geometry_of
from ..estimation.calibration.corrector import Corrector
from ..estimation.calibration.measuring import measure
from ..foundation import checks
from ..foundation.storage import PathLike
from ..models import Model
from .plumbing import keys, pmts
from .plumbing.base import QueueingBlock, Streams
from .plumbing.stream_reader import StreamReader


class array_calibrator(QueueingBlock):
    """One stream per antenna in and out, without the channels' gains, phases, delays and coupling.

    The command `calibrate`, or `at_start`, measures all but the coupling over the next `samples`
    samples, which must be four times the longest delay. The port `status` then says how steady
    the channels were, which is a lower limit for `channel_error`.

    As many samples come out as go in. With delays they come out late, and tags move with them.
    The first few of a stream, and those after a gap, are then a copy of the ones that follow.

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
        start = self.calibration or ArrayCalibration({}, np.ones(array.length))
        self._corrector = start.corrector()
        self._reader = StreamReader(None, self._note_gap)
        self._is_at_start, self._is_retimed = True, False
        self._heard: list[np.ndarray] = []
        self._still_needed = 0
        self.message_port_register_out(keys.STATUS)
        self.accept_commands(calibrate=lambda _: self.calibrate())

    def calibrate(self) -> None:
        self._is_asked = True

    def refill(self, inputs: Streams) -> bool:
        if self._is_asked:
            self._is_asked, self._heard, self._still_needed = False, [], self._samples
        queued, reader = self.items_queued, self._reader
        piece = np.array(next(reader.pieces(self, inputs)))[:, : self._still_needed or None]
        if self._is_at_start or reader.at_break:
            self._is_at_start = True
            self.enqueue(self._corrector.restart())
        place = self.nitems_written(0) + self.items_queued - queued + self._corrector.held
        self._pass_tags(place, piece.shape[1])
        self.enqueue(self._corrector.push(piece))
        reader.advance(self, piece.shape[1])
        self._is_at_start = self._is_retimed = False
        if self._still_needed:
            self._heard.append(piece)
            self._still_needed -= piece.shape[1]
            if not self._still_needed:
                self._measure()
        return True

    def _note_gap(self, missing: int) -> None:
        self._is_at_start = True

    def _pass_tags(self, place: int, count: int) -> None:
        """Tags move with channel 0's samples. Those that open a stream stay at its start."""
        latency, first = self._corrector.latency, self.nitems_read(0)
        for port in range(self._array.length):
            tags = [
                (tag.offset - first, tag.key, tag.value, tag.srcid)
                for tag in self.get_tags_in_window(port, 0, count)
            ]
            if self._is_retimed:
                tags.append((0, keys.RESTARTED, pmt.PMT_T, pmt.PMT_F))
                if now := self._reader.now:
                    tags.append((0, keys.RX_TIME, pmts.from_time(now), pmt.PMT_F))
            for at, key, value, source in tags:
                stays = self._is_at_start and not at
                if stays and latency and pmt.eq(key, keys.RX_TIME):
                    rate = self._reader.timeline.sample_rate
                    earlier = pmts.to_time(value).plus(-latency / rate) if rate else None
                    stays = earlier is not None and earlier.seconds >= 0
                    value = pmts.from_time(earlier) if earlier and stays else value
                self.add_item_tag(port, place + (0 if stays else at + latency), key, value, source)

    def _measure(self) -> None:
        samples, self._heard = np.concatenate(self._heard, axis=1), []
        try:
            self.calibration, phase, gain = measure([samples], self._array, self._direction)
            self._use(self.calibration.corrector())
            if self._path:
                self.calibration.save(self._path)
        except ValueError as error:
            self.logger.error(f"calibration failed: {error}")
            return self.report("calibration_failed", reason=str(error))
        steady = f"calibrated; the channels were steady within {phase:.2g}° and {gain:.2g} dB RMS"
        self.logger.info(steady + (f"; wrote {self._path}" if self._path else ""))
        return self.report("calibrated", phase_spread=phase, gain_spread_db=gain)

    def _use(self, corrector: Corrector) -> None:
        self.enqueue(self._corrector.restart())
        # With delays, the output jumps in time here, and what follows must be told.
        self._is_retimed = bool(corrector.memory or self._corrector.memory)
        self._corrector, self._is_at_start = corrector, True
