"""Which tones are partials of one fundamental, by a penalised likelihood.

A family scores the log of how much likelier its partials' frequencies are as multiples of one
fundamental than as chance, less a penalty for each thing that was searched: the tones, their
orders and the spread.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# How far real partials may miss their multiples, as a share of their frequency (RMS).
_SPREADS = np.array([0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3])
_SPREAD_PRIOR = np.log([0.3, 0.1, 0.15, 0.15, 0.15, 0.15])
_START_SPREADS = np.array([1e-5, 3e-4, 3e-3])
# A search starts from each of the strongest tones at each low order, and refines the best starts.
_START_TONES, _START_ORDERS, _REFINED = 24, 12, 4
_MEMBER_PENALTY = 2.0  # keeps out a stray tone that lies only roughly at a free order
# The tone of rank r stands for so many rivals as r to this power. Above 1, the false alarms of all
# ranks add up to a limit, and strong tones lose little to a crowd of weak ones.
_RANK_POWER = 1.7
# The penalties bound the false-alarm rate loosely; this takes up the slack that trials show.
_SLACK = 10.0


class Family(NamedTuple):
    """`members` are indices of tones, and `orders` are theirs, ascending."""

    members: np.ndarray
    orders: np.ndarray
    fundamental: float
    fundamental_std: float


class _Tones(NamedTuple):
    """Strongest first. `chance` is the log of a tone's rivals in unit frequency."""

    frequency: np.ndarray
    variance: np.ndarray
    chance: np.ndarray


def find_families(
    frequency: ArrayLike,
    frequency_std: ArrayLike,
    magnitude: ArrayLike,
    span: float,
    false_alarm: float = 1e-3,
) -> list[Family]:
    """The families among tones, the most certain first. No tone is in two.

    Frequencies are in Hz from the centre, and only positive ones can be partials. `span` is the
    width in Hz in which tones were sought. A family without order 1 needs three partials.
    """
    hertz, std = np.asarray(frequency, float), np.asarray(frequency_std, float)
    free = np.argsort(-np.asarray(magnitude, float), kind="stable")
    free = free[(hertz[free] > std[free]) & np.isfinite(hertz[free])]
    if len(free) < 2:
        return []
    # In units of the highest tone, so that no square overflows.
    unit = hertz[free].max()
    place, variance = hertz / unit, (std / unit) ** 2 + (1e-9 * hertz / unit) ** 2
    threshold = max(-np.log(_SLACK * false_alarm), 1)
    families = []
    while len(free) > 1:
        # Real tones crowd at the low end of a span, so chance is not taken to be even.
        density = np.maximum(1 / min(span / unit, 3), 1 / (7 * place[free]))
        rivals = np.clip(np.arange(len(free)) ** _RANK_POWER, 1, 2 * len(free) - 2)
        tones = _Tones(place[free], variance[free], np.log(rivals * density))
        tried: set[bytes] = set()
        scored = [found for start in _starts(tones) if (found := _refined(tones, *start, tried))]
        if not scored or (best := max(scored, key=lambda found: found[0]))[0] < threshold:
            break
        members, orders, fundamental, error = _completed(tones, best[1], density)
        families.append(Family(free[members], orders, fundamental * unit, error * unit))
        free = np.delete(free, members)
    return families


def thd_of(orders: ArrayLike, magnitudes: ArrayLike) -> float:
    """The root sum of squares of the orders above 1, over order 1. NaN without order 1."""
    is_first, sizes = np.asarray(orders) == 1, np.asarray(magnitudes, float)
    if not sizes[is_first].any():
        return float("nan")
    return float(np.linalg.norm(sizes[~is_first] / sizes[is_first][0]))


def _completed(tones: _Tones, family: Family, density: np.ndarray) -> Family:
    """Once a family is certain, its own partials are no sign that tones are common."""
    is_other = np.ones(len(density))
    is_other[family.members] = 0
    tones = tones._replace(chance=np.log(np.maximum(np.cumsum(is_other), 1) * density))
    misses = tones.frequency[family.members] / (family.orders * family.fundamental) - 1
    start = family.fundamental, family.fundamental_std**2, float(np.std(misses))
    found = _refined(tones, *start, set())
    return found[1] if found and len(found[1].members) > len(family.members) else family


def _log_normal(miss: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return -0.5 * (miss**2 / variance + np.log(2 * np.pi * variance))


def _gap_penalty(orders: np.ndarray) -> np.ndarray:
    """The next order is g higher with the chance 1 / g(g + 1), so high fundamentals win."""
    gaps = orders - np.concatenate([[0], orders[:-1]])
    return np.log(gaps * (gaps + 1.0))


def _starts(tones: _Tones) -> list[tuple[float, float, float]]:
    """Each is a fundamental, its variance and a spread. Axes: spread, start, order, tone."""
    tones = _Tones(*(column[: 2 * _START_TONES] for column in tones))
    f, first = tones.frequency, np.arange(min(len(tones.frequency), _START_TONES))
    own = tones.variance + (_START_SPREADS[:, None] * f) ** 2
    ratio = f / f[first, None]
    variance = (own[:, None] + ratio**2 * own[:, first, None])[:, :, None]
    low_orders = np.arange(1, _START_ORDERS + 1)
    multiple = ratio[:, None] * low_orders[:, None]
    orders = np.maximum(np.rint(multiple), 1)
    miss = f * (1 - orders / multiple)
    gain = _log_normal(miss, variance) - (tones.chance + np.log(orders * low_orders[:, None]))
    score = (np.maximum(gain, 0) * (orders != low_orders[:, None])).sum(axis=-1)
    # Every partial of a family starts the same one, so only the best of those is kept.
    starts: list[tuple[float, float, float]] = []
    best = np.argsort(-score, axis=None)[: 16 * _REFINED]
    for s, tone, k in zip(*np.unravel_index(best, score.shape)):
        if score[s, tone, k] <= 0 or len(starts) == _REFINED:
            break
        fundamental, spread = f[tone] / (k + 1), _START_SPREADS[s]
        if all(abs(fundamental / old - 1) > 0.01 or spread != had for old, _, had in starts):
            starts.append((fundamental, own[s, tone] / (k + 1) ** 2, spread))
    return starts


def _members(
    tones: _Tones, fundamental: float, uncertainty: float, spread: float
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest tone at each order, up to the order at which the gaps cost too much."""
    f = tones.frequency
    orders = np.maximum(np.rint(f / fundamental), 1)
    variance = tones.variance + (spread * f) ** 2 + orders**2 * uncertainty
    gain = _log_normal(f - orders * fundamental, variance) - tones.chance - _MEMBER_PENALTY
    near = np.flatnonzero(gain > 0)
    if len(near) < 2:
        return near, orders[near]
    near = near[np.lexsort((-gain[near], orders[near]))]
    near = near[np.concatenate([[True], orders[near[1:]] > orders[near[:-1]]])]
    near = near[: np.argmax(np.cumsum(gain[near] - _gap_penalty(orders[near]))) + 1]
    return near, orders[near].astype(int)


def _refined(
    tones: _Tones, fundamental: float, uncertainty: float, spread: float, tried: set[bytes]
) -> tuple[float, Family] | None:
    """Chooses the members and fits them in turn. Gives the family with its score.

    A choice that an earlier start has `tried` would end as that did.
    """
    choices: list[bytes] = []
    for _ in range(4):
        members, orders = _members(tones, fundamental, uncertainty, spread)
        if len(members) < 2:
            return None
        orders //= np.gcd.reduce(orders)
        choice = members.tobytes() + orders.tobytes()
        if choice in tried:
            return None
        if choice in choices[-1:]:
            break
        choices.append(choice)
        f = tones.frequency[members]
        variance = tones.variance[members] + (_SPREADS[:, None] * f) ** 2
        uncertainties = 1 / (orders**2 / variance).sum(axis=1)
        fundamentals = (orders * f / variance).sum(axis=1) * uncertainties
        fits = _log_normal(f - orders * fundamentals[:, None], variance).sum(axis=1)
        fits += 0.5 * np.log(2 * np.pi * uncertainties) + _SPREAD_PRIOR
        best = np.argmax(fits)
        fundamental, uncertainty, spread = fundamentals[best], uncertainties[best], _SPREADS[best]
    tried.update(choices)
    # Any few tones are multiples of some low frequency, so a missing one needs close orders.
    if orders[0] > 1 and (len(orders) < 3 or np.median(np.diff(orders)) > 2):
        return None
    # The strongest partial may lie anywhere: it only sets the fundamental.
    lead = np.argmin(members)
    score = np.logaddexp.reduce(fits) + np.log(orders[lead] / (members[lead] + 1) ** _RANK_POWER)
    score -= np.delete(tones.chance[members], lead).sum() + _gap_penalty(orders).sum()
    return score, Family(members, orders, float(fundamental), float(np.sqrt(uncertainty)))
