"""Runs a flowgraph and hands its results to the calling thread."""

import atexit
import queue
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

from ..models.base import Fields


def results_of(
    top_block: Any, estimator: Any, watched: Sequence[Any]
) -> Generator[Fields, None, None]:
    """Raises the first error of a `watched` block. Closing the iterator stops the flowgraph."""
    batches: queue.Queue[Fields | None] = queue.Queue(maxsize=4)
    estimator.on_results = batches.put
    for block in watched:
        block.logs_errors = False

    # Started on a thread of its own, where no signal can leave the flowgraph half started.
    lock, started, stopped = threading.Lock(), threading.Event(), threading.Event()
    errors: list[Exception] = []

    def run() -> None:
        try:
            with lock:
                if stopped.is_set():
                    return
                top_block.start()
                started.set()
            top_block.wait()
        except Exception as error:
            errors.append(error)
        finally:
            batches.put(None)

    runner = threading.Thread(target=run, daemon=True)

    # Threads that still wait to hand over results would hang Python as it exits.
    def stop() -> None:
        with lock:
            stopped.set()
        if started.is_set():
            top_block.stop()
            while runner.is_alive():
                with suppress(queue.Empty):
                    batches.get(timeout=0.01)

    try:
        atexit.register(stop)
        runner.start()
        while (batch := batches.get()) is not None:
            yield batch
    finally:
        atexit.unregister(stop)
        stop()
    if errors:
        raise errors[0]
    for block in watched:
        if block.error:
            raise block.error
