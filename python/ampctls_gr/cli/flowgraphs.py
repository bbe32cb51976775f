"""Runs a flowgraph for a command, and hands its results to the main thread."""

import os
import queue
import sys
import threading
from collections.abc import Generator, Sequence
from typing import Any

from ..models.base import Fields


def keep_logs_off_stdout() -> None:
    """GNU Radio logs to descriptor 1. This points that at standard error, and keeps Python's
    standard output where it was.
    """
    original = sys.__stdout__
    if original is not None and sys.stdout is original:
        original.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=original.encoding, errors="replace")
        os.dup2(2, 1)


def results_of(
    top_block: Any, estimator: Any, watched: Sequence[Any]
) -> Generator[Fields, None, None]:
    """Raises the first error of a `watched` block. Closing the iterator stops the flowgraph."""
    batches: queue.Queue[Fields | None] = queue.Queue(maxsize=4)
    estimator.on_results = batches.put
    for block in watched:
        block.logs_errors = False

    def wait() -> None:
        top_block.wait()
        batches.put(None)

    top_block.start()
    threading.Thread(target=wait, daemon=True).start()
    batch: Fields | None = {}
    try:
        while (batch := batches.get()) is not None:
            yield batch
    finally:
        if batch is not None:
            top_block.stop()
            while batches.get() is not None:
                pass
    for block in watched:
        if block.error:
            raise block.error
