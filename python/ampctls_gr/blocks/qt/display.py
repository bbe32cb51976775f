"""A window onto the estimates."""

import json
import time
import warnings
from collections import deque
from typing import Any

import numpy as np
import pmt
from PyQt5 import QtCore, QtWidgets

from ...estimation.spectra import spectrum
from ...foundation import checks
from ...models import AmbiguityWarning, Model
from ...models.description import rebuild
from ..plumbing import keys, messages, pmts
from ..plumbing.base import Block
from .board import Board

_ESTIMATE, _MODEL, _SAMPLES = map(pmt.intern, ("estimate", "model", "samples"))
_CALIBRATION_NEWS = {  # by the event, and a key that it has
    ("calibrated", "loop_delay"): "Calibrated. The loop delay is {loop_delay:.1f} samples.",
    ("calibrated", "phase_spread"): "Calibrated. The channels were steady within "
    "{phase_spread:.2g}° and {gain_spread_db:.2g} dB RMS.",
    ("background", "event"): "The empty scene is measured. Place the reflector, and calibrate.",
    ("calibration_failed", "reason"): "The calibration failed: {reason}",
}


class display(Block):
    """Draws an estimator's `view` port: tones over the FFT, bearings over the beamformer,
    emitters' directions against frequency, or a range-velocity map with trails; and a table of the
    values. A radar with an array also gets a view from above. Error bars are ±1.96 standard errors.

    It keeps only the newest message and draws it on the GUI thread, at most `frame_rate` times per
    second. Radar trails fade over `trail_seconds`. With a calibrator's `status` on the port of that
    name, it says whether the last calibration worked.
    """

    def __init__(
        self,
        title: str = "",
        frame_rate: float = 15.0,
        trail_seconds: float = 3.0,
        parent: Any = None,
    ) -> None:
        super().__init__("display", [], [])
        frame_rate = checks.within("frame_rate", frame_rate, 0.1, 60)
        trail_seconds = checks.within("trail_seconds", trail_seconds, 0, 60)
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("the display needs a QApplication; in Companion, generate a QT GUI")
        self._board = Board(title, trail_seconds, parent)
        self._newest: Any = None
        self._drawn: Any = None
        self._described: tuple[bytes, Model] | None = None
        self._calibrations: deque[tuple[str, bool]] = deque(maxlen=1)
        self.frames = 0
        self._timer = QtCore.QTimer(self._board)
        self._timer.timeout.connect(self.redraw)
        self._timer.start(round(1000 / frame_rate))
        self.message_port_register_in(keys.VIEW)
        self.set_msg_handler(keys.VIEW, self.handle_view)
        self.message_port_register_in(keys.STATUS)
        self.set_msg_handler(keys.STATUS, self.handle_status)

    def qwidget(self) -> Board:
        return self._board

    def handle_view(self, message: Any) -> None:
        self._newest = message

    def handle_status(self, message: Any) -> None:
        try:
            status = pmt.to_python(message)
            text = next(
                wording.format(**status)
                for (event, key), wording in _CALIBRATION_NEWS.items()
                if status["event"] == event and key in status
            )
        except (KeyError, TypeError, ValueError, IndexError, StopIteration):
            return  # other blocks' events
        self._calibrations.append((f"{time.strftime('%X')}  {text}", "reason" not in status))

    def redraw(self) -> None:
        if self._calibrations:
            self._board.show_calibration(*self._calibrations.pop())
        view = self._newest
        if view is self._drawn:
            return
        self._drawn = view
        try:
            self._draw(view)
        except Exception as error:  # PyQt would abort the program
            self._board.show_remark(str(error))
            if self.error is None:
                self.fail(error)

    def _draw(self, view: Any) -> None:
        if not (pmt.is_dict(view) and pmt.dict_has_key(view, _SAMPLES)):
            raise ValueError("connect the display to the estimator's port 'view'")
        found, description, samples = (
            pmt.dict_ref(view, key, pmt.PMT_NIL) for key in (_ESTIMATE, _MODEL, _SAMPLES)
        )
        model = self._model(pmts.to_bytes(description))
        backdrop = spectrum(np.frombuffer(pmts.to_bytes(samples), np.complex64), model)
        self._board.draw(messages.from_message(found), backdrop, model)
        self.frames += 1

    def _model(self, description: bytes) -> Model:
        if self._described is None or self._described[0] != description:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore", AmbiguityWarning
                )  # the estimator's model has warned
                self._described = description, rebuild(json.loads(description))
        return self._described[1]
