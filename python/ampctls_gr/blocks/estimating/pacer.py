"""How many snapshots a call of the estimator block takes, and how many of them it skips."""

from ...foundation import checks

_CALL_SECONDS = 0.1  # keeps setters and stop() prompt
_MEASURING_ITEMS = 16  # the first calls only measure what a snapshot costs


class Pacer:
    """No more than `most_waiting` snapshots may wait where there is a `max_latency`."""

    def __init__(self, max_latency: float | None, most_waiting: int) -> None:
        self._max_latency = max_latency and checks.positive("max_latency", max_latency)
        self._most_waiting = most_waiting
        self.seconds_each = _CALL_SECONDS / 4

    def portion(self, waiting: int, room: int, done: int, may_skip: bool) -> tuple[int, int]:
        """How many of those waiting to take, and of those to skip, after so many are `done`."""
        most = int(min(max(_CALL_SECONDS / self.seconds_each, 1), room))
        if self._max_latency and may_skip:
            allowed = max(min(int(self._max_latency / self.seconds_each), self._most_waiting), 2)
            most = min(most, allowed // 2)
            if waiting > allowed and done >= _MEASURING_ITEMS:
                return waiting, waiting - most
        return min(waiting, most), 0

    def note(self, solved: int, seconds: float) -> None:
        self.seconds_each += (seconds / solved - self.seconds_each) / 2
