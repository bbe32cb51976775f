"""What every block shares: no error hangs a flowgraph, and no output is lost at its end."""

import math
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...models.base import Fields
from . import batches, keys, messages, pmts, subscribers, wiring
from .listener import Listener, OwnListener
from .plain_logger import PlainLogger

Streams = Sequence[np.ndarray]
Tag = tuple[int, Any, Any]  # an item's place, key, value

WORK_DONE = -1
STREAM_BUFFER = 1 << 18  # samples; a call into Python costs as much as 100,000 of them
_VECTOR_BUFFER = 1 << 20
_LARGEST_BUFFER_BYTES = (1 << 31) - 1
_PAGE_SAMPLES = 512

message_sinks: "weakref.WeakSet[MessageSink]" = weakref.WeakSet()


def vector_type(length: int) -> Any:
    return np.complex64 if length == 1 else (np.complex64, length)


def vector_buffer(length: int) -> int:
    """How many vectors a collector's output buffer holds: whole pages, as GNU Radio needs."""
    step = _PAGE_SAMPLES // math.gcd(length, _PAGE_SAMPLES)
    items = -(-max(_VECTOR_BUFFER // length, 4) // step) * step
    if items * length * 8 > _LARGEST_BUFFER_BYTES:
        raise ValueError(
            f"vectors of {length} samples need a buffer of over 2 GB; choose a length that is a "
            f"multiple of {_PAGE_SAMPLES}"
        )
    return items


class Block(gr.basic_block):
    """An exception in `process` is logged, kept in `error`, and ends the flowgraph."""

    tells_total = False  # after a restart it tags how many items it has sent, as some may be lost

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.error: Exception | None = None
        self.logs_errors = True  # False for a caller that reports `error` itself
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._commands: dict[str, Callable[[Any], None]] = {}
        self._next_warning = 0.0
        self.running = False
        self.starts = self._total_sent = 0
        self._total_is_due = False
        self.listeners: list[Listener] = []  # of its estimates, while it runs

    @cached_property
    def logger(self) -> Any:
        try:
            return self.__getattr__("logger")
        except AttributeError:  # before GNU Radio 3.10.5
            return PlainLogger(self.alias())

    def to_basic_block(self) -> Any:
        return wiring.introduce(self, super().to_basic_block())

    def _find_listeners(self) -> Iterator[Listener]:
        for port in keys.ESTIMATES, keys.BATCHES:
            for pair in subscribers.subscriptions(self, port):
                block = subscribers.find(str(pmt.car(pair)), likely=list(message_sinks))
                if block is not None:
                    kind = OwnListener if isinstance(block, MessageSink) else Listener
                    yield kind(block, pmt.cdr(pair), takes_batches=port is keys.BATCHES)

    def start(self) -> bool:
        self.running = True
        self.listeners = list(self._find_listeners())
        self._total_is_due = self.tells_total and self.starts > 0
        self.starts += 1
        return True

    def stop(self) -> bool:
        self.running, self.listeners = False, []
        subscribers.unsubscribe_all(self)
        # GNU Radio notes each buffer's size as its maximum, and at the next start ignores the
        # minimum of a buffer that has one.
        for port in range(self.output_signature().min_streams()):
            if 0 < self.min_output_buffer(port) <= self.max_output_buffer(port):
                self.set_max_output_buffer(port, -1)
        return True

    def process(self, inputs: Streams, outputs: Streams) -> int:
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: Streams, output_items: Streams) -> int:
        try:
            if self._total_is_due:
                self._total_is_due, total = False, pmt.from_uint64(self._total_sent)
                self.add_item_tag(0, self.nitems_written(0), keys.SENT, total)
            produced = self.process(input_items, output_items)
            self._total_sent += max(produced, 0)
            return produced
        except Exception as error:
            self.fail(error)
            return WORK_DONE

    def fail(self, error: Exception) -> None:
        self.error = error
        if self.logs_errors:
            self.logger.error(str(error) or repr(error))

    def warn_now_and_then(self, text: str) -> None:
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + 5
            self.logger.warn(text)

    def report(self, event: str, **details: Any) -> None:
        self.message_port_pub(keys.STATUS, pmts.dictionary(event=event, **details))

    def has_subscribers(self, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))

    is_heard = has_subscribers  # its released name

    def ask_for_long_inputs(self, times: int = 1) -> None:
        """The scheduler sizes an input's buffer by the rate of the block that reads it."""
        self.set_relative_rate(1, times * STREAM_BUFFER // 2)

    def accept_commands(self, **commands: Callable[[Any], None]) -> None:
        self._commands = commands
        self.message_port_register_in(keys.COMMAND)
        self.set_msg_handler(keys.COMMAND, self.handle_command)

    def handle_command(self, message: Any) -> None:
        try:
            commands = pmts.to_commands(message)
            for name in commands.keys() - self._commands.keys():
                raise ValueError(f"{name!r} is not one of {', '.join(self._commands)}")
            for name, value in commands.items():
                self._commands[name](value)
        except Exception as error:
            self.logger.error(f"command refused: {error}")


class QueueingBlock(Block):
    """For blocks whose input can complete more output than there is room for."""

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        super().__init__(name, inputs, outputs)
        self._queue: deque[np.ndarray] = deque()
        self._queued_tags: deque[Tag] = deque()
        self.items_queued = 0  # since the start

    def refill(self, inputs: Streams) -> bool:
        """Consumes input and calls `enqueue`; False once there will be no more."""
        raise NotImplementedError

    def enqueue(self, items: np.ndarray, tags: Sequence[Tag] = ()) -> None:
        """`items` has one row per output; the tags count from its start, and go on every output."""
        self._queued_tags.extend((self.items_queued + at, key, value) for at, key, value in tags)
        self.items_queued += items.shape[1]
        if items.shape[1]:
            self._queue.append(items)

    def discard_queue(self) -> None:
        self._queue.clear()
        self._queued_tags.clear()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._queue else 1] * ninputs

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if not self._queue and not self.refill(inputs):
            return WORK_DONE
        room, produced = min(map(len, outputs)), 0
        while self._queue and produced < room:
            items = self._queue.popleft()
            count = min(items.shape[1], room - produced)
            for output, row in zip(outputs, items):
                output[produced : produced + count] = row[:count]
            produced += count
            if count < items.shape[1]:
                self._queue.appendleft(items[:, count:])
        end = self.items_queued - sum(items.shape[1] for items in self._queue)
        shift = self.nitems_written(0) + produced - end
        while self._queued_tags and self._queued_tags[0][0] < end:
            place, key, value = self._queued_tags.popleft()
            for port in range(len(outputs)):
                self.add_item_tag(port, place + shift, key, value)
        return produced


class MessageSink(Block):
    """Takes estimates. The estimator waits for such a block rather than let its queue grow."""

    def __init__(self, name: str, outputs: Sequence[Any] = ()) -> None:
        super().__init__(name, [], outputs)
        self.message_port_register_in(keys.ESTIMATES)
        self.set_msg_handler(keys.ESTIMATES, self.handle_estimate)
        self._batch_size = 1
        message_sinks.add(self)

    def take(self, message: Any) -> None:
        raise NotImplementedError

    def take_batch(self, fields: Fields) -> None:
        for message in messages.to_messages(fields):
            self.take(message)

    def backlog(self) -> int:
        """In snapshots."""
        return int(self.nmsgs(keys.ESTIMATES)) * self._batch_size

    def handle_estimate(self, message: Any) -> None:
        try:
            if batches.is_batch(message):
                fields = batches.from_batch(message)
                self._batch_size = max(self._batch_size, len(fields["count"]))
                self.take_batch(fields)
            else:
                self.take(message)
        except Exception as error:
            if self.error is None:
                self.fail(error)

    def stop(self) -> bool:
        self.drain()
        return super().stop()

    def drain(self) -> None:
        """The scheduler can see the end of the flowgraph before it sees the last messages."""
        while self.nmsgs(keys.ESTIMATES):
            self.handle_estimate(self.delete_head_nowait(keys.ESTIMATES))
