"""Tells from a column of times whether the samples are evenly spaced, and at what rate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .recording import Recording
from .spool import Spool

_PORTION = 1 << 16
_NEGLIGIBLE = 0.002  # of a step; a tone at half the rate moves by 0.4°
_FEWEST_ROUNDED = 8  # long steps; fewer are missing rows, not the pattern of rounding


def set_times(recording: Recording, times: Spool, unit: float = 1.0) -> None:
    """Gives the recording a rate, or else its `times`. `unit` is in seconds."""
    if len(times) < 2:
        raise ValueError("holds too few samples for a rate")
    first, step, worst, long_steps = _straight_line(times)
    ends = np.concatenate([times.read(0, 512), times.read(max(len(times) - 512, 0), 512)])
    rounding = _last_digit(ends)
    if rounding > step / 2 and long_steps < _FEWEST_ROUNDED:
        rounding = 0
    if step > 0 and worst <= max(0.6 * rounding, _NEGLIGIBLE * step):
        rate = _roundest(1 / (step * unit), 2 * worst / (step * len(times)))
        recording.captures[0] = replace(recording.captures[0], sample_rate=rate)
        return
    for start, part in _portions(times, overlap=1):
        for row in np.flatnonzero(~(np.diff(part) > 0))[:1]:
            raise ValueError(f"its times must rise, and that of sample {start + row + 2} does not")
    recording.times = lambda start, count: (times.read(start, count) - first) * unit
    recording.notes.append("its times are uneven, so each sample is fitted at its own")


def _portions(times: Spool, overlap: int = 0) -> Iterator[tuple[int, np.ndarray]]:
    for start in range(0, len(times), _PORTION):
        yield start, times.read(start, _PORTION + overlap)


def _straight_line(times: Spool) -> tuple[float, float, float, int]:
    """The first time, the fitted step, the worst miss, and how many steps are over 1.4 of it."""
    count, first = len(times), float(times.read(0, 1)[0])
    middle, mean, slope = (count - 1) / 2, 0.0, 0.0
    for start, part in _portions(times):
        if not np.isfinite(part).all():
            raise ValueError(
                f"the time of sample {start + np.isfinite(part).argmin() + 1} is absent"
            )
        mean += (part - first).sum() / count
        slope += (part - first) @ (start - middle + np.arange(len(part)))
    step, worst, long_steps = slope * 12 / (count * (count**2 - 1.0)), 0.0, 0
    for start, part in _portions(times, overlap=1):
        line = mean + step * (start - middle + np.arange(len(part)))
        worst = max(worst, abs(part - first - line).max())
        long_steps += int(np.count_nonzero(abs(np.diff(part) - step) > 0.4 * step))
    return first, float(step), float(worst), long_steps


def _last_digit(values: np.ndarray) -> float:
    """The coarsest step to which the largest of them may have been rounded."""
    largest = abs(values).max()
    if not largest:
        return 0.0
    upper, power = (
        values[abs(values) >= 10 ** np.floor(np.log10(largest))],
        np.floor(np.log10(largest)),
    )
    for digits in range(15):
        scaled = upper / 10 ** (power - digits)
        if abs(scaled - np.rint(scaled)).max() <= 1e-15 * 10 ** (digits + 1):
            return float(10 ** (power - digits))
    single = (values.astype(np.float32) == values).all()
    return 2 * float(np.spacing(np.float32(largest) if single else largest))


def _roundest(value: float, share: float) -> float:
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 16))
    return next((r for r in rounded if abs(r / value - 1) <= max(share, 1e-13)), value)
