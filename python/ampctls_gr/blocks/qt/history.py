"""The display's panel of tracks over time."""

from collections import deque

import numpy as np

from ...estimation.tracking.summary import tracked_names
from ...foundation.colours import track_colour
from ...models.description import unit_of
from ...recordings.result_logs import Record
from .plots import Plot, pg

_REMEMBERED = 300  # frames
_BREAK_AFTER = 5  # frames without a point, after which a line is not joined


class HistoryPlot(Plot):
    def build(self) -> None:
        self.canvas.showGrid(x=True, y=True, alpha=0.15)
        self._frames: deque[tuple[float, dict[int, float]]] = deque(maxlen=_REMEMBERED)
        self.curves: dict[int, pg.PlotDataItem] = {}
        self._labels: dict[int, pg.TextItem] = {}
        self._origin = 0.0

    def add(self, found: Record) -> None:
        names = tracked_names(found)
        name = next((name for name in names if name in ("range", "azimuth", "angle")), names[0])
        values = {int(n): v for n, v in zip(found["track"], found[f"smoothed_{name}"]) if n >= 0}
        if values and self.frame_changed(name):
            # Far from 0 Hz the ticks would have no digits left to differ in.
            first = next(iter(values.values()))
            self._origin = round(first, -5) if abs(first) > 1e6 else 0.0
            label = (
                f"Offset from {self._origin / 1e6:.10g} MHz" if self._origin else name.capitalize()
            )
            self.canvas.setLabel("left", f"{label} ({unit_of(name)})")
            self.canvas.setLabel("bottom", "Time (s)" if "time" in found else "Snapshot")
        self._frames.append((found["time" if "time" in found else "index"], values))
        present = {number for _, own in self._frames for number in own}
        for number in self.curves.keys() - present:
            self.canvas.removeItem(self.curves.pop(number))
            self.canvas.removeItem(self._labels.pop(number))
        for number in values:
            self._draw_track(number)
        for number in present - values.keys():
            if number in self._frames[0][1]:
                self._draw_track(number)

    def _draw_track(self, number: int) -> None:
        if number not in self.curves:
            colour = track_colour(number)
            self.curves[number] = self.canvas.plot(pen=pg.mkPen(colour, width=2))
            self._labels[number] = pg.TextItem(str(number), colour, anchor=(1, 1))
            self.canvas.addItem(self._labels[number], ignoreBounds=True)
        points = [(n, t, own[number]) for n, (t, own) in enumerate(self._frames) if number in own]
        frames, times, values = np.array(points).T
        # A value that wraps round leaps by nearly its whole range.
        steps = np.abs(np.diff(values, append=values[-1]))
        leaps = (steps > 0.9 * np.ptp(values)) & (steps > 20 * np.median(steps))
        joined = (np.diff(frames, append=frames[-1]) <= _BREAK_AFTER) & ~leaps
        self.curves[number].setData(times, values - self._origin, connect=joined)
        self.curves[number].setVisible(bool(joined[:-1].any()))  # pyqtgraph fails on no line at all
        self._labels[number].setPos(times[-1], values[-1] - self._origin)
