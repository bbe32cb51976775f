"""Small tables of numbers, as spreadsheets and other programs save them."""

import csv
import math
import re
from collections.abc import Callable

import numpy as np

from .storage import FileError, PathLike

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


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
    lines = [
        (number, line.strip(" "))
        for number, line in enumerate(text.replace("−", "-").splitlines(), 1)
        if line.strip(" \t,;") and not re.match(r"\s*#|sep=.\s*$", line)
    ]
    if not lines:
        raise FileError(path, "holds no numbers")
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
    header: list[str] = []
    rows: list[list[float]] = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        numerals = [cell.replace(",", ".") for cell in cells]
        wrong = [cell for cell, plain in zip(cells, numerals) if not _is_number(plain)]
        if not header and not rows and wrong == cells and re.search("[a-df-zA-DF-Z]", line):
            header = [cell.lower() for cell in cells]
            if separator == " " and "," in line:
                raise ValueError(f"line {number}: the header has commas, and the rows do not")
        elif wrong:
            raise ValueError(f"line {number}: {wrong[0][:40]!r} is not a number")
        elif rows and len(cells) != len(rows[0]):
            raise ValueError(f"line {number} has {len(cells)} values, not {len(rows[0])}")
        else:
            rows.append([float(numeral) for numeral in numerals])
    if not rows:
        raise ValueError("holds no numbers")
    if header and separator != " " and len(header) != len(rows[0]):
        raise ValueError(f"the header names {len(header)} columns; the rows have {len(rows[0])}")
    return header, np.array(rows)


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))
