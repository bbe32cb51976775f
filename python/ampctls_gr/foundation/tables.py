"""Small tables of numbers, as spreadsheets and other programs save them."""

import csv
import math
import re
from collections.abc import Callable
from itertools import takewhile

import numpy as np

from .storage import FileError, PathLike

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A spreadsheet's errors, such as #DIV/0!, are cells and must not pass for comments.
_REMARK = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|#*[,;\t])|sep=.\s*$")


def remarks_of(text: str) -> list[str]:
    """The comments and titles before the header, or before the first row if there is none."""
    before = takewhile(lambda line: _REMARK.match(line) or not _has_number(line), text.splitlines())
    lines = [line for line in before if line.strip(" \t,;") and not line.startswith("sep=")]
    if lines and not _REMARK.match(lines[-1]):
        lines.pop()
    return [line.strip("# \t,;") for line in lines]


def _has_number(line: str) -> bool:
    cells = [cell.strip('" ') for cell in re.split(r"[,;\t]", line)]
    words = line.split()
    return any(map(_is_number, cells)) or 2 * sum(map(_is_number, words)) >= len(words) > 0


def parse_numbers(
    path: PathLike, text: str, fits: Callable[[tuple[int, ...]], bool] = lambda shape: True
) -> np.ndarray:
    return parse_table(path, text, fits)[1]


def parse_table(
    path: PathLike, text: str, fits: Callable[[tuple[int, ...]], bool]
) -> tuple[list[str], np.ndarray]:
    """The header, if there is one, and the numbers.

    "1,5" may be two numbers or one. Where a header does not settle that, `fits` must: it says
    whether a shape makes sense to the caller.
    """
    text = text.replace("−", "-")
    lines = [
        (number, line.strip(" "))
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(" \t,;") and not _REMARK.match(line)
    ]
    if not lines:
        raise FileError(path, "holds no numbers")
    while len(lines) > 2 and not any(map(_has_number, (lines[0][1], lines[1][1]))):
        del lines[0]  # a title
    body = "\n".join(line for _, line in lines)
    separators = [mark for mark in ";\t" if mark in body][:1] or [",", " "]
    readings, errors = [], []
    for separator in separators:
        try:
            readings.append(_read(lines, separator))
        except ValueError as error:
            errors.append(str(error))
    if not readings:
        raise FileError(path, errors[0 if "," in body else -1])
    fitting = [reading for reading in readings if fits(reading[1].shape)] or readings[:1]
    if len(fitting) == 2 and not np.array_equal(fitting[0][1], fitting[1][1]):
        raise FileError(path, "its commas may part columns or decimals; add a header line")
    return fitting[0]


def _read(lines: list[tuple[int, str]], separator: str) -> tuple[list[str], np.ndarray]:
    rows = {number: _cells(number, line, separator) for number, line in lines}
    first, line = lines[0]
    header = []
    if not any(map(_is_number, rows[first])) and re.search("[a-df-zA-DF-Z]", line):
        if separator == " " and "," in line:
            raise ValueError(f"line {first}: the header has commas, and the rows do not")
        header = [cell.lower() for cell in rows.pop(first)]
        if separator == " ":
            header = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(header))
    if not rows:
        raise ValueError("holds no numbers")
    width = len(header if header and separator != " " else next(iter(rows.values())))
    for number, cells in rows.items():
        if len(cells) != width:
            raise ValueError(f"line {number} has {len(cells)} values, not {width}")
    # Under a header, a column without any number holds names or remarks.
    columns = list(range(width))
    if len(header) == width > 1:
        columns = [
            n for n in columns if any(_is_number(row[n]) for row in rows.values())
        ] or columns
        header = [header[n] for n in columns]
    kept = [(number, cells[n]) for number, cells in rows.items() for n in columns]
    for number, cell in kept:
        if not _is_number(cell):
            raise ValueError(f"line {number}: {cell[:40]!r} is not a number")
    if all(any(mark in cell for _, cell in kept) for mark in ".,"):
        raise ValueError("mixes decimal points and decimal commas")
    values = [float(cell.replace(",", ".")) for _, cell in kept]
    return header, np.reshape(values, (len(rows), -1))


def _cells(number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _is_number(text: str) -> bool:
    text = text.replace(",", ".")
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))
