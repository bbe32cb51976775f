"""Vibrato splits each partial of a long snapshot into a comb of lines. This joins them again."""

from typing import NamedTuple

import numpy as np

_WIDEST_RATE = 1 / 8  # of the fundamental; lines farther apart are tones of their own
_RATE_TOLERANCE = 0.05  # a player's vibrato is no more regular than this
_LONGEST_STEP = 3  # rates between neighbours, since a deep vibrato has lines that vanish


class Comb(NamedTuple):
    """`lines` are indices of tones, and `centre` is the one that is nearest the carrier."""

    lines: np.ndarray
    centre: int
    frequency: float
    frequency_std: float
    magnitude: float


def find_combs(
    frequency: np.ndarray, frequency_std: np.ndarray, magnitude: np.ndarray, fundamental: float
) -> list[Comb]:
    """Runs of evenly spaced lines. There are none unless two runs of three share their spacing."""
    rising = np.argsort(frequency)
    gaps = np.diff(frequency[rising])
    is_even = (abs(np.diff(gaps)) < _RATE_TOLERANCE * gaps[1:]) & (gaps[1:] > 0)
    rates = np.sort(gaps[1:][is_even & (gaps[1:] < _WIDEST_RATE * fundamental)])
    if len(rates) < 2:
        return []
    rate = rates[(len(rates) - 1) // 2]
    steps = np.rint(gaps / rate)
    is_joined = (abs(gaps / rate - steps) < _RATE_TOLERANCE * steps) & (steps <= _LONGEST_STEP)
    runs = [run for run in np.split(rising, np.flatnonzero(~is_joined) + 1) if len(run) > 1]
    if sum(len(run) > 2 for run in runs) < 2:
        return []
    combs = []
    for lines in runs:
        hertz, top = frequency[lines], lines[np.argmax(magnitude[lines])]
        power = (magnitude[lines] / magnitude[top]) ** 2
        # Modulation keeps a carrier's power, and keeps the centre of that power at the carrier.
        middle = np.average(hertz, weights=power)
        centre = lines[np.argmin(abs(hertz - middle))]
        is_carrier = abs(frequency[centre] - middle) < rate / 4
        place = (frequency[centre], frequency_std[centre]) if is_carrier else (middle, rate / 2)
        combs.append(Comb(lines, centre, *place, magnitude[top] * np.sqrt(power.sum())))
    return combs
