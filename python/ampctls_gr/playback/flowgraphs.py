"""Runs a flowgraph and hands its results to the calling thread."""

import atexit
import queue
import threading
from collections.abc import Generator, Sequence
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

    def wait() -> None:
        top_block.wait()
        batches.put(None)

    # Threads that still wait to hand over results would hang Python as it exits.
    def stop() -> None:
        top_block.stop()
        while batches.get() is not None:
            pass

    top_block.start()
    atexit.register(stop)
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    batch: Fields | None = {}
    try:
        while (batch := batches.get()) is not None:
            yield batch
    finally:
        atexit.unregister(stop)
        if batch is not None and waiter.is_alive():
            stop()
    for block in watched:
        if block.error:
            raise block.error
