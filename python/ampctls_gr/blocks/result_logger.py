"""Estimates into a file, or onto the console."""

import sys
import weakref
from pathlib import Path
from typing import Any

from ..foundation import checks
from ..foundation.storage import PathLike, check_writable
from ..models.base import Fields
from ..recordings import result_logs
from .plumbing import messages
from .plumbing.base import MessageSink


class result_logger(MessageSink):
    """Writes each estimate on the port `estimates`, which also takes `batches`.

    path: the file; None or "" for the console. It is not overwritten unless `overwrite`.
    format: "table", "json" (JSON Lines), "csv" or "sigmf" (annotations). None goes by the
        file's ending: .txt, .jsonl, .csv or .sigmf-meta.
    """

    def __init__(
        self, path: PathLike | None = None, format: str | None = None, overwrite: bool = False
    ) -> None:
        super().__init__("result_logger")
        format = format or (result_logs.format_of(path) if path else "table")
        self._kind = result_logs.LOGS[checks.one_of("format", format, result_logs.LOGS)]
        if path:
            check_writable(path, overwrite)
        self._path, self._mode = path, "w" if overwrite else "x"
        self._log: result_logs.ResultLog | None = None

    def _opened(self) -> result_logs.ResultLog:
        if self._log is None:
            file = sys.stdout
            if self._path:
                file = Path(self._path).open(self._mode, encoding="utf-8")  # noqa: SIM115
                weakref.finalize(self, file.close)
            self._log = self._kind(file)
        return self._log

    def take(self, message: Any) -> None:
        log = self._opened()
        log.write(messages.from_message(message))
        if not self.backlog():
            log.flush()

    def take_batch(self, fields: Fields) -> None:
        log = self._opened()
        for record in result_logs.records_of(fields):
            log.write(record)
        if not self.backlog():
            log.flush()

    def stop(self) -> bool:
        super().stop()
        try:
            # The file stays open, since a flowgraph that is locked and unlocked goes on.
            log = self._opened()
            log.flush() if self._path else log.finish()
        except OSError as error:
            self.fail(error)
        return True
