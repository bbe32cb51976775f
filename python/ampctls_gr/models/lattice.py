"""Sample times or element positions as whole steps, which the solver searches by a plain FFT."""

from dataclasses import dataclass

import numpy as np

from .base import Domain

_MOST_STEPS = 1 << 21
_TOLERANCE = 1e-7  # of a step


@dataclass(frozen=True)
class Axis:
    """values = origin + unit · steps. On a lattice the steps are whole numbers."""

    steps: np.ndarray
    origin: float
    unit: float
    on_lattice: bool

    @classmethod
    def fit(cls, name: str, values: np.ndarray) -> "Axis":
        origin = float(values.min())
        offsets = values - origin
        span = float(offsets.max())
        if span == 0:
            raise ValueError(f"{name} must hold at least two different values")
        # Large values, such as times since 1970, carry their own rounding.
        rounding = 4 * float(np.spacing(np.abs(values).max()))
        gaps = np.diff(np.unique(offsets))
        unit = float(gaps.min())
        while unit * _MOST_STEPS > span:
            unit = span / round(span / unit)
            steps = np.rint(offsets / unit)
            if np.abs(offsets - steps * unit).max() <= min(
                _TOLERANCE * unit + rounding, unit / 1e3
            ):
                return cls(steps, origin, unit, on_lattice=True)
            remainders = np.abs(gaps - np.rint(gaps / unit) * unit)
            unit = float(remainders[remainders > unit / 1e3].min(initial=unit / 2))
            if unit < gaps.min() / 64:
                break
        # Not whole numbers, so that the solver assumes no period.
        unit = span / (len(values) - 0.5)
        return cls(offsets / unit, origin, unit, on_lattice=False)

    def repeats_within(self, low: float, high: float) -> bool:
        return self.on_lattice and (high - low) * self.unit > 1 + 1e-9

    def domain(self, low: float, high: float) -> Domain:
        """For frequencies from low to high; one period about their middle if they repeat."""
        low, high = low * self.unit, high * self.unit
        if self.on_lattice and high - low > 1 - 1e-9:
            middle = (low + high) / 2
            return Domain((middle - 0.5, 0), (middle + 0.5, 0), periodic=True)
        return Domain((low, 0), (high, 0))
