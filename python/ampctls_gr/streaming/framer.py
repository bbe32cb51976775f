"""Windows at a steady spacing out of a stream that arrives in pieces of any size."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided


class Framer:
    """Frame n holds the `length` samples from position `origin + n · hop`.

    Frames that a gap touches are left out, and the others keep their numbers and places.
    """

    def __init__(self, length: int, hop: int, origin: int = 0) -> None:
        self.length, self.hop = length, hop
        self.position = 0  # of the next sample to come
        self._held: list[Sequence[np.ndarray]] = []
        self.restart(origin)

    def restart(self, origin: int, position: int | None = None) -> None:
        """Moves the grid and forgets the samples held."""
        self.origin = origin
        self.position = self.position if position is None else position
        self.next_frame = 0
        self.skip(0)

    def skip(self, missing: int) -> int:
        """Passes over samples that never came; returns how many frames that costs."""
        self.position += missing
        self._held = []
        before = self.next_frame
        self.next_frame = max(before, -((self.origin - self.position) // self.hop))
        return self.next_frame - before

    def start_of(self, frame: int) -> int:
        return self.origin + frame * self.hop

    def samples_until(self, frame: int) -> int:
        """How many more samples complete this frame."""
        return self.start_of(frame) + self.length - self.position

    def push(self, channels: Sequence[np.ndarray]) -> tuple[int, list[np.ndarray]]:
        """The first new frame's number, and for each channel the new frames as rows.

        The rows may be views of `channels`. The list is empty if no frame was completed.
        """
        first, start = self.next_frame, self.start_of(self.next_frame)
        unused = max(start - self.position, 0)
        self.position += len(channels[0])
        fresh = [channel[unused:] for channel in channels]
        count = (self.position - start - self.length) // self.hop + 1
        if count <= 0:
            if len(fresh[0]):
                self._held.append([channel.copy() for channel in fresh])
            return first, []
        if self._held:
            fresh = [np.concatenate(parts) for parts in zip(*self._held, fresh)]
        rest = [channel[count * self.hop :].copy() for channel in fresh]
        self._held = [rest] if len(rest[0]) else []
        self.next_frame += count
        stride = fresh[0].strides[0]
        shape, strides = (count, self.length), (self.hop * stride, stride)
        return first, [as_strided(channel, shape, strides, writeable=False) for channel in fresh]
