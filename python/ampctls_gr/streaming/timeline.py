"""The time of each sample, and the gaps that time stamps reveal."""

import math
from collections import deque
from itertools import takewhile
from typing import Any, NamedTuple

from ..foundation import checks

_REMEMBERED = 4096  # stamps and gaps; far more than fall within one snapshot
# A radio loses whole packets, of some hundreds of samples, and its stamps are exact. Stamps from a
# host's clock or a network are off by up to some tens of samples, either way.
_MOST_JITTER = 128  # samples, from one stamp to the next
_WHOLE_SAMPLE, _STAMP_SECONDS = 0.01, 1e-9  # how exact the stamp of a true gap is, at least


class Time(NamedTuple):
    """Whole seconds and a fraction, as UHD keeps them: one float cannot hold a sample's date."""

    seconds: int
    fraction: float

    @classmethod
    def of(cls, name: str, value: Any) -> "Time":
        """From seconds, or from a (seconds, fraction) pair."""
        if isinstance(value, tuple | list) and len(value) == 2:
            return cls(checks.whole(name, value[0]), 0.0).plus(checks.within(name, value[1], 0))
        return cls(0, 0.0).plus(checks.within(name, value, 0))

    def plus(self, seconds: float) -> "Time":
        whole = math.floor(seconds)
        carry, fraction = divmod(self.fraction + (seconds - whole), 1)
        return Time(self.seconds + whole + int(carry), fraction)

    def since(self, earlier: "Time") -> float:
        return (self.seconds - earlier.seconds) + (self.fraction - earlier.fraction)


Anchor = tuple[
    int, Time | None, float | None
]  # a position, its time if known, and the rate from there


class Timeline:
    """A position counts samples since the stream began, the missing ones included.

    With `takes_back`, a gap that the next stamp shows to have been a late stamp is undone.
    """

    def __init__(self, sample_rate: float | None, takes_back: bool = False) -> None:
        self.sample_rate = sample_rate
        self.jitters = False
        self._takes_back = takes_back
        self._unconfirmed_gap = 0
        self.slip = 0.0  # samples by which the gaps were longer than their whole numbers
        self._slip_before = 0.0
        self._anchors: deque[Anchor] = deque(maxlen=_REMEMBERED)
        self._gaps: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)  # (end, length)
        self.missing = 0
        self._first_rate: float | None = None
        self._rates: deque[tuple[int, float, float]] = deque(maxlen=_REMEMBERED)  # with the seconds
        self._last_stamp: Time | None = None

    def anchor_of(self, position: int) -> Anchor | None:
        """The last stamp or change of rate up to a position."""
        return next((anchor for anchor in reversed(self._anchors) if anchor[0] <= position), None)

    def next_anchor_after(self, position: int) -> int | None:
        later = takewhile(lambda anchor: anchor[0] > position, reversed(self._anchors))
        return min((anchor[0] for anchor in later), default=None)

    def time_at(self, position: int) -> Time | None:
        anchor = self.anchor_of(position)
        if anchor is None:
            return None
        start, time, rate = anchor
        if position == start:
            return time
        return time.plus((position - start) / rate) if time and rate else None

    def elapsed_at(self, position: int) -> float | None:
        """Seconds since the first sample, counted in samples, and so free of a stamp's jitter."""
        for start, seconds, rate in reversed(self._rates):
            if start <= position:
                return seconds + (position - start) / rate
        first_rate = self._first_rate or self.sample_rate
        return position / first_rate if first_rate else None

    def offset_of(self, position: int) -> int:
        """Where a position lies in the stream as it was received."""
        before = self.missing
        for end, length in reversed(self._gaps):
            if end <= position:
                break
            before -= min(length, end - position)
        return max(position - before, 0)

    def set_rate(self, position: int, sample_rate: float) -> None:
        if sample_rate == self.sample_rate:
            return
        now = self.time_at(position)
        self._first_rate = self._first_rate or self.sample_rate or sample_rate
        self._rates.append((position, self.elapsed_at(position) or 0.0, sample_rate))
        self.sample_rate = sample_rate
        if now is not None:
            self._anchor(position, now)

    def is_on_time(self, position: int, time: Time) -> bool:
        """Whether this time for the next sample shows that none is missing."""
        expected, rate = self.time_at(position), self.sample_rate
        return expected is not None and rate is not None and round(time.since(expected) * rate) == 0

    def stamp(self, position: int, time: Time) -> int:
        """Notes the time of the next sample; returns how many are missing before it, which is
        negative for a gap that is taken back.
        """
        if time == self._last_stamp:
            return 0  # file_meta_source repeats its first stamp
        follows_on, self._last_stamp = self._last_stamp is not None, time
        expected = self.time_at(position)
        missing = 0
        if expected is not None and self.sample_rate:
            late = time.since(expected) * self.sample_rate
            if round(late) == 0:
                return 0
            missing = self._missing(late, self.sample_rate) if follows_on else max(round(late), 0)
            if missing < 0:
                self.slip = self._slip_before
            elif missing:
                self._slip_before = self.slip
                self.slip += 0 if self.jitters else late - missing
        self._unconfirmed_gap = max(missing, 0)
        while missing < 0 and self._anchors and self._anchors[-1][0] > position + missing:
            self._anchors.pop()
        self._anchor(position + missing, time)
        if missing:
            self.missing += missing
            self._gaps.append((position + missing, missing))
        return missing

    def _missing(self, late: float, rate: float) -> int:
        """Jitter, and a clock that was set back, move the times and leave the samples be."""
        is_whole = abs(late - round(late)) <= max(_WHOLE_SAMPLE, _STAMP_SECONDS * rate)
        if abs(late) < _MOST_JITTER and (late < 0 or not is_whole):
            self.jitters = True
        gap = self._unconfirmed_gap
        if self._takes_back and gap and late <= -gap / 2 and abs(late + gap) < _MOST_JITTER:
            return -gap
        return 0 if self.jitters and late < _MOST_JITTER else max(round(late), 0)

    def expect_new_stamps(self) -> None:
        """After a restart, a stamp that repeats the last is news."""
        self._last_stamp = None

    def lose_time(self, position: int) -> None:
        """An unknown number of samples is missing here."""
        self._anchor(position, None)

    def _anchor(self, position: int, time: Time | None) -> None:
        self._anchors.append((position, time, self.sample_rate))
