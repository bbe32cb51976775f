"""Finds the table in a text file: its separator, decimal mark, first row and columns."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PART = r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?([+-]?{_PART} ?[+-] ?)?-?{_PART}[ij]\)?", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(Z|[+-]\d\d:?\d\d)?"
)
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_ABSENT = "", "nan", "-nan", "na", "n/a", "#n/a", "inf", "-inf", "∞", "-∞"
_LONE_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
REMARKS = "#", "%", "!", "//"
_JUDGED_ROWS, _FIRST_ROWS = 200, 3


def kind_of(cell: str) -> str:
    """ "n" for a number, "c" for a complex one, "t" for a date or a time of day, or "-"."""
    if _NUMBER.fullmatch(cell):
        return "n"
    if _DATE.fullmatch(cell) or _CLOCK.fullmatch(cell):
        return "t"
    return "c" if _COMPLEX.fullmatch(cell) else "-"


def cells_of(line: str, separator: str) -> list[str]:
    line = line.replace("−", "-")
    if separator == " " and '"' not in line:
        return re.sub(r"\s+(?=[(\[][^\d+-])", "", line).split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


@dataclass
class Layout:
    separator: str
    kinds: dict[int, str]  # by column
    first_row: int = 0
    decimal_comma: bool = False
    names: dict[int, str] = field(default_factory=dict)  # with their units, if on a second line
    title: list[str] = field(default_factory=list)  # all that stands before or beside the table

    def is_row(self, cells: list[str]) -> bool:
        return all(n < len(cells) and kind_of(cells[n]) != "-" for n in self.kinds)

    def value(self, cell: str) -> complex:
        if cell.lower() in _ABSENT:
            return math.nan
        kind = kind_of(cell)
        if kind == "t":
            return _seconds(cell.replace(",", "."))
        if kind == "c":
            return complex(re.sub("[iI]", "j", cell).replace(" ", "").replace("+-", "-"))
        if kind == "-":
            raise ValueError(f"{cell[:40]!r} is not a number")
        if ("." if self.decimal_comma else ",") in cell:
            raise ValueError(f"{cell[:40]!r} has another decimal mark than the rows before it")
        return float(cell.replace(",", "."))


def _seconds(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    date = _DATE.fullmatch(text)
    assert date is not None
    year, month, day, hour, minute = map(int, date.groups()[:5])
    zone = (date[7] or "Z").replace(":", "")
    ahead = 0 if zone == "Z" else int(f"{zone[0]}60") * (60 * int(zone[1:3]) + int(zone[3:]))
    moment = datetime(year, month, day, hour, minute, tzinfo=timezone.utc)
    return moment.timestamp() - ahead + float(date[6] or 0)


def find_layout(lines: Sequence[str]) -> Layout:
    """From the file's first lines."""
    judged = [line for line in lines if line.strip(" \t,;") and not line.startswith(REMARKS)]
    judged = judged[len(judged) // 2 :][-_JUDGED_ROWS:]
    readings = [_reading(judged, separator) for separator in (";", "\t", "|", ",", " ")]
    layout = max(readings, key=lambda reading: reading[0])[1]
    if not layout.kinds:
        raise ValueError("is text, and holds no table of numbers")
    if layout.separator == "," and all(map(_LONE_DECIMAL.fullmatch, judged)):
        layout = _settle_commas(lines, judged, layout)
    rows = [cells_of(line, layout.separator) for line in lines]
    layout.first_row = _first_row(layout, rows)
    body = [row for row in rows[layout.first_row :] if layout.is_row(row)]
    layout.decimal_comma = any("," in row[n] for row in body for n in layout.kinds)
    layout.title = list(lines[: layout.first_row])
    if min(layout.kinds) > 1:  # Tektronix writes its settings beside the samples
        layout.title += [",".join(row[:2]) for row in body[:32]]
    layout.names = _names(layout, lines[: layout.first_row])
    return layout


def _reading(lines: list[str], separator: str) -> tuple[tuple[bool, bool], Layout]:
    """A separator is better if it leaves no digit outside a number, and then if it is there."""
    patterns = Counter(
        tuple(
            (kind_of(cell), bool(re.match(r"[+-]?\d", cell))) for cell in cells_of(line, separator)
        )
        for line in lines
    )
    pattern = max(patterns, key=lambda p: (patterns[p], len(p)), default=())
    kinds = {n: kind for n, (kind, _) in enumerate(pattern) if kind != "-"}
    is_clean = bool(kinds) and ("-", True) not in pattern
    is_there = len(pattern) > 1 and bool(kinds)
    return (is_clean or (is_there and separator in ";\t"), is_there), Layout(separator, kinds)


def _settle_commas(lines: Sequence[str], judged: list[str], pairs: Layout) -> Layout:
    """For rows such as 1,5, which may be two whole numbers or one with a decimal comma."""
    words = [line for line in lines if re.search(r"[a-df-z]", line.lower()) and line not in judged]
    if words and len(cells_of(words[-1], ",")) == 2:
        return pairs
    if words or any("," not in line or re.search(r",0\d|e", line.lower()) for line in judged):
        return Layout(";", {0: "n"})
    raise ValueError("its commas may part columns or decimals; add a header line, such as I,Q")


def _first_row(layout: Layout, rows: list[list[str]]) -> int:
    filled = [n for n, row in enumerate(rows) if any(row) and not row[0].startswith(REMARKS)]
    fitting = [layout.is_row(rows[n]) for n in filled]
    return next(
        (n for place, n in enumerate(filled) if all(fitting[place : place + _FIRST_ROWS])),
        next((n for n in filled if layout.is_row(rows[n])), 0),
    )


def _names(layout: Layout, before: Sequence[str]) -> dict[int, str]:
    """From the last line before the table, and the one before that if the last holds units."""
    filled = [line.lstrip("#%! ") for line in before if line.strip(" \t,;")]
    rows = [cells_of(line, layout.separator) for line in filled[-2:]]
    rows = [row for row in rows[::-1] if len(row) > max(layout.kinds)] if rows else []
    if not rows or rows[0] != cells_of(filled[-1], layout.separator):
        return {}
    units = r"[(\[]?([mµμunp]?(s|sec|seconds?|v|volts?|a)|sequence|min|h)[)\]]?"
    has_units = all(re.fullmatch(units, rows[0][n].lower()) for n in layout.kinds)
    rows = rows[: 1 + has_units][::-1]
    if all(kind_of(rows[0][n]) != "-" for n in layout.kinds):
        return {}
    return {n: " ".join(row[n] for row in rows).strip() for n in layout.kinds}
