"""An inspection's waterfall, with its signals marked."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..foundation.storage import printable
from ..recordings.inspection.signals import Inspection, Signal
from ..recordings.signal_annotations import lines_of

_COLOURS = "#D55E00", "#0072B2", "#009E73", "#C0399B", "#B8860B", "#6A3DD1"
_MOST_LABELS = 40
_LABEL_INCHES = 0.2
_SMALLEST_BOX = 0.014  # of each axis, so that a blip or a line shows inside its box
_FEWEST_BINS = 40  # that a narrowed view keeps
_LEAST_DB, _MOST_DB = 20, 80  # from white to black


def waterfall_figure(found: Inspection) -> Any:
    """Time runs to the right. Each label has the number of its signal's row in the table."""
    labelled = found.signals[:_MOST_LABELS]
    height = max(5.5, 1.3 + _LABEL_INCHES * len(labelled))
    figure = Figure(figsize=(11, height), layout="constrained")
    axes = figure.add_subplot()
    low, high = _view(found)
    _draw_power(axes, found, low, high)
    ranks = np.argsort(np.argsort([signal.frequency for signal in found.signals]))
    colours = [_COLOURS[rank % len(_COLOURS)] for rank in ranks]  # so that neighbours differ
    for signal, colour in zip(found.signals, colours):
        boxes = PolyCollection(list(_boxes(axes, found, signal)), fc="none", ec=colour, lw=1.1)
        axes.add_collection(boxes, autolim=False)
    _label(axes, labelled, colours, _LABEL_INCHES / (height - 1))

    power = min(max(math.floor(math.log10(max(abs(low), abs(high)) / 2) / 3), 0), 3)
    decimals = max(1 - math.floor(math.log10((high - low) / 1000**power)), 0) + 1

    def tick(hertz: float, _: float) -> str:
        return f"{hertz / 1000**power:.{decimals}f}".rstrip("0").rstrip(".")

    axes.yaxis.set_major_formatter(tick)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set(xlabel="Time, s", ylabel=f"Frequency, {['', 'k', 'M', 'G'][power]}Hz")
    title = printable(found.recording.path.name) + ": no signal found" * (not found.signals)
    if len(labelled) < len(found.signals):
        title += f" (the strongest {len(labelled)} of {len(found.signals)} signals are labelled)"
    axes.set_title(title, parse_math=False)
    return figure


def _view(found: Inspection) -> tuple[float, float]:
    """The whole band, unless the signals leave most of it empty."""
    edges = found.waterfall.frequencies
    reach = [
        frequency + side * signal.bandwidth / 2
        for signal in found.signals
        for _, frequency in [(0, signal.frequency), *lines_of(signal, found.center_freq)]
        for side in (-1, 1)
    ]
    if not reach or np.ptp(reach) > np.ptp(edges) / 2:
        return edges[0], edges[-1]
    margin = max(np.ptp(reach) / 4, _FEWEST_BINS / 2 * (edges[1] - edges[0]))
    return max(min(reach) - margin, edges[0]), min(max(reach) + margin, edges[-1])


def _draw_power(axes: Any, found: Inspection, low: float, high: float) -> None:
    times, edges = found.waterfall.times, found.waterfall.frequencies
    decibels = 10 * np.log10(np.maximum(found.waterfall.power.astype(float), 1e-300))
    shown = decibels[:, (edges[1:] > low) & (edges[:-1] < high)]
    floor = max(np.quantile(shown, 0.25), shown.max() - _MOST_DB)
    shades = {"cmap": "Greys", "vmin": floor, "vmax": max(shown.max(), floor + _LEAST_DB)}
    mesh = axes.pcolormesh(times, edges, decibels.T, rasterized=True, **shades)
    axes.figure.colorbar(mesh, ax=axes, label="Power, dB", location="left", pad=0.02, aspect=40)
    # The margin keeps the box of a signal that lasts throughout off the frame.
    margin = _SMALLEST_BOX * found.duration / 2
    axes.set(xlim=(found.start - margin, found.start + found.duration + margin), ylim=(low, high))


def _boxes(axes: Any, found: Inspection, signal: Signal) -> np.ndarray:
    least_time, least_band = (_SMALLEST_BOX * np.ptp(v) for v in (axes.get_xlim(), axes.get_ylim()))
    edges = found.waterfall.frequencies
    height = max(signal.bandwidth, least_band, 3 * (edges[1] - edges[0]))
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
    return np.array(
        [
            corners * (max(duration, least_time), height) + (start + duration / 2, frequency)
            for start, duration in signal.bursts
            for _, frequency in lines_of(signal, found.center_freq)
        ]
    )


def _label(axes: Any, signals: list[Signal], colours: list[str], gap: float) -> None:
    """In the right margin, in the order of frequency, so that neither labels nor leaders cross."""
    low, high = axes.get_ylim()
    rows = sorted(range(len(signals)), key=lambda row: signals[row].frequency)
    wanted = [(signals[row].frequency - low) / (high - low) for row in rows]
    for row, level, place in zip(rows, wanted, _spread(np.array(wanted), gap)):
        signal, colour = signals[row], colours[row]
        ends = signal.start + signal.duration, axes.get_xlim()[1]
        axes.plot(ends, [signal.frequency] * 2, ":", color=colour, lw=0.8)
        on_axes = {"color": colour, "transform": axes.transAxes, "clip_on": False}
        axes.plot([1, 1.04], [level, place], lw=0.8, **on_axes)
        text = f"{row + 1}: {_hertz(signal)} {signal.kind}"
        axes.text(1.045, place, text, va="center", size=9, **on_axes)


def _spread(places: np.ndarray, gap: float) -> np.ndarray:
    """Sorted places, moved to be `gap` apart within 0 to 1."""
    steps = gap * np.arange(len(places))
    upward = np.maximum.accumulate(places - steps)
    downward = np.minimum.accumulate((places - steps)[::-1])[::-1]
    return np.clip((upward + downward) / 2, 0, 1 - steps.max(initial=0)) + steps


def _hertz(signal: Signal) -> str:
    """To the first digit of its error, but no finer than a label needs."""
    finest = min(abs(signal.frequency) * 1e-5, 0.01) or 0.01
    decimals = -math.floor(math.log10(np.fmax(min(signal.frequency_std, 1), finest)))
    return f"{signal.frequency:,.{decimals}f} Hz"
