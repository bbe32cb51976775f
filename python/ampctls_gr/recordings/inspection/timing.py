"""When a signal is on, from its power over time."""

import statistics
from itertools import accumulate, pairwise

import numpy as np
import scipy.ndimage

from ...foundation.lists import listed
from .quick import runs_of
from .signals import Signal, Span

# Averaged until it stands this far over the noise, a signal no longer flickers on and off.
_CLEAR = 30
# A signal is off where it has fallen by this factor, or to the noise.
_FALL = 1000


def spans_of(power: np.ndarray, noise: float, edges: np.ndarray) -> tuple[Span, ...]:
    """`power` has a value between each two `edges`, and includes the `noise`."""
    excess = max(
        np.sum(power * np.maximum(power - noise, 0)) / (np.abs(power).sum() + 1e-300) - noise,
        1e-3 * noise,
        1e-300,
    )
    width = int(min(max(_CLEAR * noise / excess, 1) ** (1 if excess > noise else 2), len(power)))
    level = (scipy.ndimage.uniform_filter1d(power, width) if width > 1 else power) - noise
    top = level.max()
    off = max(top / _FALL, min(noise * 4 / np.sqrt(width), top / 3))
    if level.min() > off:
        return ((float(edges[0]), float(edges[-1] - edges[0])),)
    spans = []
    for run in runs_of(level > off):
        if level[run].max() > min(5 * off, top / 2):
            spans.append((_edge(level, edges, run, width, 1), _edge(level, edges, run, width, -1)))
    # A beat's null, or a fade, is no gap.
    joined = spans[:1] or [(edges[0], edges[-1])]
    for start, end in spans[1:]:
        if start - joined[-1][1] < min(end - start, joined[-1][1] - joined[-1][0]) / 4:
            start = joined.pop()[0]
        joined.append((start, end))
    return tuple((float(start), float(end - start)) for start, end in joined)


def _edge(level: np.ndarray, edges: np.ndarray, run: slice, width: int, inward: int) -> float:
    """A filter blurs a step, which lies where the amplitude is half of that just after it."""
    outer = run.start if inward > 0 else run.stop - 1
    if outer == (0 if inward > 0 else len(level) - 1):
        return edges[0 if inward > 0 else -1]
    before, count = outer - inward, min(run.stop - run.start + 1, width + 5)
    own = listed(level[before::inward][:count])
    rising = [value**0.5 for value in accumulate(own, max, initial=0)][1:]
    middles = edges[before::inward][:count] + edges[before + 1 :: inward][:count]
    return float(np.interp(rising[-1] / 2, rising, middles)) / 2


def shared_time(first: Signal, second: Signal, margin: float = 0.0) -> float:
    """For how long both are on, with each of the second's bursts longer at both ends."""
    shared, others, n = 0.0, second.bursts, 0
    for start, duration in first.bursts:
        end = start + duration
        while n < len(others) and start < end:
            low, high = others[n][0] - margin, others[n][0] + others[n][1] + margin
            shared += max(min(end, high) - max(start, low), 0)
            if high > end:
                break
            start, n = max(start, high), n + 1
    return shared


def in_packets(bursts: list[Span]) -> tuple[Span, ...]:
    """In order, with those joined that overlap, or that are the pulses of one packet."""
    bursts = sorted(bursts)
    gaps = [start - sum(before) for before, (start, _) in pairwise(bursts)]
    shortest = min(max(gaps, default=0) / 5, 5 * statistics.median(span[1] for span in bursts))
    joined = bursts[:1]
    for start, duration in bursts[1:]:
        if start - sum(joined[-1]) <= max(
            shortest, min(duration, joined[-1][1]) / 10, (duration + joined[-1][1]) / 30
        ):
            first, length = joined.pop()
            start, duration = first, max(length, start + duration - first)
        joined.append((start, duration))
    return tuple(joined)
