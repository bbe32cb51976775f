"""Fits a radar's range gates one by one, and joins them into targets at absolute ranges."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..models import SteppedFrequency
from ..models.base import Fields
from .fast import phase_of
from .options import Options

_SAME_TARGET_CELLS = 0.5
_COMPONENT_FIELDS = ("position", "covariance", "amplitude", "magnitude", "snr")


def solve(
    solve_gates: Callable[..., Fields],
    model: SteppedFrequency,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    _, pulses, count = rows.shape
    if count != model.gate_count:
        raise ValueError(f"a burst needs one column for each of {model.gate_count} gates")
    fits = solve_gates(
        model,
        options_for_one_gate(options, count),
        np.ascontiguousarray(rows.transpose(0, 2, 1).reshape(-1, pulses, 1)),
        phase.repeat(count, axis=0) if phase.ndim == 3 else phase,
        threads,
        None,
    )
    return join(model, fits, rows, phase)


def options_for_one_gate(options: Options, gates: int) -> Options:
    return replace(options, false_alarm=max(options.false_alarm / gates, 1e-15))


def join(model: SteppedFrequency, fits: Fields, rows: np.ndarray, phase: np.ndarray) -> Fields:
    """`fits` has a row for each gate of each burst of `rows`, (N, M, G)."""
    bursts, _, gates = rows.shape
    each = {name: fit.reshape(bursts, gates, *fit.shape[1:]) for name, fit in fits.items()}
    joined = {name: np.full_like(each[name][:, 0], np.nan) for name in _COMPONENT_FIELDS}
    joined |= {name: each[name].mean(axis=1) for name in ("noise_power", "residual_power")}
    joined |= {name: np.asarray(each[name].all(axis=1)) for name in ("valid", "converged")}
    joined |= {"misfit": np.asarray(each["misfit"].any(axis=1)), "envelope": each["envelope"][:, 0]}
    joined["count"] = np.zeros(bursts, np.int64)
    width = joined["snr"].shape[1]
    for n in np.flatnonzero(joined["valid"] & each["count"].any(axis=1)):
        burst = _Burst(model, {name: fit[n] for name, fit in each.items()}, rows[n])
        targets = burst.targets(phase_of(phase, n))[:width]
        joined["count"][n] = len(targets)
        for k, target in enumerate(targets):
            for name in _COMPONENT_FIELDS:
                joined[name][n, k] = target[name]
    return joined


class _Burst:
    def __init__(self, model: SteppedFrequency, fits: Fields, samples: np.ndarray) -> None:
        assert model.gates is not None
        self._gates, self._period = model.gates, model.unambiguous_range
        self._samples = samples
        found = np.isfinite(fits["magnitude"])
        self._gate = np.nonzero(found)[0]
        self._found = {name: fits[name][found] for name in _COMPONENT_FIELDS}

    def targets(self, phase: np.ndarray) -> list[Fields]:
        """Strongest first. Each takes in its own echoes in the neighbouring gates."""
        position, amplitude = self._found["position"], self._found["amplitude"][:, 0]
        atoms = np.exp(2j * np.pi * phase @ position.T)
        in_gate = self._gate[:, None] == np.arange(self._gates.count)
        residual = self._samples - atoms @ (amplitude[:, None] * in_gate)
        coherence = atoms.conj().T @ atoms / len(phase)
        alike = np.abs(coherence) > np.sinc(_SAME_TARGET_CELLS)
        unclaimed = np.ones(len(position), bool)
        targets = []
        for k in np.argsort(-self._found["magnitude"]):
            if not unclaimed[k]:
                continue
            twins = unclaimed & alike[k] & ~in_gate[:, self._gate[k]]
            twins[k] = True
            by_gate = atoms[:, k].conj() @ residual / len(phase)
            by_gate += (coherence[k] * amplitude * twins) @ in_gate
            target, response = self._place(k, by_gate)
            unclaimed &= ~(twins & (response[self._gate] > 0))
            targets.append(target)
        return sorted(targets, key=lambda target: -target["magnitude"])

    def _place(self, k: int, by_gate: np.ndarray) -> tuple[Fields, np.ndarray]:
        """Chooses, of the ranges with this fine range, the one that explains the gates best."""
        gates, position = self._gates, self._found["position"][k].copy()
        nearest = (gates.start - gates.pulse_length) / self._period - position[0]
        farthest = (gates.end + gates.pulse_length) / self._period - position[0]
        places = position[0] + np.arange(np.ceil(nearest), np.floor(farthest) + 1)
        responses = gates.response(places * self._period)
        seen = responses[:, self._gate[k]] > 0
        if seen.any():
            places, responses = places[seen], responses[seen]
        else:
            places, responses = position[:1], np.eye(gates.count)[self._gate[k]][None]
        energies = (responses**2).sum(axis=1)
        # The small power of the energy settles ties for the range that lies inside a gate.
        best = np.argmax(np.abs(responses @ by_gate) ** 2 / energies * energies**1e-3)
        position[0] = places[best]
        amplitude = responses[best] @ by_gate / max(energies[best], 1)
        target = {
            "position": position,
            "covariance": self._found["covariance"][k],
            "amplitude": amplitude,
            "magnitude": np.abs(amplitude),
            "snr": self._found["snr"][k],
        }
        return target, responses[best]
