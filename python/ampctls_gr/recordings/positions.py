"""An array's element positions from a small CSV file."""

import re
from typing import Any

import numpy as np

from ..foundation import storage, tables
from ..models import SPEED_OF_LIGHT, LinearArray, PanelArray, PlanarArray

_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "mm": 1e-3}
_WAVELENGTHS = "", "λ", "lambda", "wavelength", "wavelengths", "wl"


def read_array(
    path: storage.PathLike,
    elements: int | None = None,
    frequency: float | None = None,
    elevation: float | None = None,
    speed: float = SPEED_OF_LIGHT,
    heading: float | None = None,
    metres: bool = False,
) -> LinearArray | PlanarArray | PanelArray:
    """One row per element: x, or x and y; or under a header, x and z of an upright panel.

    Lengths are in wavelengths, unless `metres` is set or a header such as `x (mm)` or `x_m` names a
    unit. That needs the `frequency`.
    """
    header, table = tables.parse_table(path, storage.read_text(path), lambda shape: shape[1] <= 2)
    upright = False
    if any(re.match(r"[xy](?![a-z])", name) for name in header):
        table, named_unit, upright = _named_columns(path, header, table)
        metres = metres or named_unit
    if table.shape[1] > 2:
        raise storage.FileError(path, "has over two columns; name x and y in a header line")
    if elements not in (None, len(table)):
        raise storage.FileError(path, f"has {len(table)} positions for {elements} channels")
    if metres and not frequency:
        raise storage.FileError(path, "lengths in metres need a frequency; give --center or --band")
    wave: dict[str, Any] = {"heading": heading}
    wave |= {"frequency": frequency, "speed": speed} if metres else {}
    try:
        if table.shape[1] == 1 or np.ptp(table[:, 1]) == 0:
            return LinearArray.at(table[:, 0], **wave)
        return PanelArray(table, **wave) if upright else PlanarArray(table, elevation, **wave)
    except ValueError as error:
        raise storage.FileError(path, str(error)) from None


def _named_columns(
    path: storage.PathLike, header: list[str], table: np.ndarray
) -> tuple[np.ndarray, bool, bool]:
    """The columns that vary; whether they are in metres; and whether the second is z."""
    if len(header) != table.shape[1]:
        raise storage.FileError(path, "the header must name each column with one word, as x_mm")
    columns, in_metres = {}, {}
    for name, column in zip(header, table.T):
        match = re.fullmatch(r"([xyz])(?:[\s_(\[/]+(.*?)[)\]]?)?", name)
        if not match:
            continue
        unit = match[2] or ""
        if unit not in (*_METRES, *_WAVELENGTHS):
            raise storage.FileError(path, f"unknown unit {unit!r}; use m, cm, mm or wavelengths")
        if match[1] == "x" or np.ptp(column) > 0:
            columns[match[1]], in_metres[match[1]] = column * _METRES.get(unit, 1), unit in _METRES
    if len(columns) > 2 or "x" not in columns:
        raise storage.FileError(
            path, "the elements must lie in the plane of x and y, or of x and z"
        )
    if len(set(in_metres.values())) > 1:
        raise storage.FileError(
            path, "one column is in wavelengths and another is not; name both units"
        )
    return (
        np.column_stack([columns[name] for name in sorted(columns)]),
        in_metres["x"],
        "z" in columns,
    )
