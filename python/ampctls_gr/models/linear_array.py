"""Directions at antennas on a line."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import ambiguity
from .base import Fields, Model, arc_std
from .lattice import Axis


class LinearArray(Model):
    """Plane waves exp(+j2π x_m sin θ); reports `angle` in degrees from broadside.

    Lengths are in wavelengths, and angles are positive toward higher x. `sector` = (low, high)
    limits the search, in degrees.
    """

    def __init__(
        self, elements: int, spacing: float = 0.5, sector: tuple[float, float] | None = None
    ) -> None:
        steps = np.arange(checks.whole("elements", elements, 2, checks.MAX_LENGTH), dtype=float)
        spacing = checks.positive("spacing", spacing)
        self.spacing: float | None = spacing
        self.positions = steps * spacing
        self._lay_out(Axis(steps, 0, spacing, on_lattice=True), sector)

    @classmethod
    def at(cls, positions: ArrayLike, sector: tuple[float, float] | None = None) -> "LinearArray":
        """A sparse or uneven array, its elements in any order."""
        model = cls.__new__(cls)
        model.spacing = None
        model.positions = checks.real_array("positions", positions)
        model._lay_out(Axis.fit("positions", model.positions), sector)
        return model

    def _lay_out(self, axis: Axis, sector: tuple[float, float] | None) -> None:
        self._axis = axis
        self.units = {"angle": "°"}
        self.sector = None if sector is None else checks.interval("sector", sector, -90, 90)
        low, high = np.sin(np.radians(self.sector or (-90, 90)))
        self.phase = axis.steps[:, None]
        self.domain = axis.domain(low, high)
        if axis.repeats_within(low, high):
            first, last = self._angle(np.array([self.domain.low[0], self.domain.high[0]]))
            ambiguity.warn(
                f"elements on a grid of {axis.unit:g} wavelengths have ambiguous directions; every "
                f"source is reported between {first:.1f}° and {last:.1f}°. Set sector to choose"
            )
        elif self.spacing is None and ambiguity.has_grating_lobe(
            self.positions[:, None], high - low
        ):
            ambiguity.warn("these positions have ambiguous directions; set sector to choose")

    def _angle(self, place: np.ndarray) -> np.ndarray:
        return np.degrees(np.arcsin(np.clip(place / self._axis.unit, -1, 1)))

    def locate(self, **values: np.ndarray) -> np.ndarray:
        return (np.sin(np.radians(values["angle"])) * self._axis.unit)[:, None]

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        angle = self._angle(position[..., 0])
        sine_std = np.sqrt(covariance[..., 0]) / self._axis.unit
        return {"angle": angle, "angle_std": arc_std(sine_std, np.cos(np.radians(angle)))}

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        axis = self._axis
        return position[..., 0] * (axis.origin / axis.unit) if axis.origin else None

    def arguments(self) -> dict[str, Any]:
        sector = None if self.sector is None else list(self.sector)
        if self.spacing is None:
            return {"positions": self.positions.tolist(), "sector": sector}
        return {"elements": self.length, "spacing": self.spacing, "sector": sector}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "LinearArray":
        return cls.at(**arguments) if "positions" in arguments else cls(**arguments)
