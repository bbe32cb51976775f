"""Sends the estimator block's results to its ports and tags, as fast as they are taken."""

import time
import weakref
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...models.base import Fields
from ..plumbing import batches, keys, messages
from ..plumbing.sender import MessageSender

_MOST_ITEMS_A_CALL = 4096
_PARTS, _SMALLEST_PART = 6, 128
_VIEW_SECONDS = 1 / 30


def by_timing(fields: Fields, timed: np.ndarray) -> Iterator[tuple[int, Fields]]:
    """Stretches of rows that all have an `rx_time` or all lack it, each with its first row."""
    edges = [0, *map(int, np.flatnonzero(timed[1:] != timed[:-1]) + 1), len(timed)]
    for start, end in pairwise(edges):
        part = {name: values[start:end] for name, values in fields.items()}
        if not timed[start]:
            del part["rx_time"]
        yield start, part


def parts(start: int, end: int, overlapping: bool) -> Iterable[tuple[int, int]]:
    """With a second thread, one part's messages are sent while the next is solved."""
    size = max((end - start) // _PARTS + 1, _SMALLEST_PART) if overlapping else end - start + 1
    return pairwise([*range(start, end, size), end])


class Publisher:
    def __init__(self, block: Any, tags_output: bool, in_parallel: bool) -> None:
        self._block, self._tags_output = weakref.proxy(block), tags_output
        self.sender = MessageSender(block, in_parallel)
        self.next_view = 0.0
        self._told_of_stuck = False
        for port in (keys.ESTIMATES, keys.BATCHES, keys.VIEW, keys.STATUS):
            block.message_port_register_out(port)

    def publish(self, fields: Fields, item: int) -> None:
        """`item` is the input vector of the first row."""
        block = self._block
        if block.on_results:
            block.on_results(fields)
        for listener in block.listeners:
            listener.sent += 1 if listener.takes_batches else len(fields["count"])
        if block.has_subscribers(keys.BATCHES):
            block.message_port_pub(keys.BATCHES, batches.to_batch(fields))
        if self._tags_output:
            first = item - block.nitems_read(0) + block.nitems_written(0)
            for place, message in enumerate(messages.to_messages(fields), first):
                block.message_port_pub(keys.ESTIMATES, message)
                block.add_item_tag(0, place, keys.ESTIMATE, message)
        elif block.has_subscribers(keys.ESTIMATES):
            self.sender.send(fields)

    def claim_view(self) -> bool:
        """Whether a view is due. If so, the next one is not for a while."""
        now = time.monotonic()
        is_due = now >= self.next_view and self._block.has_subscribers(keys.VIEW)
        self.next_view = now + _VIEW_SECONDS if is_due else self.next_view
        return is_due

    def room(self) -> int:
        """For how many more snapshots the receivers have room."""
        room = _MOST_ITEMS_A_CALL
        for listener in self._block.listeners:
            own = listener.room()
            room = min(room, own * (_MOST_ITEMS_A_CALL if listener.takes_batches else 1))
            if listener.is_stuck and not self._told_of_stuck:
                self._told_of_stuck = True
                self._block.logger.warn(
                    f"{listener.block.alias()} takes no estimates, so the oldest are dropped; "
                    "disconnect it, or raise the collector's hop"
                )
        return room
