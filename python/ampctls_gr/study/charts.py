"""A figure of the paper as data, and as files."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

PAPER, DEFAULT, BOUND, TRUTH = "paper's method", "default method", "CRB", "truth"

# Each method keeps its look in every figure; the markers tell them apart without colour.
_LOOKS = {
    PAPER: ("#0072B2", "o"),
    DEFAULT: ("#D55E00", "s"),
    "NOMP": ("#009E73", "^"),
    "matrix pencil": ("#CC79A7", "v"),
    "ESPRIT": ("#56B4E9", "<"),
    "root-MUSIC": ("#7F3C8D", ">"),
    "OMP, coarse": ("#8C8C8C", "x"),
    "OMP, fine": ("#E69F00", "+"),
    "CoSaMP": ("#8B5A2B", "d"),
    "WSS-TLS": ("#009E73", "D"),
    "start": ("#8C8C8C", ""),
    BOUND: ("black", ""),
    TRUTH: ("black", ""),
}


@dataclass
class Panel:
    title: str
    x_label: str
    y_label: str
    scatter: bool = False
    y_limits: tuple[float, float] | None = None
    x_limits: tuple[float, float] | None = None
    y_scale: str = "linear"
    series: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    def add(self, label: str, x: ArrayLike, y: ArrayLike) -> None:
        """A label is a method's name, and may go on with a remark in brackets."""
        self.series.setdefault(label, []).extend(zip(np.ravel(x).tolist(), np.ravel(y).tolist()))

    def values(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.array(self.series[label]).T
        return x, y

    def over_bound(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.values(label)
        return x, y - self.values(BOUND)[1]


@dataclass
class Chart:
    title: str
    panels: list[Panel]
    findings: list[str]
    columns: int = 2

    def save(self, stem: Path) -> None:
        with stem.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["panel", "series", "x_label", "x", "y_label", "y"])
            for panel in self.panels:
                for label, points in panel.series.items():
                    for x, y in points:
                        table.writerow([panel.title, label, panel.x_label, x, panel.y_label, y])
        self._draw().savefig(stem.with_suffix(".png"), dpi=90)

    def _draw(self) -> Figure:
        columns = min(self.columns, len(self.panels))
        rows = -(-len(self.panels) // columns)
        height = (2.6 if columns > 2 else 3.5) * rows + 1.1
        figure = Figure(figsize=(7.5 if columns == 1 else 10, height), layout="constrained")
        figure.suptitle(self.title)
        handles = {}
        for number, panel in enumerate(self.panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
            axes.grid(alpha=0.25)
            for label in panel.series:
                handles[label] = axes.plot(*panel.values(label), **_style(label, panel))[0]
            axes.set(yscale=panel.y_scale, xlim=panel.x_limits, ylim=panel.y_limits)
        if self.panels[0].scatter:
            handles = {TRUTH: handles[TRUTH]}  # the titles name the methods
        legend_rows = -(-len(handles) // 4)
        layout: Any = figure.get_layout_engine()
        layout.set(rect=(0, 0.3 * legend_rows / height, 1, 1 - 0.3 * legend_rows / height))
        figure.legend(handles.values(), handles, loc="lower center", ncol=4, frameon=False)
        return figure


def _style(label: str, panel: Panel) -> dict[str, Any]:
    name, _, remark = label.partition(" (")
    colour, marker = _LOOKS[name]
    line = "--" if name == BOUND else ":" if remark.startswith("K′ = 6") else "-"
    style: dict[str, object] = {
        "color": colour,
        "marker": marker,
        "linestyle": line,
        "fillstyle": "none",
    }
    if panel.scatter:
        style |= {"linestyle": "", "marker": marker or "*", "markersize": 5 if marker else 12}
    return {
        "markersize": 5,
        "linewidth": 1.3,
        "zorder": 3 if name in (PAPER, DEFAULT) else 2,
    } | style
