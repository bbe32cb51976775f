"""Where a replay's results go."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from tqdm import tqdm

from ..estimation.diagnostics import DiagnosticCounter
from ..estimation.tracking.summary import TrackSummary
from ..foundation.storage import check_writable, printable
from ..models import Model
from ..models.base import Fields
from ..playback.parts import Replay
from ..recordings import result_logs
from ..recordings.track_lists import write_tracks
from .flowgraphs import uninterrupted
from .progress import tell
from .replay_map import ReplayMap
from .replay_table import FoldedTable

_RECORDS_AT_ONCE = 64  # a signal waits for so many


class Results:
    """Opens the log only once there is something to put in it."""

    def __init__(self, flags: argparse.Namespace, stack: ExitStack, several: bool) -> None:
        self._flags, self._stack, self._several = flags, stack, several
        self._kind = flags.log or (result_logs.format_of(flags.output) if flags.output else "table")
        if self._kind == "sigmf" and several:
            raise ValueError("SigMF annotations describe one recording at a time")
        if self._kind == "sigmf" and flags.list_tracks:
            raise ValueError("--list-tracks writes a table, JSON Lines or CSV")
        self._tracks: list[dict[str, Any]] | None = None
        if flags.output:
            check_writable(flags.output, flags.overwrite)
        self._log: result_logs.ResultLog | None = None
        self.map = ReplayMap(flags) if flags.map else None
        if self.map:
            stack.callback(uninterrupted()(self.map.file.flush))
        self.picture = None
        if flags.plot:
            from ..plotting import Track

            self.picture = Track(flags.plot)

    def _file(self) -> IO[str]:
        output = self._flags.output
        return (
            self._stack.enter_context(output.open("w", encoding="utf-8")) if output else sys.stdout
        )

    def _opened(self, replay: Replay | None) -> result_logs.ResultLog:
        if self._log is None:
            file = self._file()
            if self._kind == "sigmf" and replay:
                self._log = result_logs.SigmfAnnotations(file, replay.span, replay.recording)
            elif self._kind == "table":
                self._log = FoldedTable(file)
            else:
                self._log = result_logs.LOGS[self._kind](file)
            self._stack.callback(uninterrupted()(self._log.finish))
        return self._log

    def _write(
        self, records: list[result_logs.Record], replay: Replay | None, ends: bool = False
    ) -> None:
        with uninterrupted(), ExitStack() as stack:
            log = self._opened(replay)
            if log.file.isatty():
                stack.enter_context(tqdm.external_write_mode(sys.stderr))
            for record in records:
                log.write(record)
            (log if ends else log.file).flush()

    def add(
        self,
        path: Path,
        batches: Iterable[Fields],
        model: Model | None,
        replay: Replay | None = None,
    ) -> None:
        name = {"file": str(path)} if self._several else {}
        counter, summary = DiagnosticCounter(), None
        if model and self._flags.list_tracks:
            summary = TrackSummary({a.name: (a.low, a.period) for a in model.track_axes()})
        if self.map and replay:
            for note in self.map.notes_on(replay):
                tell(f"{path}: {note}")
        try:
            for fields in batches:
                counter.add(fields)
                if self.map and replay:
                    self.map.add(fields, replay)
                if summary:
                    summary.add(fields)
                else:
                    records = [name | record for record in result_logs.records_of(fields)]
                    for first in range(0, len(records), _RECORDS_AT_ONCE):
                        self._write(records[first : first + _RECORDS_AT_ONCE], replay)
                if self.picture:
                    self.picture.add(printable(path.name), fields, None)
        finally:
            if summary:
                self._list([name | row for row in summary.rows()])
        if isinstance(self._log, FoldedTable):
            self._write([], replay, ends=True)
        for line in counter.lines():
            tell(f"{path}: {line}")

    def _list(self, rows: list[dict[str, Any]]) -> None:
        """The list is written at the end, also of a run that is stopped."""
        if self._tracks is None:
            self._tracks = []
            self._stack.callback(
                uninterrupted()(write_tracks), self._file(), self._kind, self._tracks
            )
        self._tracks += rows
