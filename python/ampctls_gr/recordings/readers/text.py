"""Samples as text: the CSV of oscilloscopes, bladeRF and spreadsheets."""

import cmath
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

import numpy as np

from ...foundation import checks
from ..channel_pairs import settle_pairs
from ..recording import Capture, Recording
from ..request import Reader, Request
from ..sample_times import set_times
from ..spool import Spool
from ..text_columns import find_columns, rate_in_title
from ..text_layout import REMARKS, Layout, cells_of, find_layout, spoilt_rows
from ..text_lines import as_text, encoding_of
from ..text_numbers import kind_of

_HEAD_LINES, _PORTION_CHARACTERS = 1000, 1 << 20
_LONGEST_LINE = 1 << 15  # characters; enough for 1,024 columns


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise ValueError("is text with very long lines; write one sample per line")
        yield line.strip(" \n\x1a\ufeff")


class _Table:
    """Lines of words after the last row are a footer. Anywhere else they are an error."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._number = layout, layout.first_row
        self._dtype = complex if "c" in layout.kinds.values() else float
        self.footer: str | None = None
        self.gaps: dict[int, str] = {}  # for a column, its first cell that has no value

    def portions(self, lines: Iterator[str]) -> Iterator[np.ndarray]:
        held, size = [], 0
        for line in lines:
            held.append(line)
            size += len(line) + 16
            if size > _PORTION_CHARACTERS:
                yield self._parse(held)
                held, size = [], 0
        yield self._parse(held)

    def _parse(self, lines: list[str]) -> np.ndarray:
        rows = None if self.footer else self._quickly(lines)
        if rows is None:
            parsed = (
                self._row(number, line) for number, line in enumerate(lines, self._number + 1)
            )
            rows = np.array([row for row in parsed if row], complex)
            rows = rows if self._dtype is complex else rows.real
        self._number += len(lines)
        return rows.reshape(-1, len(self._layout.kinds))

    def _quickly(self, lines: list[str]) -> np.ndarray | None:
        layout = self._layout
        if layout.decimal_mark == ",":
            if layout.separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                separator = layout.separator.strip(" ") or None
                trimmed = [line.rstrip(layout.separator) for line in lines]
                rows = np.loadtxt(trimmed, delimiter=separator, comments=None, ndmin=2)
        except (ValueError, Warning):
            return None
        is_whole = list(layout.kinds) == list(range(rows.shape[1]))
        # Only the slow way knows on which line a column's first gap lies.
        has_gaps = np.flatnonzero(~np.isfinite(rows).all(axis=0))
        return rows if is_whole and self.gaps.keys() >= set(has_gaps) else None

    def _row(self, number: int, line: str) -> list[complex]:
        layout = self._layout
        cells = cells_of(line, layout.separator)
        if not any(cells) or (line.startswith(REMARKS) and not cells[0].endswith(("!", "?", "/A"))):
            return []
        own = [cells[n] if n < len(cells) else "" for n in layout.kinds]
        try:
            if any(kind_of(cell) == "n" for cell in cells[max(layout.kinds) + 1 :]):
                raise ValueError("it has more values than the rows before it")
            row = list(map(layout.value, own))
        except ValueError as error:
            if kind_of(cells[0]) != "-":
                raise ValueError(f"line {number}: {error}") from None
            self.footer = self.footer or f"line {number}: {error}"
            return []
        if self.footer:
            raise ValueError(self.footer)
        for n, value in enumerate(row):
            if not cmath.isfinite(value):
                self.gaps.setdefault(n, f"line {number}: {own[n]!r}")
        return row


def _read(request: Request) -> Recording:
    path = request.path
    with path.open(encoding=encoding_of(request.opening), errors="replace") as file:
        lines = _lines(file)
        head = list(islice(lines, _HEAD_LINES))
        if head and head[0].startswith(("{", "<")):
            raise ValueError("is JSON or XML text, and holds no table of samples")
        layout = find_layout(head)
        checks.whole("the number of columns", len(layout.kinds), 1, checks.MAX_CHANNELS)
        table = _Table(layout)
        portions = table.portions(chain(head[layout.first_row :], lines))
        first = next(portions)
        columns = find_columns(layout, first[:_HEAD_LINES], request.variable)
        values, times = Spool(np.complex64 if first.dtype.kind == "c" else np.float32), Spool(float)
        for rows in chain([first], portions):
            values.append(rows[:, columns.signals])
            if columns.time is not None:
                times.append(rows[:, columns.time].real)
    if columns.time in table.gaps:
        raise ValueError(f"{table.gaps[columns.time]} is no time; fill it in, or delete that line")
    recording = Recording(path, [values.samples(path, len(columns.signals))], notes=columns.notes)
    recording.notes += [layout.note] if layout.note else []
    if skipped := spoilt_rows(layout, head):
        recording.notes.append(
            f"taking {skipped} for a title, though it has numbers in the table's columns"
        )
    if table.footer:
        recording.notes.append(f"ignoring the text after the table, from {table.footer}")
    if columns.time is not None:
        set_times(recording, times, columns.unit)
    elif rate := rate_in_title(layout):
        recording.captures = [Capture(0, sample_rate=checks.positive("its sample rate", rate))]
        recording.notes.append(f"taking the rate {rate:.12g} S/s from its title")
    if recording.is_real:
        settle_pairs(recording, columns.are_iq if request.iq is None else request.iq)
    return recording


READER = Reader(
    "text",
    lambda request: as_text(request.opening) is not None,
    (".csv", ".tsv"),
    _read,
    has_variables=True,
)
