"""One complex value for each pulse and gate."""

import math

import numpy as np

from .hop_plan import HopPlan


class PulseFilter:
    """Correlates with the hop's tone over a window that holds the whole echo of any target in
    the gate. So a unit echo gives exp(−j2π f τ), whatever its place in the gate.

    `delay` is the loop delay in samples. `start` and `length` say which samples of a PRI the
    gates need, counted from the time at which the pulse was sent.
    """

    def __init__(self, plan: HopPlan, delay: float, gate_starts: np.ndarray, width: float) -> None:
        """`gate_starts` and `width` are in samples, after the loop delay."""
        firsts = np.floor(delay + gate_starts + 1e-6).astype(int)
        self._window = plan.pulse_samples + math.ceil(
            (delay + gate_starts - firsts).max() + width - 1e-6
        )
        self._window = min(self._window, plan.pri_samples)
        self.start = int(firsts[0])
        self._offsets = firsts - self.start
        self.length = int(self._offsets[-1]) + self._window
        turns = -plan.baseband_offsets[:, None] / plan.sample_rate
        tones = np.exp(2j * np.pi * turns * np.arange(self._window)) / plan.envelope.sum()
        self._tones = tones.astype(np.complex64)
        self._gate_phases = np.exp(2j * np.pi * turns * (firsts - delay)).astype(np.complex64)

    @classmethod
    def for_gates(cls, plan: HopPlan, delay: float) -> "PulseFilter":
        starts = plan.gate_start + np.arange(plan.gates) * plan.gate_seconds
        return cls(plan, delay, starts * plan.sample_rate, plan.gate_seconds * plan.sample_rate)

    @classmethod
    def for_cable(cls, plan: HopPlan, delay: float) -> "PulseFilter":
        """For a pulse that arrives with no delay but the loop's: leakage, or a reference."""
        return cls(plan, delay, np.zeros(1), 0)

    def __call__(self, frames: np.ndarray, hops: np.ndarray) -> np.ndarray:
        """(pulses, gates) from `frames`, whose rows begin at `start`."""
        tones = self._tones[hops][:, :, None]
        values = np.empty((len(frames), len(self._offsets)), np.complex64)
        with np.errstate(all="ignore"):  # NaN and Inf pass on, and mark the burst invalid
            for gate, offset in enumerate(self._offsets):
                window = frames[:, None, offset : offset + self._window]
                values[:, gate] = np.matmul(window, tones)[:, 0, 0]
            return values * self._gate_phases[hops]

    def over(self, samples: np.ndarray, hops: np.ndarray, pri: int) -> np.ndarray:
        """The same from a stream whose sample 0 is when the first of these pulses was sent."""
        places = self.start + pri * np.arange(len(hops))[:, None] + np.arange(self.length)
        return self(samples[places], hops)


def mean_by_hop(values: np.ndarray, hops: np.ndarray, count: int) -> np.ndarray:
    """Averages the rows of `values` that share a hop; every hop must occur."""
    sums = np.zeros((count, *values.shape[1:]), complex)
    np.add.at(sums, hops, values)
    return (sums.T / np.bincount(hops, minlength=count)).T
