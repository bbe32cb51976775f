"""Replay's table, with each run of empty snapshots on one line."""

import io
from typing import IO, Any

from ..estimation.diagnostics import diagnostics_of
from ..recordings.result_logs import Record, ResultLog, Table


def _likeness(record: Record) -> tuple[Any, ...]:
    return record.get("file"), record["valid"], diagnostics_of(record)


class FoldedTable(ResultLog):
    """A run is written when it ends, so that the table can go to a pipe."""

    def __init__(self, file: IO[str]) -> None:
        super().__init__(file)
        self._table = Table(file)
        self._first: Record = {}
        self._likeness: tuple[Any, ...] = ()
        self._last, self._length = 0, 0

    def write(self, record: Record) -> None:
        if record["count"]:
            self._end_run()
            self._table.write(record)
            return
        likeness = _likeness(record)
        if not self._length or likeness != self._likeness:
            self._end_run()
            self._first, self._likeness = record, likeness
        self._last, self._length = record["index"], self._length + 1

    def flush(self) -> None:
        self._end_run()
        self.file.flush()

    def _end_run(self) -> None:
        length, self._length = self._length, 0
        if length:
            self._table.file = lines = io.StringIO()
            self._table.write(self._first)
            self._table.file = self.file
            run = f"  from here to snapshot {self._last} ({length} snapshots)" if length > 1 else ""
            self.file.write(f"{lines.getvalue().rstrip()}{run}\n")
