"""What an inspection finds."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..recording import Recording

Span = tuple[float, float]  # a start and a duration


@dataclass(frozen=True)
class Signal:
    """One row of an inspection. Times are seconds from the file's first sample.

    frequency: a tone's, a family's fundamental, or the middle of a band, in Hz.
    bandwidth: a band's holds 99% of its power. A tone's is its line's width.
    snr_db: a band's is over the noise in its bandwidth, and any other over that of all samples.
    decay: of a tone that dies away, in 1/s. Its `magnitude` is then that at its start.
    power: the mean while it is on.
    bursts: the start and duration of each time that it is on.
    """

    kind: Literal["tone", "family", "band"]
    frequency: float
    frequency_std: float
    bandwidth: float
    snr_db: float
    power: float
    bursts: tuple[Span, ...]
    magnitude: float | None = None
    orders: tuple[int, ...] = ()
    magnitudes: tuple[float, ...] = ()
    thd: float | None = None
    decay: float = 0.0

    @property
    def start(self) -> float:
        return self.bursts[0][0]

    @property
    def duration(self) -> float:
        """From the first burst's start to the last one's end."""
        return sum(self.bursts[-1]) - self.start

    @property
    def count(self) -> int:
        return len(self.bursts)

    @property
    def time_on(self) -> float:
        return sum(duration for _, duration in self.bursts)

    @property
    def energy(self) -> float:
        return self.power * self.time_on

    def as_dict(self) -> dict[str, Any]:
        names = ["start", "duration", "frequency", "frequency_std", "bandwidth", "snr_db"]
        names += ["magnitude"] * (self.kind != "band")
        row: dict[str, Any] = {"kind": self.kind} | {n: _number(getattr(self, n)) for n in names}
        row |= {"decay": self.decay} if self.decay else {}
        if self.kind == "family":
            row |= {"orders": list(self.orders), "magnitudes": list(self.magnitudes)}
            row["thd"] = _number(self.thd)
        return row | {"count": self.count, "bursts": [list(burst) for burst in self.bursts]}


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


class Waterfall(NamedTuple):
    power: np.ndarray  # (times, frequencies); white noise has its own power in each cell
    times: np.ndarray  # the cells' edges, in seconds
    frequencies: np.ndarray  # the same, in Hz


@dataclass
class Inspection:
    """`signals` come strongest first, by their energy. `notes` say what had to be assumed."""

    recording: Recording
    signals: list[Signal]
    start: float
    duration: float
    sample_rate: float
    center_freq: float
    waterfall: Waterfall = field(repr=False)
    notes: list[str]
    gaps: list[tuple[int, int]] = field(default_factory=list, repr=False)  # samples: where, missing

    def sample_at(self, time: float) -> int:
        """The file's, which holds none for the time in a gap."""
        sample = round(time * self.sample_rate)
        for at, missing in self.gaps:
            sample -= min(max(sample - at, 0), missing)
        return sample

    def as_dict(self) -> dict[str, Any]:
        names = "start", "duration", "sample_rate", "center_freq"
        about = {"version": 1, "file": str(self.recording.path)}
        about |= {name: float(getattr(self, name)) for name in names}
        return about | {"signals": [signal.as_dict() for signal in self.signals]}
