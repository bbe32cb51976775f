"""What a command needs around a flowgraph: a clean standard output, and a clean end."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..playback.flowgraphs import results_of

__all__ = ["Stopped", "keep_logs_off_stdout", "results_of", "stop_on_signals", "uninterrupted"]

_STOPS = signal.SIGINT, signal.SIGTERM


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


def keep_logs_off_stdout() -> None:
    """GNU Radio logs to descriptor 1. This points that at standard error, and keeps Python's
    standard output where it was.
    """
    original = sys.__stdout__
    if original is not None and sys.stdout is original:
        original.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=original.encoding, errors="replace")
        os.dup2(2, 1)


@contextmanager
def _handling(handler: Any) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _STOPS if is_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    earlier = [signal.signal(number, handler) for number in heeded]
    try:
        yield
    finally:
        for number, own in zip(heeded, earlier):
            signal.signal(number, own)


@contextmanager
def stop_on_signals() -> Iterator[None]:
    def stop(number: int, frame: Any) -> None:
        raise Stopped(number)

    def repeat(lost: Any) -> None:
        """Python drops an exception that a signal raises inside a finalizer."""
        if isinstance(lost.exc_value, Stopped):
            again = threading.Timer(0.01, os.kill, (os.getpid(), lost.exc_value.number))
            again.daemon = True
            again.start()
        else:
            usual(lost)

    usual, sys.unraisablehook = sys.unraisablehook, repeat
    try:
        with _handling(stop):
            yield
    finally:
        sys.unraisablehook = usual


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits until the output is whole. A second does not, as the reader may be stuck."""
    received: list[int] = []

    def note(number: int, frame: Any) -> None:
        received.append(number)
        if len(received) > 1:
            raise Stopped(number)

    with _handling(note):
        yield
    if received:
        raise Stopped(received[0])
