"""A replay's estimates over time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ..foundation.colours import track_colour
from ..models.base import Fields
from ..models.description import unit_of
from ..recordings.result_logs import quantities_of
from .picture_files import check_picture_path

_NAMED_TRACKS = 10  # the longest
_MOST_TRACK_POINTS = 200_000


class Track:
    """Collects a replay's estimates for a plot, thinning them so that memory stays bounded."""

    def __init__(self, path: Path) -> None:
        check_picture_path(path)
        self._path = path
        self._points: dict[str, list[np.ndarray]] = {}  # rows of index, time, value, SNR, track
        self._names: dict[str, None] = {}
        self._every, self._held, self._timed, self._tracked = 1, 0, True, False

    def add(self, name: str, fields: Fields, sample_rate: float | None) -> None:
        self._names[name] = None
        self._timed = self._timed and (bool(sample_rate) or "time" in fields)
        kept = np.isfinite(fields["magnitude"]) & (fields["index"] % self._every == 0)[:, None]
        rows = np.nonzero(kept)[0]
        seconds = fields["time"] if "time" in fields else fields["offset"] / (sample_rate or 1)
        start = fields["index"][rows], seconds[rows]
        self._tracked |= "track" in fields
        looks = fields["snr_db"][kept], fields["track"][kept] if "track" in fields else 0 * rows - 1
        for quantity in quantities_of(fields):
            if quantity == "elevation" and not np.any(fields["elevation_std"][kept]):
                continue  # it is fixed
            points = np.column_stack([*start, fields[quantity][kept], *looks])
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
            index, seconds, value, snr_db, track = points[np.argsort(points[:, 3])].T
            size, when = 25 if len(points) < 500 else 5, seconds if self._timed else index
            if self._tracked:
                _draw_tracks(axes, when, value, track.astype(int), size)
            else:
                dots = axes.scatter(when, value, size, snr_db, cmap="viridis_r")
                figure.colorbar(dots, ax=axes, label="SNR, dB")
            axes.set_ylabel(f"{quantity.capitalize()}, {unit_of(quantity)}")
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
            axes.grid(alpha=0.25)
        panels[-1].set_xlabel("Time in the recording, s" if self._timed else "Snapshot")
        names = list(self._names)
        title = names[0] if len(names) == 1 else f"{len(names)} recordings"
        panels[0].set_title(
            title + (f" (one snapshot in {self._every})" if self._every > 1 else ""),
            parse_math=False,
        )
        figure.savefig(self._path, dpi=110)


def _draw_tracks(
    axes: Any, when: np.ndarray, value: np.ndarray, track: np.ndarray, size: int
) -> None:
    order = np.argsort(track >= 0, kind="stable")
    numbers, places, lengths = np.unique(track[order], return_inverse=True, return_counts=True)
    colours = np.array([to_rgb(track_colour(number)) for number in numbers]).reshape(-1, 3)
    axes.scatter(
        when[order], value[order], np.where(track[order] < 0, size / 3, size), colours[places]
    )
    for number in np.sort(numbers[np.argsort(-lengths)[:_NAMED_TRACKS]]):
        label = "none yet" if number < 0 else str(number)
        axes.plot([], [], "o", color=track_colour(number), label=label)
    if len(numbers):
        axes.legend(title="Track", loc="upper left", bbox_to_anchor=(1, 1))
