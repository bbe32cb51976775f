"""The stretches of range that a pulsed receiver listens to."""

from dataclasses import dataclass

import numpy as np

from ..foundation import checks


@dataclass(frozen=True)
class RangeGates:
    """`count` gates side by side from `start`, each `width` deep; all lengths in metres.

    A gate takes in the whole echo of a target inside it. Outside, the echo fades to nothing over
    one `pulse_length` (c · pulse width / 2).
    """

    count: int
    start: float
    width: float
    pulse_length: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", checks.whole("gates", self.count, 1, checks.MAX_CHANNELS))
        checks.within("gate_start", self.start, 0)
        checks.positive("gate_width", self.width)
        checks.positive("pulse_length", self.pulse_length)

    @property
    def end(self) -> float:
        return self.start + self.count * self.width

    def response(self, distance: np.ndarray) -> np.ndarray:
        """The share of an echo's amplitude that each gate sees, as a new last axis."""
        middles = self.start + (np.arange(self.count) + 0.5) * self.width
        outside = np.abs(np.asarray(distance)[..., None] - middles) - self.width / 2
        return np.clip(1 - outside / self.pulse_length, 0, 1)
