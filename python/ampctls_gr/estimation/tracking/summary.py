"""One line for each track, from any number of snapshots."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...models.base import Fields


def tracked_names(fields: dict[str, Any]) -> list[str]:
    return [name.removeprefix("smoothed_") for name in fields if name.startswith("smoothed_")]


@dataclass
class _Line:
    """A straight line through a quantity's values, from running sums."""

    origin: float
    last: float
    sums: np.ndarray = field(default_factory=lambda: np.zeros(5))  # of 1, t, t², x and t·x

    def add(self, times: np.ndarray, values: np.ndarray, period: float) -> None:
        if period:
            values = np.unwrap(np.append(self.last, values), period=period)[1:]
        self.last, values = values[-1], values - self.origin
        self.sums += len(times), times.sum(), times @ times, values.sum(), times @ values

    def mean_and_rate(self) -> tuple[float, float]:
        count, time, squares, value, product = self.sums
        spread = squares - time**2 / count
        rate = (product - time * value / count) / spread if spread > 0 else np.nan
        return float(self.origin + value / count), float(rate)


class TrackSummary:
    """`wraps` gives (low, period) for each quantity that repeats."""

    def __init__(self, wraps: dict[str, tuple[float, float]]) -> None:
        self._wraps = wraps
        self._rows: dict[int, dict[str, Any]] = {}
        self._lines: dict[int, dict[str, _Line]] = {}

    def add(self, fields: Fields) -> None:
        numbers, times = fields["track"], fields.get("time", fields["index"])
        for number in np.unique(numbers[numbers >= 0]).tolist():
            own = numbers == number
            when = times[own.any(axis=1)].astype(float)
            first = {"track": number, "first_time": when[0], "last_time": 0.0, "snapshots": 0}
            row = self._rows.setdefault(number, first)
            row["last_time"], row["snapshots"] = when[-1], row["snapshots"] + len(when)
            lines = self._lines.setdefault(number, {})
            for name in *tracked_names(fields), "snr_db":
                values = fields[name][own]
                line = lines.setdefault(name, _Line(values[0], values[0]))
                line.add(when - row["first_time"], values, self._wraps.get(name, (0, 0))[1])

    def rows(self) -> list[dict[str, Any]]:
        """By number: the first and last time, and each quantity's mean and rate of change."""
        return [self._row(number) for number in sorted(self._rows)]

    def _row(self, number: int) -> dict[str, Any]:
        row = dict(self._rows[number])
        for name, line in self._lines[number].items():
            (mean, rate), (low, period) = line.mean_and_rate(), self._wraps.get(name, (0, 0))
            row[name], row[f"{name}_rate"] = mean, rate
            # A retune moves the band, so only a value that has crossed its edge is wrapped.
            if period and low <= line.origin < low + period:
                row[name] = low + (mean - low) % period
        del row["snr_db_rate"]
        return row
