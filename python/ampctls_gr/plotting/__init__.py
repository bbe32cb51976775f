"""The display block's pictures, for a notebook."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimation.results import Estimate
from ..estimation.spectra import Spectrum, spectrum
from ..models import Model
from ..models.description import unit_of
from .over_time import Track

_ESTIMATE, _BACKDROP = "#D55E00", "#0072B2"
_PATTERN_DB, _MAP_DB, _SPECTRUM_DB = 30, 15, 70

__all__ = ["Track", "plot"]


def plot(found: Estimate, y: ArrayLike, model: Model, axes: Any = None) -> Any:
    """Draws the estimates over the FFT or beamformer of the same samples; returns the axes.

    Error bars are ±1.96 standard errors. For an array, `axes` must be polar.
    """
    backdrop = spectrum(np.asanyarray(y), model)
    name = model.picture
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot(polar=name in ("angle", "azimuth"))
    draw = {"angle": _bearings, "azimuth": _bearings, "range": _map, "emitters": _emitters}
    draw.get(name, _tones)(axes, found, backdrop)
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
    axes.set(xlabel=f"{name.capitalize()}, {unit_of(name)}", ylabel="Magnitude, dB")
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
    for name in found.fields.keys() & {"angle", "azimuth"}:
        # Targets that differ only in direction share a marker, so labels take turns in their side.
        for k, degrees in enumerate(found.fields[name]):
            place, offset = (found.range[k], found.velocity[k]), (6, -12 if k % 2 else 5)
            label = axes.annotate(f"{degrees:.1f}°", place, offset, textcoords="offset points")
            label.set_bbox({"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1})
    axes.set(xlabel="Range, m", ylabel="Velocity, m/s (positive approaching)")
    axes.legend()
