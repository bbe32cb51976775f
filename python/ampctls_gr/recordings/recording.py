"""A capture of any format, as its readers describe it."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..foundation import checks
from ..foundation.storage import FileError
from ..streaming.timeline import Time
from .sample_file import SampleFile

BREAK = "ampctls_restarted"  # marks a sample before which an unknown number is missing


@dataclass(frozen=True)
class Capture:
    """What changes at sample `start`; None for what does not, or is not known."""

    start: int
    center_freq: float | None = None
    time: Time | None = None
    sample_rate: float | None = None


@dataclass
class Recording:
    """`parts` hold its channels side by side. `notes` say what had to be assumed."""

    path: Path
    parts: list[SampleFile]
    captures: list[Capture] = field(default_factory=lambda: [Capture(0)])
    notes: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)  # a SigMF file's
    setup: dict[str, Any] = field(default_factory=dict)  # what our recording sink stored
    marks: list[tuple[int, str]] = field(default_factory=list)  # samples with a collector's tag
    pairs_are_iq: bool = False
    setup_version: int | None = None
    side_files: list[Path] = field(default_factory=list)  # others that were read to open it
    is_array: bool = False  # the file says that its channels are antennas
    times: Callable[[int, int], np.ndarray] | None = None  # if uneven: seconds, for (first, count)
    frequencies: np.ndarray | None = None  # of a sweep's points
    one_way: bool = False  # a sweep measures transmission, not reflection
    clockwise: bool = False  # its radio's ring of antennas is wired so

    @property
    def files(self) -> list[Path]:
        return [self.path, *(part.path for part in self.parts), *self.side_files]

    @property
    def length(self) -> int:
        return min(part.length for part in self.parts)

    @property
    def channels(self) -> int:
        return sum(part.channels for part in self.parts) // (2 if self.pairs_are_iq else 1)

    @property
    def is_real(self) -> bool:
        return not (self.pairs_are_iq or any(p.sample_type.is_complex for p in self.parts))

    @property
    def sample_rate(self) -> float | None:
        return self.captures[0].sample_rate

    @property
    def center_freq(self) -> float | None:
        return self.captures[0].center_freq

    def read(self, first: int = 0, count: int | None = None) -> np.ndarray:
        """(channels, count) in single precision, with integers scaled to ±1."""
        first = min(first, self.length)
        count = self.length - first if count is None else min(count, self.length - first)
        rows = [part.read(first, count) for part in self.parts]
        samples = rows[0] if len(rows) == 1 else np.concatenate(rows)
        if self.pairs_are_iq:
            return np.ascontiguousarray(samples.T).view(np.complex64).T
        return samples

    def stretch(self, start: float, duration: float | None) -> tuple[int, int]:
        """The first sample and the one after the last, for times in seconds."""
        start = checks.within("start", start, 0)
        if not start and duration is None:
            return 0, self.length
        if self.times is not None:
            return self._uneven_stretch(self.times, start, duration)
        if self.sample_rate is None:
            raise FileError(self.path, "has no sample rate, which start and duration need")
        seconds = self.length / self.sample_rate
        first = round(min(start, seconds) * self.sample_rate)
        if first >= self.length:
            raise FileError(
                self.path, f"is too short to start at {start:g} s: it lasts {seconds:g} s"
            )
        duration = (
            seconds if duration is None else min(checks.positive("duration", duration), seconds)
        )
        return first, min(first + max(round(duration * self.sample_rate), 1), self.length)

    def _uneven_stretch(
        self, times: Callable[[int, int], np.ndarray], start: float, duration: float | None
    ) -> tuple[int, int]:
        until = np.inf if duration is None else start + checks.positive("duration", duration)
        first, end = (
            bisect_left(range(self.length), seconds, key=lambda n: times(n, 1)[0])
            for seconds in (start, until)
        )
        if first == end:
            raise FileError(self.path, f"has no sample from {start:g} s to {until:g} s")
        return first, end

    def state_at(self, sample: int) -> Capture:
        """The rate, frequency and time of one sample."""
        state = Capture(0)
        for capture in [*(c for c in self.captures if c.start <= sample), Capture(sample)]:
            time, elapsed = state.time, capture.start - state.start
            if time and elapsed:
                time = time.plus(elapsed / state.sample_rate) if state.sample_rate else None
            known = {name: value for name, value in vars(capture).items() if value is not None}
            state = replace(replace(state, time=time), **known)
        return state

    def close(self) -> None:
        for part in self.parts:
            part.close()
