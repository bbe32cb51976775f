"""Finds the pulse train in a stream that began at an unknown time, from leakage or a reference."""

import numpy as np
import scipy.fft
import scipy.optimize

from .hop_plan import HopPlan
from .pulse_filter import PulseFilter, mean_by_hop

_FEWEST_PULSES = 64
_SEARCHED_PULSES = 1 << 23  # how far ahead in a changing schedule the train may be
_PULSES_AFTER_RESTART = 1 << 18
_LEAST_MATCH = 0.9
_LEAST_COHERENCE = 0.8
_LEAST_TOLERANCE, _TOLERANCE_IN_MEDIANS = 0.15, 6


class Lock:
    """Pulse `pulse` of the schedule arrives `delay` samples into the stream that was searched.

    It remembers the leakage at each hop. A slip of one sample changes that, so `holds` can tell.
    """

    def __init__(self, plan: HopPlan, pulse: int, delay: float, samples: np.ndarray) -> None:
        self.pulse, self.delay = pulse, delay
        hops = plan.hops(pulse, _observed_pulses(plan))
        values = PulseFilter.for_cable(plan, delay).over(samples, hops, plan.pri_samples)[:, 0]
        self._leakage = mean_by_hop(values, hops, plan.pulses)
        # Each value is part of its own mean, which hides some of its scatter.
        scatter = np.median(self._errors(values, hops)) * np.sqrt(3)
        self._tolerance = max(_LEAST_TOLERANCE, _TOLERANCE_IN_MEDIANS * scatter)
        self.is_steady = self._agrees(values, hops, self._tolerance / 2)

    def holds(self, values: np.ndarray, code: np.ndarray) -> bool:
        """Whether one burst's leakage is still where it was; if so, follows its slow drift."""
        if not self._agrees(values, code, self._tolerance):
            return False
        self._leakage[code] += (values - self._leakage[code]) / 8
        return True

    def _agrees(self, values: np.ndarray, hops: np.ndarray, tolerance: float) -> bool:
        if not np.isfinite(values).all():
            return False
        expected = self._leakage[hops]
        sizes = np.linalg.norm(values) * np.linalg.norm(expected)
        if abs(np.vdot(expected, values)) <= _LEAST_COHERENCE * sizes:
            return False
        return bool(self._errors(values, hops).max() <= tolerance)

    def _errors(self, values: np.ndarray, hops: np.ndarray) -> np.ndarray:
        expected = self._leakage[hops]
        drift = np.exp(1j * np.angle(np.vdot(expected, values)))
        size = max(float(np.sqrt(np.mean(np.abs(expected) ** 2))), 1e-300)
        return np.abs(values - expected * drift) / size


def is_findable(plan: HopPlan) -> bool:
    return not plan.retune and plan.pulse_samples <= 0.9 * plan.pri_samples


def check_findable(plan: HopPlan) -> None:
    if plan.retune:
        raise ValueError("find_train needs hops made in baseband, not retune=True")
    if not is_findable(plan):
        raise ValueError("find_train needs a pulse_width of at most 0.9 × pri")


def _observed_pulses(plan: HopPlan) -> int:
    return max(_FEWEST_PULSES, 3 * plan.pulses)


def samples_needed(plan: HopPlan) -> int:
    return (_observed_pulses(plan) + 3) * plan.pri_samples


def find(
    plan: HopPlan, samples: np.ndarray, earliest_pulse: int = 0, restarted: bool = False
) -> Lock | None:
    """Folds the power to find where pulses start, reads their hops, and looks those up in the
    schedule from `earliest_pulse` on. None if there is no such train in `samples`.

    If the flowgraph was `restarted`, the train may also have begun again from pulse 0.
    """
    pri, count = plan.pri_samples, _observed_pulses(plan)
    samples = samples[: samples_needed(plan)]
    if not np.isfinite(samples).all():
        return None
    folded = (np.abs(samples.reshape(-1, pri).astype(complex)) ** 2).sum(axis=0)
    shape = scipy.fft.rfft(plan.envelope**2, pri).conj()
    start = int(np.argmax(scipy.fft.irfft(scipy.fft.rfft(folded) * shape, pri)))
    # The fine timing may lie a little earlier, and must stay inside the samples.
    start += pri if start < pri / 2 else 0
    pulses = samples[start : start + count * pri].reshape(count, pri)[:, : plan.pulse_samples]
    matches = pulses @ plan.waveforms.conj().T
    hops = np.argmax(np.abs(matches), axis=1)
    if len(np.unique(hops)) < _LEAST_MATCH * plan.pulses:
        return None
    pulse = None
    if restarted and plan.new_code_each_burst:
        pulse = _look_up(plan, hops, 0, _PULSES_AFTER_RESTART)
    if pulse is None:
        pulse = _look_up(plan, hops, earliest_pulse, _SEARCHED_PULSES)
    if pulse is None:
        return None
    hops = plan.hops(pulse, count)
    by_hop = mean_by_hop(matches[np.arange(count), hops], hops, plan.pulses)
    lock = Lock(plan, pulse, start + _fine_delay(plan, by_hop), samples)
    return lock if lock.is_steady else None


def _look_up(plan: HopPlan, hops: np.ndarray, earliest: int, reach: int) -> int | None:
    key = hops[:_FEWEST_PULSES].astype(np.uint16)
    last = earliest + (reach if plan.new_code_each_burst else plan.pulses)
    first, span = earliest, 64 * plan.pulses
    while first < last:
        span = min(2 * span, last - first, 1 << 20)
        schedule = plan.hops(first, span + len(key)).astype(np.uint16)
        score = np.zeros(span, np.uint8)
        for place, hop in enumerate(key):
            score += schedule[place : place + span] == hop
        if score.max() >= _LEAST_MATCH * len(key):
            pulse = first + int(np.argmax(score))
            agreement = np.mean(plan.hops(pulse, len(hops)) == hops)
            return pulse if agreement >= _LEAST_MATCH else None
        first += span
    return None


def _fine_delay(plan: HopPlan, by_hop: np.ndarray) -> float:
    """The delay, in samples, that brings all hops into phase."""
    turns = plan.baseband_offsets / plan.sample_rate

    def misfit(delay: float) -> float:
        return -abs(by_hop @ np.exp(2j * np.pi * turns * delay))

    cell = plan.sample_rate / plan.bandwidth
    reach = min(4 * cell, cell * plan.pulses / 2, plan.pri_samples / 2 - cell / 4)
    coarse = min(np.linspace(-reach, reach, 33), key=misfit)
    bounds = coarse - reach / 16, min(coarse + reach / 16, plan.pri_samples / 2)
    return float(scipy.optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x)
