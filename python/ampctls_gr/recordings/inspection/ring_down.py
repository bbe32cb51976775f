"""A short file of one event that dies away, as an NMR decay is. It is one snapshot.

Its lines are too short-lived, and often too close, for the spectrograms to part them. The partials
of a sound lie further apart, and real samples take twice as long to fit.
"""

import numpy as np

from ...estimation.api import estimate
from ...models import Harmonic
from .signals import Signal
from .source import Source
from .tones import HELD_BY_TONES, LEAST_DECAY, MOST_TONES, mean_powers, tones_in

_LONGEST, _BLOCKS = 1 << 17, 16
_FALL = 3  # of the power, from the first block to each of the last quarter
# The snapshot is so many times as long as the power stays over the least by the second factor.
_TAIL, _ALIVE = 1.5, 1.25
_WHOLE = 0.95  # of the energy


def ring_down(source: Source, notes: list[str]) -> list[Signal]:
    """Nothing, unless the source is such an event and dying tones hold most of it."""
    if source.is_real or not 2 * _BLOCKS <= source.length <= _LONGEST:
        return []
    power = np.abs(source.read(0, source.length)) ** 2
    onset = int(np.argmax(power > power.max() / 4))
    if onset > source.length / 2:
        return []
    block = (source.length - onset) // _BLOCKS
    levels = power[onset:][: block * _BLOCKS].reshape(_BLOCKS, block).mean(axis=1, dtype=float)
    if levels.argmax() > 0 or levels[0] <= _FALL * levels[-_BLOCKS // 4 :].max():
        return []
    alive = np.flatnonzero(levels > _ALIVE * levels.min())[-1] + 1
    length = min(max(int(_TAIL * alive * block), _BLOCKS), source.length - onset)
    found = estimate(source.read(onset, length), Harmonic(length), max_count=MOST_TONES)
    dying = mean_powers(found, length, False)[found.decay * length > LEAST_DECAY]
    share = dying.sum() * length / (np.sum(levels[:alive] - levels[-1]) * block)
    if share < HELD_BY_TONES:
        return []
    if share < _WHOLE:
        notes.append(f"these tones hold {share:.0%} of its energy; the rest is too dense to part")
    return tones_in(source, found, (onset, length))
