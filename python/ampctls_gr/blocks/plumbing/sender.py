"""Builds and sends a block's messages, on a thread of its own if need be."""

import weakref
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from ...models.base import Fields
from . import keys, messages

_FEWEST_FOR_A_THREAD = 32  # messages


class MessageSender:
    def __init__(self, block: Any, in_parallel: bool) -> None:
        self._block, self._in_parallel = weakref.proxy(block), in_parallel
        self._thread: ThreadPoolExecutor | None = None
        self._sending: list[Future[None]] = []

    def send(self, fields: Fields) -> None:
        if not (
            self._sending or (self._in_parallel and len(fields["count"]) >= _FEWEST_FOR_A_THREAD)
        ):
            return self._publish(fields)
        self._thread = self._thread or ThreadPoolExecutor(1)
        return self._sending.append(self._thread.submit(self._publish, fields))

    def finish(self) -> None:
        """Waits, since a message that is sent after its block has ended may be lost."""
        while self._sending:
            self._sending.pop(0).result()

    def close(self) -> None:
        if self._thread:
            self._thread.shutdown()
        self._thread, self._sending = None, []

    def _publish(self, fields: Fields) -> None:
        publish = self._block.message_port_pub
        for message in messages.to_messages(fields):
            publish(keys.ESTIMATES, message)


Courier = MessageSender  # its released name
