"""A short file of one event that dies away, as an NMR decay is. It is one snapshot.

Its lines are too short-lived, and often too close, for the spectrograms to part them.
"""

import numpy as np

from ...estimation.api import estimate
from ...models import Harmonic
from .signals import Signal
from .source import Source
from .tones import HELD_BY_TONES, LEAST_DECAY, MOST_TONES, mean_powers, tones_in

_LONGEST, _BLOCKS = 1 << 16, 8
# The power falls by the first factor in all, and no beat raises it by the second.
_FALL, _RISE = 10, 2
_WHOLE = 0.95  # of the energy


def ring_down(source: Source, notes: list[str]) -> list[Signal]:
    """Nothing, unless the source is such an event and dying tones hold most of it."""
    if source.length > _LONGEST:
        return []
    power = np.abs(source.read(0, source.length)) ** 2
    onset = int(np.argmax(power > power.max() / 10))
    length = source.length - onset
    if length < source.length / 2:
        return []
    levels = power[onset:][: length // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1).mean(axis=1)
    if levels[0] <= _FALL * levels[-1] or any(levels > _RISE * np.minimum.accumulate(levels)):
        return []
    model = Harmonic(length, real=source.is_real)
    found = estimate(source.read(onset, length), model, max_count=MOST_TONES)
    dying = mean_powers(found, length, source.is_real)[found.decay * length > LEAST_DECAY]
    share = dying.sum() / (levels.mean() - levels[-1])
    if share < HELD_BY_TONES:
        return []
    if share < _WHOLE:
        notes.append(f"these tones hold {share:.0%} of its energy; the rest is too dense to part")
    return tones_in(source, found, (onset, length))
