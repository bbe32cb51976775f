"""Estimates as JSON Lines, CSV, a table or SigMF annotations.

A record is one snapshot's message as a dict: numbers, and an array for each component field.
"""

import csv
import json
import math
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..estimation.diagnostics import Diagnostic, diagnostics_of
from ..estimation.results import details_of, with_error
from ..foundation import storage
from ..foundation.storage import FileError, printable
from ..models.base import Fields
from ..models.description import unit_of
from ..models.fields import TABLE, field_of, names_of, with_role
from .recording import Recording
from .sample_file import SampleType
from .sigmf_writer import declare_extension, global_fields

Record = dict[str, Any]

VERSION = 3  # the table of fields says what each version added
UNITS = {field.name: field.unit for field in with_role("quantity")}
_NO_QUANTITIES = frozenset(names_of("detail", "component"))
_ANNOTATED = [field.name for field in TABLE if field.annotated]
_BY_SUFFIX = {
    ".jsonl": "json",
    ".json": "json",
    ".csv": "csv",
    ".txt": "table",
    ".sigmf-meta": "sigmf",
}


def records_of(fields: Fields) -> Iterator[Record]:
    """From a batch's fields."""
    plain = {name: v.tolist() if v.ndim == 1 else v for name, v in fields.items()}
    for row, count in enumerate(plain["count"]):
        yield {
            name: values[row] if isinstance(values, list) else values[row, :count]
            for name, values in plain.items()
        }


def quantities_of(record: Record | Fields) -> list[str]:
    """The names of those that place a component."""
    return [name for name in record if f"{name}_std" in record and name not in _NO_QUANTITIES]


def _strict(value: Any) -> Any:
    """JSON has no complex number, NaN or Inf: those become [real, imaginary] and null."""
    if isinstance(value, np.integer):
        return int(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if not isinstance(value, np.ndarray | list):
        return value
    array = np.asarray(value)
    array = np.stack([array.real, array.imag], axis=-1) if array.dtype.kind == "c" else array
    finite = np.isfinite(array)
    return (
        array if finite.all() else np.where(finite, array.astype(object), np.array(None))
    ).tolist()


def spreadsheet_safe(name: str) -> str:
    """A file's name that no spreadsheet runs as a formula."""
    return re.sub(r"^(?=\s*[=+@-])", "./", printable(name))


def _components(record: Record) -> list[Record]:
    arrays = {
        name: values for name, values in record.items() if isinstance(values, np.ndarray | list)
    }
    return [{name: values[k] for name, values in arrays.items()} for k in range(record["count"])]


class ResultLog(ABC):
    def __init__(self, file: IO[str]) -> None:
        self.file = file

    @abstractmethod
    def write(self, record: Record) -> None: ...

    def flush(self) -> None:
        """Leaves the file complete as far as it goes."""
        self.file.flush()

    def finish(self) -> None:
        self.flush()


class JsonLines(ResultLog):
    def write(self, record: Record) -> None:
        plain = {name: _strict(value) for name, value in record.items()} | {"version": VERSION}
        self.file.write(json.dumps(plain, allow_nan=False) + "\n")


@lru_cache(maxsize=16)
def _in_version_order(*columns: str) -> list[str]:
    """Readers may go by position, so what a version adds comes after all older columns."""

    def place(name: str) -> tuple[int, int, bool]:
        field = field_of(name)
        if field is None or field.since == 1:
            return 1, 0, False
        return field.since, TABLE.index(field), name == f"{field.name}_std"

    return sorted(columns, key=place)


class Csv(ResultLog):
    """One row per component; a snapshot without any still has a row."""

    _table: "csv.DictWriter[str] | None" = None

    def write(self, record: Record) -> None:
        cells = {name: v for name, v in record.items() if not isinstance(v, np.ndarray | list)}
        cells["rx_time"], cells["rx_time_fraction"] = record.get("rx_time", ("", ""))
        cells.setdefault("time", "")
        if "file" in cells:
            cells["file"] = spreadsheet_safe(cells["file"])
        own = [name for name in record if name not in cells and name != "amplitude"]
        columns = _in_version_order(*cells, "component", *own, "phase", "version")
        if self._table is None:
            self._table = csv.DictWriter(self.file, columns, lineterminator="\n")
            self._table.writeheader()
        if set(columns) != set(self._table.fieldnames):
            raise ValueError("its results do not fit the columns of this CSV; use JSON")
        for number, component in enumerate(_components(record) or [{}]):
            if component:
                amplitude = component.pop("amplitude")
                phase = np.angle(amplitude) if np.ndim(amplitude) == 0 else ""
                component |= {"component": number, "phase": phase}
            self._table.writerow(cells | component | {"version": VERSION})


class Table(ResultLog):
    """For reading; the other formats are for keeping."""

    def __init__(self, file: IO[str]) -> None:
        super().__init__(file)
        self._heading = ""
        self._advised: set[Diagnostic] = set()

    def write(self, record: Record) -> None:
        names = quantities_of(record)
        units = ["ns" if name == "delay" else unit_of(name) for name in names]
        titles = [f"{name}, {unit}" if unit else name for name, unit in zip(names, units)]
        time = [f"{record['time']:.9g}"] if "time" in record else []
        labels = ["snapshot", "offset", *titles, "magnitude", "SNR, dB"]
        heading = self._line(labels, ["time, s"] * len(time) + ["track"] * ("track" in record))
        heading = f"{printable(record['file'])}\n{heading}" if "file" in record else heading
        if heading != self._heading:
            self.file.write("\n" * bool(self._heading) + heading)
            self._heading = heading
        start, flagged = [str(record["index"]), str(record["offset"])], self._flagged(record)
        if not record["count"]:
            remark = "nothing found" if record["valid"] else "invalid samples"
            self.file.write(
                self._line(
                    [*start, remark, *[""] * (len(names) + 1)],
                    time + [""] * ("track" in record),
                    flagged,
                )
            )
        for k, part in enumerate(_components(record)):
            values = [_shown(part, name) for name in names]
            sizes = [f"{part['magnitude']:.4g}", f"{part['snr_db']:.1f}"]
            track = [str(part["track"]).replace("-1", "-")] if "track" in part else []
            remarks = [*details_of(record, k), *flagged]
            self.file.write(self._line([*start, *values, *sizes], time + track, remarks))
            start, flagged, time = ["", ""], [], [""] * len(time)

    def _flagged(self, record: Record) -> list[str]:
        """Each comes with its remedy the first time."""
        flagged = diagnostics_of(record)
        texts = [d.name if d in self._advised else f"{d.name} ({d.remedy})" for d in flagged]
        self._advised.update(flagged)
        return texts

    @staticmethod
    def _line(cells: list[str], extras: list[str], remarks: Sequence[str] = ()) -> str:
        widths = [8, 11, *[28 if len(cells) == 5 else 22] * (len(cells) - 4), 10, 8, 13, 6]
        columns = " ".join(cell.rjust(width) for cell, width in zip([*cells, *extras], widths))
        return f"{columns}  {', '.join(remarks)}".rstrip() + "\n"


def _shown(component: Record, name: str) -> str:
    scale = 1e9 if name == "delay" else 1
    return with_error(component[name] * scale, component[f"{name}_std"] * scale)


class SigmfAnnotations(ResultLog):
    """One annotation per component, after the metadata of the recording if there is one."""

    def __init__(
        self, file: IO[str], span: int | None = None, recording: Recording | None = None
    ) -> None:
        super().__init__(file)
        self._span, self._separator = span, "\n"
        metadata = metadata_of(recording, Path(str(getattr(file, "name", ""))))
        earlier = metadata.pop("annotations", None) or []
        self._earlier = deque(sorted(earlier, key=lambda note: note.get("core:sample_start", 0)))
        self._offset = metadata["global"].get("core:offset", 0)
        metadata["global"] = declare_extension(metadata["global"])
        metadata["global"]["ampctls:results_version"] = VERSION
        file.write(json.dumps(metadata, indent=1)[:-2] + ',\n "annotations": [')

    def write(self, record: Record) -> None:
        start = record["offset"] + self._offset
        while self._earlier and self._earlier[0].get("core:sample_start", 0) <= start:
            self._add(self._earlier.popleft())
        for part in _components(record):
            label = ", ".join(
                f"{with_error(part[name], part[f'{name}_std'])} {unit_of(name)}"
                for name in quantities_of(record)
            )
            note = {"core:sample_start": start, "core:label": label, "core:generator": "gr-ampctls"}
            if self._span:
                note["core:sample_count"] = self._span
            if "frequency" in part:
                margin = min(max(1.96 * part["frequency_std"], part.get("bandwidth", 0) / 2), 1e9)
                note["core:freq_lower_edge"] = part["frequency"] - margin
                note["core:freq_upper_edge"] = part["frequency"] + margin
            del part["amplitude"]
            part["misfit"] = False  # other programs' estimates may lack it
            part |= {name: record[name] for name in _ANNOTATED if name in record}
            self._add(note | {f"ampctls:{name}": _strict(value) for name, value in part.items()})

    def _add(self, note: dict[str, Any]) -> None:
        self.file.write(f"{self._separator}  {json.dumps(note)}")
        self._separator = ",\n"

    def flush(self) -> None:
        if self.file.seekable() and "a" not in getattr(self.file, "mode", ""):
            place = self.file.tell()
            self.file.write("\n ]\n}\n")
            self.file.seek(place)
        self.file.flush()

    def finish(self) -> None:
        while self._earlier:
            self._add(self._earlier.popleft())
        self.file.write("\n ]\n}\n")
        self.file.flush()


def metadata_of(recording: Recording | None, output: Path) -> dict[str, Any]:
    if recording is None:
        return {"global": global_fields("cf32_le") | {"core:metadata_only": True}, "captures": []}
    samples = recording.parts[0]
    name = samples.sample_type.sigmf_name
    name = f"c{name[1:]}" if recording.pairs_are_iq else name
    is_plain = len(recording.parts) == len(samples.extents) == 1 and bool(SampleType.of_sigmf(name))
    is_plain = is_plain and samples.is_in_place
    metadata = dict(recording.metadata)
    if metadata:
        metadata["global"] = dict(metadata["global"])
        is_plain = samples.is_in_place
    else:
        shared = global_fields(name if SampleType.of_sigmf(name) else "cf32_le", recording.channels)
        capture: dict[str, Any] = {"core:sample_start": 0}
        if recording.sample_rate:
            shared["core:sample_rate"] = recording.sample_rate
        if recording.center_freq is not None:
            capture["core:frequency"] = recording.center_freq
        if is_plain and samples.extents[0][0]:
            capture["core:header_bytes"] = samples.extents[0][0]
        if is_plain and (after := samples.path.stat().st_size - sum(samples.extents[0])):
            shared["core:trailing_bytes"] = after
        metadata = {"global": shared, "captures": [capture]}
    # SigMF can only name a dataset in the same folder.
    if not is_plain or samples.path.resolve().parent != output.resolve().parent:
        metadata["global"]["core:metadata_only"] = True
    elif samples.path.name != f"{output.stem}.sigmf-data":
        metadata["global"]["core:dataset"] = samples.path.name
    return metadata


LOGS: dict[str, type[ResultLog]] = {
    "table": Table,
    "json": JsonLines,
    "csv": Csv,
    "sigmf": SigmfAnnotations,
}


def format_of(path: storage.PathLike) -> str:
    if Path(path).suffix.lower() not in _BY_SUFFIX:
        raise FileError(path, f"must end in one of {', '.join(_BY_SUFFIX)}, or be given a format")
    return _BY_SUFFIX[Path(path).suffix.lower()]


def read_results(path: storage.PathLike) -> list[Record]:
    """The objects of a JSON Lines log."""
    return read_versioned_results(path)[0]


def read_versioned_results(path: storage.PathLike) -> tuple[list[Record], int]:
    """The same, and the oldest format version among them."""
    records, oldest = [], VERSION
    try:
        with Path(path).open("rb") as file:
            encoding = json.detect_encoding(file.read(4))
        with Path(path).open(encoding=encoding, errors="replace") as lines:
            for number, line in enumerate(lines, 1):
                if line.strip():
                    records.append(storage.parse_json(f"{path}, line {number}", line))
                    version = records[-1].pop("version", None)
                    storage.check_version(path, version, VERSION)
                    oldest = min(oldest, version)
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from None
    return records, oldest
