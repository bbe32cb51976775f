"""Finds the pulses of a burst that hold something other than echoes and the usual noise."""

import numpy as np
import scipy.special

from .hop_plan import HopPlan

FALSE_ALARM = 1e-6  # of each test, for one pulse
_MEDIAN_EFFICIENCY = 0.6  # a median is as good as the mean of this share of the values
_EDGES_IN_PHASE = 4  # two echoes' edges that add in phase have this much more energy than one's


class PulseShapes:
    """An echo is the hop's tone, so each sample follows from the one before, but for the pulse's
    edges. What does not follow is the pulse's roughness, which interference raises.
    """

    def __init__(self, plan: HopPlan, length: int) -> None:
        """`length` is the number of samples that the gates take of each pulse."""
        self._turns = np.exp(-2j * np.pi * plan.baseband_offsets / plan.sample_rate)
        slopes = np.diff(plan.envelope, prepend=0, append=0)
        self._edge_share = _EDGES_IN_PHASE * (slopes**2).sum() / (plan.envelope**2).sum()
        # Neighbouring differences share a sample, which costs a third of their freedom.
        self._rough_limit = outlier_limit(length / 1.5, _MEDIAN_EFFICIENCY * plan.pulses)
        # Many echoes together fade like one complex Gaussian value.
        self._energy_limit = outlier_limit(1, _MEDIAN_EFFICIENCY * plan.pulses) / np.log(2)

    def __call__(self, frames: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (antennas, bursts, pulses, samples): which pulses are corrupt at any antenna,
        (bursts, pulses), and each burst's median energy of a pulse, (antennas, bursts).
        """
        parts = frames.view(np.float32)
        energy = np.einsum("...s,...s", parts, parts)
        lagged = np.einsum("...s,...s", frames[..., :-1].conj(), frames[..., 1:])
        rough = 2 * (energy - (lagged * self._turns[codes]).real)
        usual_energy, usual_rough = _median(energy), _median(rough)
        allowed = self._rough_limit * usual_rough
        allowed = allowed + self._edge_share * np.maximum(energy, usual_energy)
        corrupt = (rough > allowed) | (energy > self._energy_limit * usual_energy)
        # Where most pulses are exactly silent, there is nothing to compare with.
        return (corrupt & (usual_energy > 0)).any(axis=0), usual_energy[..., 0]


def outlier_limit(samples: float, others: float) -> float:
    """By chance, the energy of so many noise samples is rarely above this multiple of the mean
    of so many other such energies.
    """
    return float(scipy.special.fdtri(2 * samples, 2 * samples * others, 1 - FALSE_ALARM))


def _median(values: np.ndarray) -> np.ndarray:
    middle = values.shape[-1] // 2
    return np.sort(values)[..., middle : middle + 1]
