"""Looks between the gates for echoes that the gates cut in two, or miss altogether."""

import numpy as np
import scipy.special

from .hop_plan import HopPlan
from .pulse_shape import FALSE_ALARM

_MOST_PULSES = 4  # an echo is in all of them, and a packet of interference is not
_GUARD = 2  # samples by which a radio's filters widen an echo
_RINGING = 3e-3  # of an echo's power; a radio's filters leave less than this beside it
_BEYOND_CLUTTER = 0.25  # where clutter is subtracted, weaker echoes are taken for some more of it


def surveyed_pulses(plan: HopPlan) -> int:
    return min(_MOST_PULSES, plan.pulses - 1)


class StrayEchoes:
    """Takes whole PRIs that begin with the `length` samples of the gates. A pulse from range 0
    arrives `zero` samples into them, which is negative if the gates start later.
    """

    def __init__(self, plan: HopPlan, length: int, zero: float, clutter: bool) -> None:
        pri, size = plan.pri_samples, max(plan.pulse_samples // 4, 2)
        self._pri, self._length, self._zero, self._size = pri, length, zero, size
        self._least = _BEYOND_CLUTTER if clutter else _RINGING
        # What comes before a late gate is shut out on purpose, and a retune makes a mess.
        shut_out = round(plan.settling * plan.sample_rate) + max(round(-zero), 0)
        end = pri - _GUARD - shut_out
        self._outside = np.arange(length + _GUARD, end - size + 1, size)
        self._inside = np.append(np.arange(0, length - size, size), max(length - size, 0))
        self._before = pri - _GUARD - size if plan.gate_start == 0 and not plan.settling else None
        tests = max(len(self._outside), 1)
        chance = min((FALSE_ALARM / tests) ** (1 / surveyed_pulses(plan)), 1e-3)
        self._limit = scipy.special.gammainccinv(size, chance) / size
        self._quartile = scipy.special.gammaincinv(size, 0.25) / size

    def __call__(self, samples: np.ndarray) -> float | None:
        """The stray echo's delay in samples after range 0, roughly, if there is one."""
        if not len(self._outside):
            return None
        pris = samples.reshape(-1, self._pri)
        sums = np.zeros((len(pris), self._pri + 1))
        np.cumsum(pris.real**2 + pris.imag**2, axis=1, dtype=float, out=sums[:, 1:])
        edge = [] if self._before is None else [self._before]
        starts = np.concatenate([self._inside, self._outside, edge]).astype(int)
        power = sums[:, starts + self._size] - sums[:, starts]
        noise = np.sort(power)[:, len(starts) // 4, None] / self._quartile
        loud = power > self._limit * noise
        gated, level = len(self._inside), power.min(axis=0)
        heard = loud.all(axis=0)
        stray = heard & (level > self._least * power[:, :gated].max(axis=1).min())
        if not stray[gated:].any():
            return None
        cut_at_end = stray[gated] and heard[gated - 1]
        cut_at_start = bool(edge) and stray[-1] and heard[0]
        if cut_at_start and not cut_at_end:
            return float(-_GUARD - self._size / 2 - self._zero)
        if not cut_at_end and loud[:, :gated].any(axis=1).all():
            return None  # the gates have echoes of their own, and this one does them no harm
        strong = level >= level[gated if cut_at_end else slice(gated, None)].max() / 2
        first = gated if cut_at_end else gated + int(strong[gated:].argmax())
        while first and strong[first - 1]:
            first -= 1
        return float(starts[first] - self._zero)
