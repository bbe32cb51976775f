"""Where a replay's results go, and the guard that keeps them off its inputs."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import combinations
from pathlib import Path
from typing import IO, Any

from tqdm import tqdm

from ..estimation.diagnostics import DiagnosticCounter
from ..estimation.tracking.summary import TrackSummary
from ..foundation.storage import FileError, check_writable, printable
from ..models import Model
from ..models.base import Fields
from ..playback.parts import Replay
from ..playback.settings import Settings
from ..recordings import open_recording, result_logs
from ..recordings.formats import possible_files
from ..recordings.track_lists import write_tracks
from .flowgraphs import uninterrupted
from .replay_map import ReplayMap

_RECORDS_AT_ONCE = 64  # a signal waits for so many


def tell(text: str) -> None:
    tqdm.write(f"ampctls: {printable(text)}", file=sys.stderr)


def _same(first: Path, second: Path) -> bool:
    both_exist = first.exists() and second.exists()
    return first.samefile(second) if both_exist else first.resolve() == second.resolve()


def _recording_files(paths: list[Path], flags: Settings, open_them: bool) -> Iterator[Path]:
    for path in paths:
        yield from possible_files(path)
        files: list[Path] = []
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.simplefilter("ignore")  # its replay says all that
            if open_them:
                files = open_recording(path, flags.format, variable=flags.variable).files
        yield from files


def protect_inputs(flags: argparse.Namespace, settings: Settings) -> None:
    outputs = {name: path for name in ("output", "plot", "map") if (path := getattr(flags, name))}
    for first, second in combinations(outputs, 2):
        if _same(outputs[first], outputs[second]):
            raise FileError(outputs[second], f"is named by both --{first} and --{second}")
    for name, output in outputs.items():
        # Only a file that exists can be lost. New metadata may be written beside a dataset.
        named = _recording_files(flags.files, settings, name != "plot")
        if any(_same(output, path) for path in (named if output.exists() else flags.files)):
            raise FileError(output, "is the recording itself, or part of it; choose another name")
        if any(_same(output, path) for path in settings.files):
            raise FileError(output, "is an input of this replay; choose another name")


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
            else:
                self._log = result_logs.LOGS[self._kind](file)
            self._stack.callback(uninterrupted()(self._log.finish))
        return self._log

    def _write(self, records: list[result_logs.Record], replay: Replay | None) -> None:
        with uninterrupted(), ExitStack() as stack:
            log = self._opened(replay)
            if log.file.isatty():
                stack.enter_context(tqdm.external_write_mode(sys.stderr, nolock=True))
            for record in records:
                log.write(record)
            log.file.flush()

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
