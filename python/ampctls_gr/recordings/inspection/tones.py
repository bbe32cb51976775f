"""From the estimator's tones to signals."""

import math
from dataclasses import replace

import numpy as np

from ...estimation.results import Estimate
from ...foundation.lists import listed
from .signals import Signal, Span
from .source import Source

FALSE_ALARM = 1e-3  # for a file, in each of the searches
RANGE = 1e6  # nothing weaker than the strongest by this ratio is reported
# Without a tone that fits, a peak must stand this far over its sides to be a line.
PLAIN_PEAK = 4
LEAST_DECAY = 0.5  # nepers, for a tone to count as dying away
MOST_TONES = 32  # in one snapshot
# Tones with this share of a burst's power are all that there is to it.
HELD_BY_TONES = 0.75
WIDEST_SHARE = 0.03  # of its frequency, that a partial's vibrato covers


def tone(
    source: Source,
    frequency: float,
    std: float,
    width: float,
    power: float,
    noise: float,
    bursts: tuple[Span, ...],
) -> Signal:
    width = max(width, 1 / max(duration for _, duration in bursts))
    snr_db, magnitude = 10 * math.log10(power / noise + 1e-30), math.sqrt(source.sides * power)
    return Signal("tone", frequency, std, width, snr_db, power, bursts, magnitude)


def wander_std(width: float, duration: float) -> float:
    """A line has about width × duration independent parts, and its centre is their mean."""
    return width / np.sqrt(12 * max(width * duration, 1))


def mean_powers(found: Estimate, length: int, is_real: bool) -> np.ndarray:
    """Of each tone over the snapshot. A magnitude is that at the first sample."""
    powers = []
    for size, decay in zip(listed(found.magnitude), listed(found.decay)):
        nepers = min(max(2 * decay * length, -200), 200) or 1e-9
        powers.append(size**2 * -math.expm1(-nepers) / nepers / (1 + is_real))
    return np.array(powers)


def tones_in(source: Source, found: Estimate, span: Span) -> list[Signal]:
    """The estimate of some of the source's own samples."""
    powers = mean_powers(found, int(span[1]), source.is_real)
    noises = powers / 10 ** (found.snr_db / 10)
    rows = zip(found.frequency, found.frequency_std, found.linewidth, powers, noises)
    tones = [tone(source, *row, (span,)) for row in rows]
    return [
        dying(own, decay, size) if decay * span[1] > LEAST_DECAY else own
        for own, decay, size in zip(tones, found.decay, found.magnitude)
    ]


def dying(signal: Signal, decay: float, magnitude: float) -> Signal:
    return replace(signal, decay=decay, magnitude=magnitude, bandwidth=decay / np.pi)


def scaled(signal: Signal, gain: float) -> Signal:
    """With so many times its power."""
    magnitude = (signal.magnitude or 0) * np.sqrt(gain)
    return replace(
        signal,
        power=signal.power * gain,
        snr_db=signal.snr_db + 10 * np.log10(gain),
        magnitude=magnitude,
    )
