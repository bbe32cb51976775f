"""An array's element positions from a small CSV file."""

import re

import numpy as np

from .. import storage, tables
from ..models import SPEED_OF_LIGHT, LinearArray, PlanarArray

_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "mm": 1e-3}
_WAVELENGTHS = "", "λ", "lambda", "wavelength", "wavelengths", "wl"


def read_array(
    path: storage.PathLike,
    elements: int | None = None,
    frequency: float | None = None,
    elevation: float | None = None,
) -> LinearArray | PlanarArray:
    """One row an element: x, or x and y. Lengths are in wavelengths, unless a header such as
    `x (mm)` or `x_m` names a unit; that needs the `frequency`.
    """
    header, table = tables.parse_table(path, storage.read_text(path), lambda shape: shape[1] <= 2)
    if any(re.match(r"[xy](?![a-z])", name) for name in header):
        table = _named_columns(path, header, table, frequency)
    if table.shape[1] > 2:
        raise storage.FileError(path, "has over two columns; name x and y in a header line")
    if elements not in (None, len(table)):
        raise storage.FileError(path, f"has {len(table)} positions for {elements} channels")
    try:
        if table.shape[1] == 1 or np.ptp(table[:, 1]) == 0:
            return LinearArray.at(table[:, 0])
        return PlanarArray(table, elevation)
    except ValueError as error:
        raise storage.FileError(path, str(error)) from None


def _named_columns(
    path: storage.PathLike, header: list[str], table: np.ndarray, frequency: float | None
) -> np.ndarray:
    if len(header) != table.shape[1]:
        raise storage.FileError(path, "the header must name each column with one word, as x_mm")
    columns = {}
    for name, column in zip(header, table.T):
        match = re.fullmatch(r"([xyz])(?:[\s_(\[/]+(.*?)[)\]]?)?", name)
        if not match:
            continue
        unit = match[2] or ""
        if unit in _METRES and not frequency:
            raise storage.FileError(path, f"lengths in {unit} need a frequency; give --center")
        if unit not in (*_METRES, *_WAVELENGTHS):
            raise storage.FileError(path, f"unknown unit {unit!r}; use m, cm, mm or wavelengths")
        per_unit = (
            _METRES[unit] * frequency / SPEED_OF_LIGHT if frequency and unit in _METRES else 1
        )
        columns[match[1]] = column * per_unit
    if np.ptp(columns.pop("z", 0)) > 0 or "x" not in columns:
        raise storage.FileError(path, "the elements must lie in the plane of columns x and y")
    return np.column_stack([columns[name] for name in sorted(columns)])
