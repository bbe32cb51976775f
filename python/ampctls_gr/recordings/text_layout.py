"""Finds the table in a text file: its separator, decimal mark, first row and columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from .text_numbers import ABSENT, GROUPED, decimal_mark_of, kind_of, value_of

_LONE_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
REMARKS = "#", "%", "!", "//"
_JUDGED_ROWS, _FIRST_ROWS = 200, 3
_ONES = str.maketrans("023456789", "1" * 9)


def cells_of(line: str, separator: str) -> list[str]:
    line = line.replace("−", "-")
    if separator == " " and '"' not in line:
        return re.findall(r"[^ \t]+", re.sub(r"\s+(?=[(\[][^\d+-])", "", line))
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
    decimal_mark: str = "."
    note: str | None = None  # on how its numbers are read
    names: dict[int, str] = field(default_factory=dict)  # with their units, if on a second line
    title: list[str] = field(default_factory=list)  # all that stands before or beside the table

    def is_row(self, cells: list[str]) -> bool:
        return all(
            n < len(cells) and (kind_of(cells[n]) != "-" or cells[n].lower() in ABSENT)
            for n in self.kinds
        )

    def value(self, cell: str) -> complex:
        return value_of(cell, self.decimal_mark)


def find_layout(lines: Sequence[str]) -> Layout:
    """From the file's first lines."""
    judged = [line for line in lines if line.strip(" \t,;") and not line.startswith(REMARKS)]
    judged = judged[len(judged) // 2 :][-_JUDGED_ROWS:]
    shapes = Counter(_shapes(judged))
    readings = [_reading(shapes, separator) for separator in (";", "\t", "|", ",", " ")]
    layout = max(readings, key=lambda reading: reading[0])[1]
    if not layout.kinds:
        raise ValueError("is text, and holds no table of numbers")
    if layout.separator == "," and _may_be_decimals(judged):
        layout = _settle_commas(lines, judged, layout)
    layout.first_row = _first_row(layout, lines)
    body = lines[layout.first_row :]
    layout.decimal_mark, layout.note = _decimal_mark(layout, set(_shapes(body)))
    if layout.note:  # the digits themselves may settle it, as in 0,123
        layout.decimal_mark, layout.note = _decimal_mark(layout, body)
    layout.title = list(lines[: layout.first_row])
    if min(layout.kinds) > 1:  # Tektronix writes its settings beside the samples
        rows = (cells_of(line, layout.separator) for line in body)
        layout.title += [",".join(row[:2]) for row in islice(filter(layout.is_row, rows), 32)]
    layout.names = _names(layout, lines[: layout.first_row])
    return layout


def _shapes(lines: Sequence[str]) -> list[str]:
    """With 1 for every digit. A table has few such shapes, and each is judged once."""
    return "\n".join(lines).translate(_ONES).split("\n")


def _decimal_mark(layout: Layout, lines: Iterable[str]) -> tuple[str, str | None]:
    rows = list(filter(layout.is_row, (cells_of(line, layout.separator) for line in lines)))
    return decimal_mark_of([[row[n] for row in rows] for n in layout.kinds])


def _reading(shapes: Counter[str], separator: str) -> tuple[tuple[bool, bool], Layout]:
    """A separator is better if it leaves no digit outside a number, and then if it is there."""
    patterns: Counter[tuple[tuple[str, bool], ...]] = Counter()
    for line, count in shapes.items():
        cells = cells_of(line, separator)
        patterns[tuple((kind_of(cell), cell.lstrip("+-")[:1].isdigit()) for cell in cells)] += count
    pattern = max(patterns, key=lambda p: (patterns[p], len(p)), default=())
    kinds = {n: kind for n, (kind, _) in enumerate(pattern) if kind != "-"}
    is_clean = bool(kinds) and ("-", True) not in pattern
    is_there = len(pattern) > 1 and bool(kinds)
    return (is_clean or (is_there and separator in ";\t"), is_there), Layout(separator, kinds)


def _may_be_decimals(lines: list[str]) -> bool:
    others = [line for line in lines if not _LONE_DECIMAL.fullmatch(line)]
    return len(others) < len(lines) and all(map(GROUPED.fullmatch, others))


def _settle_commas(lines: Sequence[str], judged: list[str], pairs: Layout) -> Layout:
    """For rows such as 1,5, which may be two whole numbers or one with a decimal comma."""
    words = [line for line in lines if re.search(r"[a-df-z]", line.lower()) and line not in judged]
    if words and len(cells_of(words[-1], ",")) == 2:
        return pairs
    if words or any("," not in line or re.search(r",0\d|e", line.lower()) for line in judged):
        return Layout(";", {0: "n"})
    raise ValueError("its commas may part columns or decimals; add a header line, such as I,Q")


def _first_row(layout: Layout, lines: Sequence[str]) -> int:
    """Where the first run of rows begins that is long enough, or else any row."""
    fitting: list[int] = []
    run = 0
    for n, line in enumerate(lines):
        row = cells_of(line, layout.separator)
        if any(row) and not row[0].startswith(REMARKS):
            # Once the table has begun, an empty cell is a gap in it.
            run = run + 1 if layout.is_row([c or "nan" for c in row] if run else row) else 0
            fitting += [n] * bool(run)
            if run == _FIRST_ROWS:
                break
    return fitting[-run] if fitting else 0


def spoilt_rows(layout: Layout, lines: Sequence[str]) -> str | None:
    """The lines just before the table that may be rows with a cell that is no number."""
    width, first = len(cells_of(lines[layout.first_row], layout.separator)), layout.first_row
    while first and not lines[first - 1].startswith(REMARKS):
        cells = cells_of(lines[first - 1], layout.separator)
        if len(cells) != width or all(kind_of(cells[n]) == "-" for n in layout.kinds):
            break
        first -= 1
    if first == layout.first_row:
        return None
    return f"line {first + 1}" + f" to {layout.first_row}" * (first + 1 < layout.first_row)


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
