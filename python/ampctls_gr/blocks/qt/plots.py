"""The display's pictures."""

import time
from collections import deque
from typing import Any

import numpy as np
from PyQt5 import QtCore  # before pyqtgraph, which then takes the same Qt as GNU Radio

# isort: split
import pyqtgraph as pg

from ...estimation.spectra import Spectrum
from ...models.description import unit_of
from ...recordings.result_logs import Record

_ESTIMATE, _BACKDROP, _INK, _FAINT = (213, 94, 0), (0, 114, 178), "#333333", "#cccccc"
_PATTERN_DB, _MAP_DB, _SPECTRUM_DB = 30, 15, 70
_SIGMAS = 1.96


class Plot(pg.PlotWidget):
    rows_shown = 4  # of the table under it

    def __init__(self, title: str, trail_seconds: float) -> None:
        super().__init__(background="w")
        self.setAntialiasing(True)
        self.canvas = self.getPlotItem()
        self.canvas.setTitle(title or None, color=_INK)
        for side in ("left", "bottom"):
            self.canvas.getAxis(side).setPen(_INK)
            self.canvas.getAxis(side).setTextPen(_INK)
        self.trail_seconds = trail_seconds
        self.markers = pg.ScatterPlotItem(size=9, brush=_ESTIMATE, pen="w")
        self.markers.setZValue(10)
        self.canvas.addItem(self.markers)
        self._frame: Any = None
        self._own_ranges: dict[tuple[Any, int], tuple[float, float]] = {}
        self.canvas.autoBtn.clicked.connect(self.forget_zoom)
        self.build()

    def build(self) -> None:
        """Adds the plot's own items."""

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        raise NotImplementedError

    def frame_changed(self, *frame: Any) -> bool:
        changed, self._frame = frame != self._frame, frame
        return changed

    def show_range(self, panel: Any, axis: int, low: float, high: float) -> None:
        """Sets the range of x (0) or y (1), unless the user has chosen another."""
        own, shown = self._own_ranges.get((panel, axis)), panel.viewRange()[axis]
        is_zoomed = own and np.abs(np.subtract(shown, own)).max() > 1e-6 * (own[1] - own[0])
        if is_zoomed and (axis or (shown[0] < high and low < shown[1])):
            return
        self._own_ranges[panel, axis] = low, high
        (panel.setYRange if axis else panel.setXRange)(low, high, padding=0)

    def forget_zoom(self) -> None:
        self._own_ranges.clear()
        self._frame, self._top = None, np.inf

    def add_bars(self) -> Any:
        bars = pg.ErrorBarItem(x=np.zeros(0), y=np.zeros(0), pen=pg.mkPen(_ESTIMATE, width=2))
        self.canvas.addItem(bars, ignoreBounds=True)
        return bars


def _levels(found: Record) -> np.ndarray:
    return 20 * np.log10(np.maximum(found["magnitude"], 1e-30))


def _bar(found: Record, name: str, most: float) -> np.ndarray:
    return np.minimum(2 * _SIGMAS * found[f"{name}_std"], most)


class TonePlot(Plot):
    def build(self) -> None:
        self.canvas.addLegend(offset=(-10, 10), labelTextColor=_INK)
        self.canvas.showGrid(x=True, y=True, alpha=0.15)
        self.canvas.setLabel("left", "Magnitude (dB)")
        self._curve = self.canvas.plot(pen=_BACKDROP, name="FFT")
        self._curve.setDownsampling(auto=True, method="peak")
        self._stems = self.canvas.plot(
            pen=pg.mkPen(_ESTIMATE, width=2), connect="pairs", name="Estimates"
        )
        self._bars, self._top = self.add_bars(), np.inf

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        ((quantity, hertz),), levels = backdrop.axes.items(), _levels(found)
        width = hertz[-1] - hertz[0]
        # Far from 0 Hz the ticks would have no digits left to differ in.
        origin = (
            round(hertz[len(hertz) // 2], -int(np.log10(width)) + 1) if hertz[0] > 3 * width else 0
        )
        if self.frame_changed(hertz[0], hertz[-1]):
            name = f"Offset from {origin / 1e6:.10g} MHz" if origin else quantity.capitalize()
            self.canvas.setLabel("bottom", name, units=unit_of(quantity))
            self.show_range(self.canvas, 0, hertz[0] - origin, hertz[-1] - origin)
        top = max([backdrop.decibels.max(), *levels])
        if not self._top - 25 < top < self._top:
            self._top = 5 * np.ceil(top / 5) + 5
            self.show_range(self.canvas, 1, self._top - _SPECTRUM_DB, self._top)
        places = found[quantity] - origin
        self._curve.setData(hertz - origin, backdrop.decibels)
        self._stems.setData(
            places.repeat(2), np.column_stack([0 * levels + top - 300, levels]).ravel()
        )
        self._bars.setData(x=places, y=levels, width=_bar(found, quantity, width), beam=2)
        self.markers.setData(places, levels)


class EmitterPlot(Plot):
    """Direction against frequency, under the spectrum. A bar spans an emitter's bandwidth."""

    rows_shown = 7

    def build(self) -> None:
        self.canvas.showGrid(x=True, y=True, alpha=0.15)
        self._above = pg.PlotItem(enableMenu=False)
        self._above.setXLink(self.canvas)
        self._above.autoBtn.clicked.connect(self.forget_zoom)
        self._above.setLabel("left", "dB", color=_INK)
        self._above.hideAxis("bottom")
        self._curve = self._above.plot(pen=_BACKDROP)
        both = pg.GraphicsLayout()
        self.setCentralItem(both)
        for row, (panel, share) in enumerate([(self._above, 2), (self.canvas, 3)]):
            both.addItem(panel, row, 0)
            both.layout.setRowStretchFactor(row, share)
            panel.getAxis("left").setWidth(60)
            panel.getAxis("left").setTextPen(_INK)
        self._above.setTitle(self.canvas.titleLabel.text or None, color=_INK)
        self.canvas.setTitle(None)
        self._bars, self._top = self.add_bars(), np.inf

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        hertz = backdrop.axes["frequency"]
        name = next(name for name in ("bearing", "azimuth", "angle") if name in found)
        origin = hertz[len(hertz) // 2]
        if self.frame_changed(hertz[0], hertz[-1], name):
            label = f"Offset from {origin / 1e6:.10g} MHz" if origin else "Frequency"
            self.canvas.setLabel("bottom", label, units="Hz")
            self.canvas.setLabel("left", f"{name.capitalize()} (°)")
            self.show_range(self.canvas, 0, hertz[0] - origin, hertz[-1] - origin)
            self.show_range(self.canvas, 1, *((-95, 95) if name == "angle" else (-10, 370)))
            self.canvas.getAxis("left").setTickSpacing(90, 30)
        top = backdrop.decibels.max()
        if not self._top - 25 < top < self._top:
            self._top = 5 * np.ceil(top / 5) + 5
            floor = max(np.median(backdrop.decibels) - 5, self._top - _SPECTRUM_DB)
            self.show_range(self._above, 1, floor, self._top)
        self._curve.setData(hertz - origin, backdrop.decibels)
        places = found["frequency"] - origin, found[name]
        bars = {"width": found["bandwidth"], "height": _bar(found, name, 360)}
        self._bars.setData(x=places[0], y=places[1], **bars)
        self.markers.setData(*places)


class PolarPlot(Plot):
    """A linear array's angle turns clockwise from the top; an azimuth counter-clockwise from +x."""

    def build(self) -> None:
        self.canvas.setAspectLocked()
        for side in ("left", "bottom"):
            self.canvas.hideAxis(side)
        self._is_linear = False
        self._grid: list[Any] = []

    def _xy(self, degrees: Any, radius: Any) -> tuple[np.ndarray, np.ndarray]:
        radians = np.radians(90 - degrees if self._is_linear else degrees)
        return radius * np.cos(radians), radius * np.sin(radians)

    def _draw_grid(self, name: str, rings: dict[str, float]) -> None:
        """`rings` gives each label's radius, of at most 1."""
        if not self.frame_changed(name, rings):
            return
        while self._grid:
            self.canvas.removeItem(self._grid.pop())
        self._is_linear, bottom = name == "angle", -0.17 if name == "angle" else -1.2
        first, last = (-90, 90) if self._is_linear else (0, 360)
        for text, radius in rings.items():
            self._line(np.linspace(first, last, 181), radius)
            place = (-radius, -0.1) if self._is_linear else self._xy(285, radius - 0.07)
            self._label(text, place, "#777777")
        for degrees in range(first, last + self._is_linear, 30):
            self._line(degrees, np.arange(2))
            self._label(f"{degrees}°", self._xy(degrees, 1.12), _INK)
        self.canvas.setRange(xRange=(-1.27, 1.27), yRange=(bottom, 1.2), padding=0)

    def _line(self, degrees: Any, radius: Any) -> None:
        self._grid.append(self.canvas.plot(*self._xy(degrees, radius), pen=_FAINT))
        self._grid[-1].setZValue(-1)

    def _label(self, text: str, place: Any, colour: str) -> None:
        label = pg.TextItem(text, colour, anchor=(0.5, 0.5))
        label.setPos(*place)
        self.canvas.addItem(label)
        self._grid.append(label)


class BearingPlot(PolarPlot):
    def build(self) -> None:
        super().build()
        self.canvas.addLegend(offset=(-10, 10), labelTextColor=_INK)
        self._curve = self.canvas.plot(pen=pg.mkPen(_BACKDROP, width=1.5), name="Beamformer")
        self._rays = self.canvas.plot(
            pen=pg.mkPen(_ESTIMATE, width=2), connect="finite", name="Estimates"
        )

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        ((name, degrees),) = backdrop.axes.items()
        rings = {f"{-down} dB": 1 - down / _PATTERN_DB for down in range(0, _PATTERN_DB, 10)}
        self._draw_grid(name, rings)
        levels = _levels(found)
        top = max([backdrop.decibels.max(), *levels])
        radii = np.maximum(1 + (levels - top) / _PATTERN_DB, 0.05)
        self._curve.setData(
            *self._xy(degrees, np.maximum(1 + (backdrop.decibels - top) / _PATTERN_DB, 0))
        )
        # Each ray is followed by the arc of its error, and then by a break.
        arcs = found[name][:, None] + _bar(found, name, 360)[:, None] * np.linspace(-0.5, 0.5, 15)
        turns = np.column_stack([found[name], found[name], np.nan * radii, arcs, np.nan * radii])
        reach = radii[:, None] * (np.arange(turns.shape[1]) > 0)
        self._rays.setData(*self._xy(turns.ravel(), reach.ravel()))
        self.markers.setData(*self._xy(found[name], radii))


class OverheadPlot(PolarPlot):
    """A radar's targets by range and direction, each with the arc of its error."""

    def build(self) -> None:
        super().build()
        self._arcs = self.canvas.plot(pen=pg.mkPen(_ESTIMATE, width=2), connect="finite")

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        name, ranges = "angle" if "angle" in found else "azimuth", backdrop.axes["range"]
        third = (2 * ranges[-1] - ranges[-2]) / 3
        digit = 10 ** np.floor(np.log10(third) - 1)
        rim = 3 * digit * np.ceil(third / digit)  # so that the rings lie at round ranges
        self._draw_grid(name, {f"{rim * ring / 3:g} m": ring / 3 for ring in (1, 2, 3)})
        steps = np.append(np.linspace(-0.5, 0.5, 15), np.nan)  # a break ends each arc
        arcs = found[name][:, None] + _bar(found, name, 360)[:, None] * steps
        radii = found["range"] / rim
        self._arcs.setData(*self._xy(arcs.ravel(), radii.repeat(len(steps))))
        self.markers.setData(*self._xy(found[name], radii))


class MapPlot(Plot):
    def build(self) -> None:
        self.canvas.setLabel("bottom", "Range (m)")
        self.canvas.setLabel("left", "Velocity (m/s, positive approaching)")
        self._image = pg.ImageItem(axisOrder="col-major")
        shades = pg.ColorMap([0, 1], [(255, 255, 255), _BACKDROP])
        self.scale = pg.ColorBarItem((-_MAP_DB, 0), 12, shades, interactive=False)
        self.scale.setImageItem(self._image, insert_in=self.canvas)
        self.scale.getAxis("left").setLabel("Matched filter (dB from its peak)", color=_INK)
        self.scale.getAxis("right").setTextPen(_INK)
        self.trails = pg.ScatterPlotItem(size=5, pen=None)
        self.canvas.addItem(self._image)
        self.canvas.addItem(self.trails)
        self._bars = self.add_bars()
        self._past: deque[tuple[float, float, float]] = deque(maxlen=2000)
        self._shades = [pg.mkBrush(80, 80, 80, alpha) for alpha in range(200, 0, -10)]

    def draw(self, found: Record, backdrop: Spectrum) -> None:
        ranges, speeds = backdrop.axes.values()
        cell = ranges[1] - ranges[0], speeds[1] - speeds[0]
        corner = ranges[0] - cell[0] / 2, speeds[0] - cell[1] / 2
        size = cell[0] * len(ranges), cell[1] * len(speeds)
        top = backdrop.decibels.max()
        self._image.setImage(np.maximum(backdrop.decibels - top, -_MAP_DB), autoLevels=False)
        self._image.setRect(QtCore.QRectF(*corner, *size))
        if self.frame_changed(corner, size):
            for axis in 0, 1:
                self.show_range(self.canvas, axis, corner[axis], corner[axis] + size[axis])
        now, places = time.monotonic(), (found["range"], found["velocity"])
        while self._past and now - self._past[0][0] >= self.trail_seconds:
            self._past.popleft()
        then, *earlier = np.array(self._past).reshape(-1, 3).T
        shades = ((now - then) / (self.trail_seconds or 1) * len(self._shades)).astype(int)
        self.trails.setData(
            *earlier, brush=[self._shades[min(n, len(self._shades) - 1)] for n in shades]
        )
        self._past.extend((now, *place) for place in zip(*places))
        bars = {"width": _bar(found, "range", size[0]), "height": _bar(found, "velocity", size[1])}
        self._bars.setData(x=places[0], y=places[1], **bars)
        self.markers.setData(*places)
