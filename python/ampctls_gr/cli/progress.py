"""Standard error: a progress bar if it is a terminal, and lines that do not disturb the bar."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from ..foundation.storage import printable

_TICK = 0.5  # seconds
_LOOK = "{l_bar}{bar}| {elapsed} gone, {remaining} left"


def tell(text: str) -> None:
    tqdm.write(f"ampctls: {printable(text)}", file=sys.stderr)


@contextmanager
def progress_bar(path: Path) -> Iterator[Callable[[int, int], None]]:
    """Gives `progress(done, total)`. The clock runs between calls, as one fit may take long."""
    ended = threading.Event()
    waiting = "{desc}: working, {elapsed} gone"
    with tqdm(desc=printable(path.name), bar_format=waiting, leave=False, disable=None) as bar:

        def progress(done: int, total: int) -> None:
            bar.total, bar.bar_format = total, _LOOK
            bar.update(min(done, total) - bar.n)

        def tick() -> None:
            while not ended.wait(_TICK):
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        try:
            clock.start()
            yield progress
        finally:
            ended.set()
            if clock.is_alive():
                clock.join(_TICK)  # a signal may have left the bar's lock taken
