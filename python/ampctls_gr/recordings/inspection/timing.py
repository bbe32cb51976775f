"""When signals are on."""

import statistics
from itertools import pairwise

import numpy as np

from ...estimation.fast import native
from .signals import Signal, Span


def spans_of(power: np.ndarray, noise: float, edges: np.ndarray) -> tuple[Span, ...]:
    """`power` has a value between each two `edges`, and includes the `noise`."""
    return tuple(native().spans_of(power, noise, edges))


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
