"""The display's widget: a plot, a table and a line of status."""

from typing import Any, cast

from PyQt5 import QtCore, QtGui, QtWidgets

from ...estimation.diagnostics import diagnostics_of
from ...estimation.results import detail_text, thd_text, with_error
from ...estimation.spectra import Spectrum
from ...foundation.colours import track_colour
from ...models import Model
from ...models.fields import SHOWN_DETAILS, Field
from ...recordings.result_logs import Record
from .history import HistoryPlot
from .plots import BearingPlot, EmitterPlot, MapPlot, OverheadPlot, Plot, TonePlot

_PLOTS: dict[str, type[Plot]] = {
    "angle": BearingPlot,
    "azimuth": BearingPlot,
    "range": MapPlot,
    "emitters": EmitterPlot,
}
_ROW_HEIGHT, _LEAST_WIDTH, _PANEL_WIDTH = 22, 620, 280
_REMARK_LINES, _EQUAL_COLUMNS = 4, 4


class Board(QtWidgets.QWidget):
    def __init__(self, title: str, trail_seconds: float, parent: Any) -> None:
        super().__init__(parent)
        self._title, self._trail_seconds = title, trail_seconds
        self._quantity = ""
        self.plot = Plot(title, trail_seconds)
        self.history = HistoryPlot("", trail_seconds)
        self.history.hide()
        self.overhead = OverheadPlot("From above", trail_seconds)
        self.overhead.hide()
        table = cast(Any, QtWidgets.QTableWidget())  # some Qt stubs let its headers be None
        self.table = table
        table.setEditTriggers(QtWidgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.table.setFixedHeight(_ROW_HEIGHT * (Plot.rows_shown + 1) + 8)
        self.remark = QtWidgets.QLabel("Waiting for estimates")
        self.remark.setWordWrap(True)
        self.remark.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        # A fixed height keeps the plot from jumping as diagnostics come and go.
        self.remark.setFixedHeight(_REMARK_LINES * self.remark.fontMetrics().lineSpacing())
        self.calibration = QtWidgets.QLabel()
        self.calibration.setWordWrap(True)
        self.calibration.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.calibration.hide()
        column, self._plots = QtWidgets.QVBoxLayout(self), QtWidgets.QHBoxLayout()
        column.addWidget(self.calibration)
        column.addLayout(self._plots, 1)
        for widget in self.plot, self.overhead, self.history:
            self._plots.addWidget(widget, 1)
        for widget in self.table, self.remark:
            column.addWidget(widget)
        self.setMinimumSize(_LEAST_WIDTH, 540)

    def showEvent(self, event: Any) -> None:
        QtCore.QTimer.singleShot(0, self._make_room)

    def _make_room(self) -> None:
        """Companion's windows open small and scroll, which would hide the table."""
        window: Any = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if area is not None and area.isAncestorOf(self):
            lacking = area.widget().minimumSizeHint() - area.viewport().size()
            wanted = window.size() + lacking.expandedTo(QtCore.QSize(0, 0))
            window.resize(wanted.boundedTo(window.screen().availableSize()))

    def show_remark(self, text: str) -> None:
        self.remark.setText(text)

    def show_calibration(self, text: str, worked: bool) -> None:
        ground = "#d9f0e3" if worked else "#fbdcc8"
        self.calibration.setStyleSheet(f"background: {ground}; color: black; padding: 4px")
        self.calibration.setText(text)
        self.calibration.show()

    def draw(self, found: Record, backdrop: Spectrum, model: Model) -> None:
        quantity = model.picture
        if quantity != self._quantity:
            plot = _PLOTS.get(quantity, TonePlot)(self._title, self._trail_seconds)
            self._plots.replaceWidget(self.plot, plot)
            self.plot.setParent(None)
            self._quantity, self.plot = quantity, plot
            self.table.setFixedHeight(_ROW_HEIGHT * (plot.rows_shown + 1) + 8)
        self.plot.draw(found, backdrop)
        sees_direction = quantity == "range" and bool(found.keys() & {"angle", "azimuth"})
        self._show_panel(self.overhead, sees_direction)
        if sees_direction:
            self.overhead.draw(found, backdrop)
        if "track" in found:
            self._draw_tracks(found)
        details = [field for field in SHOWN_DETAILS if field.name in found]
        self._fill_table(found, model.shown_units, details)
        state = f"{found['count']} found, noise power {found['noise_power']:.3g}"
        lines = [f"Snapshot {found['index']}: {state if found['valid'] else 'NaN or Inf'}"]
        lines += [f"{flagged.name}: {flagged.remedy}" for flagged in diagnostics_of(found)]
        self.show_remark("\n".join(lines))

    def _show_panel(self, panel: Plot, shown: bool) -> None:
        if panel.isHidden() == shown:
            panel.setVisible(shown)
            beside = sum(not other.isHidden() for other in (self.overhead, self.history))
            self.setMinimumWidth(_LEAST_WIDTH + _PANEL_WIDTH * beside)
            QtCore.QTimer.singleShot(0, self._make_room)

    def _draw_tracks(self, found: Record) -> None:
        self._show_panel(self.history, True)
        self.history.add(found)
        if found["count"]:
            colours = [track_colour(number) for number in found["track"]]
            self.plot.markers.setBrush(colours)
            if not self.overhead.isHidden():
                self.overhead.markers.setBrush(colours)

    def _fill_table(self, found: Record, units: dict[str, str], details: list[Field]) -> None:
        titles = [
            *(f"{name.capitalize()}, {unit}" for name, unit in units.items()),
            "Magnitude",
            "SNR, dB",
            *["Width, Hz"] * ("bandwidth" in found),
            *(f"{field.name.capitalize()}, {field.unit}" for field in details),
        ]
        titles += ["Order", "THD, %"] * ("order" in found)
        titles += ["Track"] * ("track" in found)
        self.table.setColumnCount(len(titles))
        self.table.setHorizontalHeaderLabels(titles)
        # A value with its error can need more than an equal share of the width.
        header, modes = self.table.horizontalHeader(), QtWidgets.QHeaderView.ResizeMode
        for column in range(len(titles)):
            fitted = column < len(units) and len(titles) > _EQUAL_COLUMNS
            header.setSectionResizeMode(column, modes.ResizeToContents if fitted else modes.Stretch)
        self.table.setRowCount(found["count"])
        for k in range(found["count"]):
            cells = [with_error(found[name][k], found[f"{name}_std"][k]) for name in units]
            cells += [f"{found['magnitude'][k]:.3g}", f"{found['snr_db'][k]:.1f}"]
            cells += [f"{found[name][k]:.0f}" for name in found.keys() & {"bandwidth"}]
            cells += [detail_text(found, field, k) for field in details]
            if "order" in found:
                cells += [str(found["order"][k] or ""), thd_text(found["thd"][k])]
            number = found["track"][k] if "track" in found else None
            cells += [] if number is None else [str(number) if number >= 0 else ""]
            for column, text in enumerate(cells):
                item = QtWidgets.QTableWidgetItem(text)
                if number is not None and column == len(cells) - 1:
                    item.setForeground(QtGui.QColor(track_colour(number)))
                item.setTextAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
                self.table.setItem(k, column, item)
