"""The cells of a table as people and spreadsheets write them: numbers, dates and gaps."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# With thousands set off by one mark, and perhaps decimals behind another.
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_PART = r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?([+-]?{_PART} ?[+-] ?)?-?{_PART}[ij]\)?", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(Z|[+-]\d\d:?\d\d)?"
)
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
ABSENT = "nan", "-nan", "na", "n/a", "#n/a", "inf", "-inf", "∞", "-∞"
_OTHER = {",": ".", ".": ","}


def kind_of(cell: str) -> str:
    """ "n" for a number, "c" for a complex one, "t" for a date or a time of day, or "-"."""
    if _NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell):
        return "n"
    if _DATE.fullmatch(cell) or _CLOCK.fullmatch(cell):
        return "t"
    return "c" if _COMPLEX.fullmatch(cell) else "-"


def value_of(cell: str, decimal_mark: str) -> complex:
    if not cell or cell.lower() in ABSENT:
        return math.nan
    kind = kind_of(cell)
    if kind == "t":
        return _seconds(cell.replace(",", "."))
    if kind == "c":
        return complex(re.sub("[iI]", "j", cell).replace(" ", "").replace("+-", "-"))
    if kind == "-":
        raise ValueError(f"{cell[:40]!r} is not a number")
    grouped = GROUPED.fullmatch(cell)
    plain = cell.replace(grouped[1], "") if grouped and grouped[1] != decimal_mark else cell
    if _OTHER[decimal_mark] in plain or plain.count(decimal_mark) > 1:
        raise ValueError(f"{cell[:40]!r} has another decimal mark than the rows before it")
    return float(plain.replace(",", "."))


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


def decimal_mark_of(columns: Sequence[Sequence[str]]) -> tuple[str, str | None]:
    """The mark, and a note if numbers such as 1,234 had to settle it."""
    doubtful: dict[str, bool] = {}  # whether that mark sets off thousands
    for cells in columns:
        marked = [cell for cell in cells if "." in cell or "," in cell]
        for cell in marked:
            grouped = GROUPED.fullmatch(cell)
            if grouped is None:
                return "," if "," in cell else ".", None
            if grouped[2] or cell.count(grouped[1]) > 1:
                return grouped[2] or _OTHER[grouped[1]], None
        if marked:
            # Three fixed decimals would be written behind the small numbers as well.
            digits = {len(cell.lstrip("+-")) for cell in cells if cell.lstrip("+-").isdigit()}
            mark = marked[0][-4]
            doubtful[mark] = doubtful.get(mark, False) or max(digits, default=0) == 3
    for mark, is_grouping in doubtful.items():
        if is_grouping:
            return _OTHER[mark], f"reading 1{mark}234 as a thousand and more"
    return (",", "reading 1,234 as a little over 1") if "," in doubtful else (".", None)
