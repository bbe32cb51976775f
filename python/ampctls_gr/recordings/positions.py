"""An array's element positions from a small CSV file."""

import re
from typing import Any

import numpy as np

from ..foundation import storage, tables
from ..models import SPEED_OF_LIGHT, LinearArray, PanelArray, PlanarArray

_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 1e-2),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 1e-3),
}
_WAVELENGTHS = "λ", "lambda", "lambdas", "wavelength", "wavelengths", "wl"
_OTHER_UNITS = "ft", "feet", "foot", "inch", "inches", "km", "um", "µm", "μm", "yd"
_AXES = {
    "x": ("x", "east", "easting", "xpos", "posx"),
    "y": ("y", "north", "northing", "ypos", "posy"),
    "z": ("z", "up", "height", "zpos", "posz"),
}
_PLACE = r"pos\w*|offsets?|loc\w*|dist\w*|places?|coord\w*"
_COUNTER = r"i|n|no|nr|num\w*|id|idx|index|elem\w*|ant\w*|ch|chan\w*|mic\w*|port|sensor|unnamed"
_NO_LENGTH = r"r|radius|rho|ang\w*|az\w*|theta|phi|deg\w*|rad|lat\w*|lon\w*|spacing|gap|gain|phase"


def read_array(
    path: storage.PathLike,
    elements: int | None = None,
    frequency: float | None = None,
    elevation: float | None = None,
    speed: float = SPEED_OF_LIGHT,
    heading: float | None = None,
    metres: bool = False,
) -> LinearArray | PlanarArray | PanelArray:
    """One row per element: x; x and y; or x, y and z. Under a header, x and z make a panel.

    Lengths are in wavelengths, unless `metres` is set or a header such as `x (mm)` or `x_m` names a
    unit. That needs the `frequency`.
    """
    text = storage.read_text(path)
    header, table = tables.parse_table(path, text, lambda shape: shape[1] <= 2)
    remarks = [remark.lower() for remark in tables.remarks_of(text)]
    try:
        table, named_unit, upright = _lengths(header, table, remarks)
    except ValueError as error:
        raise storage.FileError(path, str(error)) from None
    metres = metres or named_unit
    if table.shape[1] > 3:
        raise storage.FileError(path, "has over three columns; name x and y in a header line")
    if elements not in (None, len(table)):
        raise storage.FileError(path, f"has {len(table)} positions for {elements} channels")
    if metres and not frequency:
        raise storage.FileError(path, "lengths in metres need a frequency; give --center or --band")
    wave: dict[str, Any] = {"heading": heading}
    wave |= {"frequency": frequency, "speed": speed} if metres else {}
    try:
        if table.shape[1] == 1 or not np.ptp(table[:, 1:], axis=0).any():
            return LinearArray.at(table[:, 0], **wave)
        return PanelArray(table, **wave) if upright else PlanarArray(table, elevation, **wave)
    except ValueError as error:
        raise storage.FileError(path, str(error)) from None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name)


def _has(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def _axis(name: str) -> str | None:
    return next((axis for axis, own in _AXES.items() if set(own) & set(_words(name))), None)


def _unit(name: str, is_remark: bool = False) -> str | None:
    for word in reversed(_words(name)):
        if word in _METRES or word in _WAVELENGTHS:
            return word
    stated = [word for word in _words(name) if word in _OTHER_UNITS]
    stated += [] if is_remark else re.findall(r"[(\[]([^)\]]+)[)\]]|_(in)$", name)[:1]
    for unit in stated:
        raise ValueError(
            f"unknown unit {''.join(unit)!r} in {name!r}; use m, cm, mm or wavelengths"
        )
    return None


def _counts(column: np.ndarray) -> bool:
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _names_in(remark: str, width: int) -> list[str]:
    """NumPy writes a header as a comment."""
    names = re.split(r"\s*[,;\t]\s*", remark)
    if len(names) != width:
        names = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", remark)
    is_header = any(_axis(name) or _has(name, f"{_PLACE}|{_NO_LENGTH}") for name in names)
    return (
        names
        if len(names) == width and is_header and all(len(_words(n)) < 4 for n in names)
        else []
    )


def _lengths(
    header: list[str], table: np.ndarray, remarks: list[str]
) -> tuple[np.ndarray, bool, bool]:
    """The columns that vary; whether a unit makes them metres; and whether the second is z."""
    width = table.shape[1]
    header = [" ".join(header)] if width == 1 and header else header
    header = header or (_names_in(remarks[-1], width) if remarks else [])
    if header and len(header) != width:
        raise ValueError(f"the header {' '.join(header)!r} must name each column with one word")
    if not header and width in (2, 3) and _counts(table[:, 0]) and np.ptp(table[:, 1]):
        raise ValueError("its first column may count the elements or be x; add a header line")
    axes = _columns_by_axis(header, table) if header else dict(zip("xyz", range(width)))
    if not header and width > 3:
        return table, False, False
    varying = {a: n for a, n in axes.items() if a == "x" or np.ptp(table[:, n]) > 0}
    remarked = {_unit(remark, is_remark=True) for remark in remarks} - {None}
    usual = remarked.pop() if len(remarked) == 1 else None
    units = {axis: (header and _unit(header[n])) or usual for axis, n in varying.items()}
    if remarked and None in units.values():
        raise ValueError("its comments name several units; name the one meant in a header line")
    if len({unit in _METRES for unit in units.values()}) > 1:
        raise ValueError("one column is in wavelengths and another is not; name both units")
    columns = [table[:, varying[a]] * _METRES.get(units[a] or "", 1) for a in sorted(varying)]
    return np.column_stack(columns), units["x"] in _METRES, sorted(varying) == ["x", "z"]


def _columns_by_axis(header: list[str], table: np.ndarray) -> dict[str, int]:
    quoted = repr(", ".join(header)[:80])
    named = [(axis, n) for n, name in enumerate(header) if (axis := _axis(name))]
    if len(dict(named)) < len(named):
        raise ValueError(f"the header {quoted} names an axis twice")
    if "x" in dict(named):
        return dict(named)
    places = [n for n, name in enumerate(header) if _has(name, _PLACE) or _axis(name)]
    others = [
        n
        for n, name in enumerate(header)
        if not (_counts(table[:, n]) and len(header) > 1 and not _unit(name))
        and not (_has(name, _COUNTER) and (table[:, n] % 1 == 0).all() and len(header) > 1)
    ]
    chosen = places or others
    is_known = len(chosen) == 1 or (len(chosen) == 2 and not named)
    if not is_known or any(_has(header[n], _NO_LENGTH) for n in {*chosen, *others}):
        raise ValueError(f"cannot tell x and y from the header {quoted}; name them so, as x_mm")
    return dict(zip("xy", chosen))
