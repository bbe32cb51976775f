"""What the flags of an estimate mean, and what to try about each."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np


class Diagnostic(NamedTuple):
    name: str
    cause: str
    remedy: str


_TONES_MISFIT = Diagnostic(
    "misfit",
    "a source fits no tone, has too few cycles, or the noise is not as assumed",
    "try another snapshot length, and leave noise, steady and the noise power at their defaults",
)
_ARRAY_MISFIT = Diagnostic(
    "misfit",
    "the array is uncalibrated or cabled in the wrong order, or it hears no plane wave",
    "try ampctls calibrate, check the order of its cables, and ignore a DC spike",
)
_SWEEP_MISFIT = Diagnostic(
    "misfit",
    "the line is dispersive, or has more echoes than were fitted",
    "try a higher max_count, or sweep a narrower band",
)
_RADAR_MISFIT = Diagnostic(
    "misfit",
    "the collector doubts the burst, or more is left than the targets and the noise explain",
    "try the cure that the collector's log names, a higher count, and the calibration",
)
_MISFIT = Diagnostic(
    "misfit",
    "more is left than the noise explains",
    "try a higher count, and check the noise power and the calibration",
)
_FULL = Diagnostic(
    "max_count reached",
    "there may be more components",
    "try a higher max_count, or a narrower band or dynamic range",
)
_UNCONVERGED = Diagnostic(
    "not converged",
    "close components could not be told apart",
    "try a longer snapshot or a lower count",
)


def _dead(channel: int) -> Diagnostic:
    return Diagnostic(
        f"channel {channel} is dead",
        "it does not hear what the others do, and is left out",
        "try its antenna and its cable",
    )


def _conditions(fields: Mapping[str, Any]) -> dict[Diagnostic, Any]:
    misfit = _TONES_MISFIT if "frequency" in fields else _MISFIT
    misfit = _ARRAY_MISFIT if "angle" in fields or "azimuth" in fields else misfit
    misfit = _RADAR_MISFIT if "velocity" in fields else misfit
    misfit = _SWEEP_MISFIT if "delay" in fields else misfit
    dead = np.asarray(fields.get("dead_channel", -1))
    return {
        **{_dead(channel): dead == channel for channel in np.unique(dead[dead >= 0])},
        misfit: fields.get("misfit", False),
        _FULL: fields["max_count_reached"],
        _UNCONVERGED: np.logical_and(fields["valid"], np.logical_not(fields["converged"])),
    }


def diagnostics_of(fields: Mapping[str, Any]) -> list[Diagnostic]:
    """Those of one snapshot."""
    return [diagnostic for diagnostic, holds in _conditions(fields).items() if holds]


class DiagnosticCounter:
    """Counts the diagnostics in batch after batch."""

    def __init__(self) -> None:
        self._snapshots = 0
        self._counts: Counter[Diagnostic] = Counter()

    def add(self, batch: Mapping[str, Any]) -> None:
        self._snapshots += len(batch["count"])
        self._counts.update(
            {diagnostic: int(np.sum(holds)) for diagnostic, holds in _conditions(batch).items()}
        )

    def lines(self) -> list[str]:
        return [
            f"{name} in {count} of {self._snapshots} snapshots: {cause}; {remedy}"
            for (name, cause, remedy), count in self._counts.items()
            if count
        ]
