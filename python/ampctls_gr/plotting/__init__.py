"""The display block's pictures, for a notebook; and estimates over time."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..estimation.results import Estimate
from ..estimation.spectra import Spectrum, spectrum
from ..foundation.storage import FileError, check_writable
from ..models import Model
from ..models.base import Fields
from ..recordings.result_logs import UNITS, quantities_of

_ESTIMATE, _BACKDROP = "#D55E00", "#0072B2"
_PATTERN_DB, _MAP_DB, _SPECTRUM_DB = 30, 15, 70
_PICTURES = (
    rb"\x89PNG|%PDF|%!PS|%% Creator: Matplotlib|\xff\xd8\xff|II\*\0|MM\0\*|RIFF....WEBP|GIF8|"
    rb"(\s*<[?!].*)?<svg"
)
_MOST_TRACK_POINTS = 200_000


def plot(found: Estimate, y: ArrayLike, model: Model, axes: Any = None) -> Any:
    """Draws the estimates over the FFT or beamformer of the same samples; returns the axes.

    Error bars are ±1.96 standard errors. For an array, `axes` must be polar.
    """
    backdrop = spectrum(np.asanyarray(y), model)
    name = model.picture
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot(polar=name in ("angle", "azimuth"))
    {"frequency": _tones, "echoes": _tones, "range": _map, "emitters": _emitters}.get(
        name, _bearings
    )(axes, found, backdrop)
    return axes


def _tones(axes: Any, found: Estimate, backdrop: Spectrum) -> None:
    levels = 20 * np.log10(found.magnitude)
    top = max([backdrop.decibels.max(), *levels])
    floor = min([top - _SPECTRUM_DB, *(levels - 10)])
    ((name, places),) = backdrop.axes.items()
    axes.plot(places, backdrop.decibels, color=_BACKDROP, lw=1, label="FFT")
    axes.vlines(found.fields[name], floor, levels, color=_ESTIMATE)
    bars = {"xerr": 1.96 * found.fields[f"{name}_std"], "fmt": "o", "capsize": 4, "markersize": 4}
    axes.errorbar(found.fields[name], levels, color=_ESTIMATE, label="estimates", **bars)
    axes.set(xlabel=f"{name.capitalize()}, {UNITS[name]}", ylabel="Magnitude, dB")
    axes.set(xlim=places[[0, -1]], ylim=(floor, top + 5))
    axes.grid(alpha=0.25)
    axes.legend()


def _emitters(axes: Any, found: Estimate, backdrop: Spectrum) -> None:
    name = next(name for name in ("bearing", "azimuth", "angle") if name in found.fields)
    behind = axes.twinx()
    behind.plot(backdrop.axes["frequency"], backdrop.decibels, color=_BACKDROP, lw=0.7, alpha=0.6)
    behind.set_ylabel("Spectrum, dB", color=_BACKDROP)
    axes.set(zorder=behind.get_zorder() + 1, facecolor="none")
    bars = {"xerr": found.bandwidth / 2, "yerr": 1.96 * found.fields[f"{name}_std"], "fmt": "o"}
    axes.errorbar(found.frequency, found.fields[name], color=_ESTIMATE, **bars)
    axes.set(xlabel="Frequency, Hz", ylim=(-90, 90) if name == "angle" else (0, 360))
    axes.set_ylabel(f"{name.capitalize()}, °", color=_ESTIMATE)
    axes.set_xlim(backdrop.axes["frequency"][[0, -1]])
    axes.grid(alpha=0.25)


def _bearings(axes: Any, found: Estimate, backdrop: Spectrum) -> None:
    ((name, degrees),) = backdrop.axes.items()
    levels = 20 * np.log10(found.magnitude)
    top = max([backdrop.decibels.max(), *levels])
    pattern = np.maximum(backdrop.decibels - top, -_PATTERN_DB)
    axes.plot(np.radians(degrees), pattern, color=_BACKDROP, lw=1, label="beamformer")
    for k, (bearing, std) in enumerate(zip(found.fields[name], found.fields[f"{name}_std"])):
        level = max(levels[k] - top, 2 - _PATTERN_DB)
        style = {"color": _ESTIMATE, "marker": "o", "markevery": [1], "markersize": 4}
        axes.plot(
            np.radians([bearing] * 2), [-_PATTERN_DB, level], label="_" * k + "estimates", **style
        )
        arc = bearing + min(1.96 * std, 180) * np.linspace(-1, 1, 25)
        axes.plot(np.radians(arc), np.full(25, level), color=_ESTIMATE)
    axes.set(
        rlim=(-_PATTERN_DB, 2), rticks=[-20, -10, 0], title=f"{name.capitalize()}; level in dB"
    )
    if name == "angle":
        axes.set(theta_zero_location="N", theta_direction=-1, thetamin=-90, thetamax=90)
    axes.legend(loc="upper left", bbox_to_anchor=(0.95, 1))


def _map(axes: Any, found: Estimate, backdrop: Spectrum) -> None:
    top = backdrop.decibels.max()
    shades = {"cmap": "Blues", "vmin": top - _MAP_DB, "vmax": top, "shading": "nearest"}
    mesh = axes.pcolormesh(*backdrop.axes.values(), backdrop.decibels.T, **shades)
    axes.figure.colorbar(mesh, ax=axes, label="Matched filter, dB")
    axes.set(xlim=backdrop.axes["range"][[0, -1]], ylim=backdrop.axes["velocity"][[0, -1]])
    bars = {"xerr": 1.96 * found.range_std, "yerr": 1.96 * found.velocity_std, "fmt": "o"}
    axes.errorbar(
        found.range, found.velocity, color=_ESTIMATE, mec="white", label="estimates", **bars
    )
    axes.set(xlabel="Range, m", ylabel="Velocity, m/s (positive approaching)")
    axes.legend()


def _is_picture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(1024)
    if path.suffix.lower() == ".svgz":
        return opening.startswith(b"\x1f\x8b")
    return not opening or bool(re.match(_PICTURES, opening, re.S))


class Track:
    """Collects a replay's estimates for a plot, thinning them so that memory stays bounded."""

    def __init__(self, path: Path) -> None:
        if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise FileError(path, "must end in a picture format such as .png, .svg or .pdf")
        check_writable(path, overwrite=True)
        if path.exists() and not _is_picture(path):
            raise FileError(path, "exists and is no picture; choose another name")
        self._path = path
        self._points: dict[str, list[np.ndarray]] = {}  # rows of index, time, value, SNR
        self._names: dict[str, None] = {}
        self._every, self._held, self._timed = 1, 0, True

    def add(self, name: str, fields: Fields, sample_rate: float | None) -> None:
        self._names[name] = None
        self._timed = self._timed and (bool(sample_rate) or "time" in fields)
        kept = np.isfinite(fields["magnitude"]) & (fields["index"] % self._every == 0)[:, None]
        rows = np.nonzero(kept)[0]
        seconds = fields["time"] if "time" in fields else fields["offset"] / (sample_rate or 1)
        start = fields["index"][rows], seconds[rows]
        for quantity in quantities_of(fields):
            points = np.column_stack([*start, fields[quantity][kept], fields["snr_db"][kept]])
            self._points.setdefault(quantity, []).append(points)
        self._held += len(rows)
        if self._held > _MOST_TRACK_POINTS:
            self._every, self._held = 2 * self._every, self._held // 2
            for parts in self._points.values():
                points = np.concatenate(parts)
                parts[:] = [points[points[:, 0] % self._every == 0]]

    def save(self) -> None:
        figure = Figure(figsize=(9, 1.5 + 3 * len(self._points)), layout="constrained")
        panels = figure.subplots(len(self._points), sharex=True, squeeze=False)[:, 0]
        for axes, (quantity, parts) in zip(panels, self._points.items()):
            points = np.concatenate(parts)
            index, seconds, value, snr_db = points[np.argsort(points[:, 3])].T
            size = 25 if len(points) < 500 else 5
            dots = axes.scatter(
                seconds if self._timed else index, value, size, snr_db, cmap="viridis_r"
            )
            axes.set_ylabel(f"{quantity.capitalize()}, {UNITS.get(quantity, '')}")
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
            axes.grid(alpha=0.25)
            figure.colorbar(dots, ax=axes, label="SNR, dB")
        panels[-1].set_xlabel("Time in the recording, s" if self._timed else "Snapshot")
        names = list(self._names)
        title = names[0] if len(names) == 1 else f"{len(names)} recordings"
        panels[0].set_title(
            title + (f" (one snapshot in {self._every})" if self._every > 1 else ""),
            parse_math=False,
        )
        figure.savefig(self._path, dpi=110)
