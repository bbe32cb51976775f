"""A list of tracks as a table, JSON Lines or CSV."""

import csv
import json
import math
from typing import IO, Any

from ..foundation.storage import printable
from ..models.description import unit_of
from .result_logs import spreadsheet_safe

VERSION = 1
_TITLES = {"first_time": "first, s", "last_time": "last, s", "snr_db": "SNR, dB"}


def write_tracks(file: IO[str], kind: str, rows: list[dict[str, Any]]) -> None:
    if kind == "table":
        file.write(_table(rows) if rows else "no tracks\n")
    elif kind == "json":
        for row in rows:
            known = {
                n: None if isinstance(v, float) and not math.isfinite(v) else v
                for n, v in row.items()
            }
            file.write(json.dumps(known | {"track_list_version": VERSION}) + "\n")
    elif rows:
        names = [*dict.fromkeys(name for row in rows for name in row), "track_list_version"]
        table = csv.DictWriter(file, names, lineterminator="\n")
        table.writeheader()
        for row in rows:
            safe = {"file": spreadsheet_safe(row["file"])} if "file" in row else {}
            table.writerow(row | safe | {"track_list_version": VERSION})


def _title(name: str) -> str:
    quantity = name.removesuffix("_rate")
    if name not in _TITLES and (unit := unit_of(quantity)):
        return f"{name}, {unit}" if name == quantity else f"rate, {unit} per s"
    return _TITLES.get(name, name)


def _cell(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return printable(str(value))
    if name == "snr_db":
        return f"{value:.1f}"
    return f"{value:.{4 if name.endswith('_rate') else 11 if name == 'frequency' else 6}g}"


def _table(rows: list[dict[str, Any]]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [list(map(_title, names)), *([_cell(n, row.get(n, "")) for n in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "".join("  ".join(map(str.rjust, line, widths)) + "\n" for line in lines)
