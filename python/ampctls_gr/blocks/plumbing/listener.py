"""Back-pressure for messages, of which GNU Radio has none."""

import time
from collections import deque
from typing import Any

_QUEUED_SECONDS = 0.5  # of a listener's work; `stop` has to wait for it
_FEWEST_QUEUED, _MOST_QUEUED = 32, 8192
_FEWEST_BATCHES, _MOST_UNREAD_BATCHES = 4, 64
_MOST_BACKLOG = 4096  # snapshots
_PATIENCE_SECONDS = 2.0


class Listener:
    """The queue of a block that takes our messages."""

    def __init__(self, block: Any, port: Any, takes_batches: bool = False) -> None:
        self.block, self._port, self.takes_batches = block, port, takes_batches
        self.sent = 0
        self.is_stuck = False
        self._taken: deque[tuple[float, int]] = deque()  # a time, and the total by then
        self._waiting_since = 0.0

    def room(self) -> int:
        """How many more messages it can work off soon. One that is stuck holds nobody up."""
        now, queued = time.monotonic(), int(self.block.nmsgs(self._port))
        taken = self.sent - queued
        moved = not self._taken or taken > self._taken[-1][1]
        self._taken.append((now, taken))
        while self._taken[0][0] < now - _QUEUED_SECONDS:
            self._taken.popleft()
        lately = taken - self._taken[0][1]
        fewest = _FEWEST_BATCHES if self.takes_batches else _FEWEST_QUEUED
        room = min(max(lately, fewest), _MOST_QUEUED) - queued
        if moved or room > 0:
            self._waiting_since = now
        self.is_stuck = now - self._waiting_since > _PATIENCE_SECONDS
        return self._drop_oldest() if self.is_stuck else max(room, 0)

    def _drop_oldest(self) -> int:
        """Bounds a queue that nobody reads, and returns the room in it."""
        most = _MOST_UNREAD_BATCHES if self.takes_batches else _MOST_QUEUED
        for _ in range(self.block.nmsgs(self._port) - most):
            self.block.delete_head_nowait(self._port)
            self.sent -= 1  # it was not taken
        return most


class OwnListener(Listener):
    """One of our sinks is waited for however long it takes, unless it has ended."""

    def room(self) -> int:
        if not self.block.running:
            return self._drop_oldest()
        return 0 if self.block.backlog() > _MOST_BACKLOG else _MOST_QUEUED
