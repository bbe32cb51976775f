"""Directions at antennas on a line."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Fields, arc_std
from .lattice import Axis
from .spectrum import Spectrum, matched


class LinearArray(AntennaArray):
    """Plane waves exp(+j2π x_m sin θ); reports `angle` in degrees from broadside.

    Angles are positive toward higher x. `sector` = (low, high) limits the search, in degrees.
    Lengths are in wavelengths, or in metres with a `frequency`. `heading` is the compass direction
    of broadside, with higher x to its right.
    """

    def __init__(
        self,
        elements: int,
        spacing: float = 0.5,
        sector: tuple[float, float] | None = None,
        *,
        frequency: float | None = None,
        speed: float = SPEED_OF_LIGHT,
        heading: float | None = None,
    ) -> None:
        steps = np.arange(checks.whole("elements", elements, 2, checks.MAX_LENGTH), dtype=float)
        self.spacing: float | None = checks.positive("spacing", spacing)
        wavelengths = self.spacing * self._set_wave(frequency, speed, heading)
        self._given, self.positions = steps * self.spacing, steps * wavelengths
        self._lay_out(Axis(steps, 0, wavelengths, on_lattice=True), sector)

    @classmethod
    def at(
        cls,
        positions: ArrayLike,
        sector: tuple[float, float] | None = None,
        *,
        frequency: float | None = None,
        speed: float = SPEED_OF_LIGHT,
        heading: float | None = None,
    ) -> "LinearArray":
        """A sparse or uneven array, its elements in any order."""
        model = cls.__new__(cls)
        model.spacing = None
        model._given = checks.real_array("positions", positions)
        model.positions = model._given * model._set_wave(frequency, speed, heading)
        model._check_aperture()
        model._lay_out(Axis.fit("positions", model.positions), sector)
        return model.freeze()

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
        angle_std = arc_std(sine_std, np.cos(np.radians(angle)))
        return {"angle": angle, "angle_std": angle_std, **self._bearing(angle, angle_std)}

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        axis = self._axis
        return position[..., 0] * (axis.origin / axis.unit) if axis.origin else None

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        low, high = self.sector or (-90, 90)
        angles = np.linspace(low, high, 721)
        return Spectrum({"angle": angles}, matched(self.atoms(angle=angles), samples))

    def arguments(self) -> dict[str, Any]:
        shared = {"sector": None if self.sector is None else list(self.sector)}
        if self.spacing is None:
            return {"positions": self._given.tolist(), **shared, **self._wave_arguments()}
        return {
            "elements": self.length,
            "spacing": self.spacing,
            **shared,
            **self._wave_arguments(),
        }

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "LinearArray":
        return cls.at(**arguments) if "positions" in arguments else cls(**arguments)
