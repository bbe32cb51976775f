"""Directions at antennas in a plane."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Domain, Fields, arc_std, projected_std
from .spectrum import Spectrum, matched


class PlanarArray(AntennaArray):
    """Plane waves exp(+j2π cos(el) (x_m cos az + y_m sin az)).

    Reports `azimuth`, 0 to 360° counter-clockwise from +x, and `elevation`, 0 to 90°. With
    `elevation` given, only the azimuth is estimated. Lengths are in wavelengths, or in metres with
    a `frequency`. `heading` is the compass direction of +x.
    """

    def __init__(
        self,
        positions: ArrayLike,
        elevation: float | None = None,
        *,
        frequency: float | None = None,
        speed: float = SPEED_OF_LIGHT,
        heading: float | None = None,
    ) -> None:
        self._given = checks.real_array("positions", positions, columns=2)
        self.positions = self.phase = self._given * self._set_wave(frequency, speed, heading)
        self._check_aperture()
        self.elevation = elevation
        self.units = {"azimuth": "°"}
        if elevation is None:
            self.units["elevation"] = "°"
            radius, shape = 1.0, "disc"
        else:
            self.elevation = checks.within("elevation", elevation, 0, 89.9)
            radius, shape = math.cos(math.radians(elevation)), "ring"
        self.domain = Domain((-radius, -radius), (radius, radius), shape)
        ambiguity.check_plane(self.positions, 2 * radius)

    @classmethod
    def circular(
        cls,
        elements: int,
        radius: float,
        elevation: float | None = None,
        clockwise: bool = False,
        **wave: Any,
    ) -> "PlanarArray":
        """Element 0 on +x, the others counter-clockwise, or `clockwise` as a KrakenSDR's are.

        Azimuth runs counter-clockwise either way.
        """
        elements = checks.whole("elements", elements, 3, checks.MAX_LENGTH)
        turn = -1 if checks.boolean("clockwise", clockwise) else 1
        places = checks.positive("radius", radius) * np.exp(
            2j * np.pi * turn * np.arange(elements) / elements
        )
        return cls(np.column_stack([places.real, places.imag]), elevation, **wave)

    def locate(self, **values: np.ndarray) -> np.ndarray:
        reach = np.cos(np.radians(values.get("elevation", self.elevation or 0.0)))
        azimuth = np.radians(values["azimuth"])
        return np.column_stack([reach * np.cos(azimuth), reach * np.sin(azimuth)])

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        azimuth = np.arctan2(position[..., 1], position[..., 0])
        reach = np.minimum(np.hypot(position[..., 0], position[..., 1]), 1)
        cosine, sine = np.cos(azimuth), np.sin(azimuth)
        across = projected_std(covariance, -sine, cosine) / np.maximum(reach, 1e-12)
        fields = {
            # The second remainder turns a rounded 360 into 0.
            "azimuth": np.degrees(azimuth) % 360 % 360,
            "azimuth_std": np.minimum(np.degrees(across), 180),
        }
        if self.elevation is None:
            outward = projected_std(covariance, cosine, sine)
            fields["elevation"] = np.degrees(np.arccos(reach))
            fields["elevation_std"] = arc_std(outward, np.sqrt(1 - reach**2))
        else:
            fields["elevation_std"] = 0 * reach
            fields["elevation"] = 0 * reach + self.elevation
        return fields | self._bearing(-fields["azimuth"], fields["azimuth_std"])

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        azimuths = np.linspace(0, 360, 361)
        rings = [{"elevation": e} for e in range(0, 90, 10)] if self.elevation is None else [{}]
        patterns = [matched(self.atoms(azimuth=azimuths, **ring), samples) for ring in rings]
        return Spectrum({"azimuth": azimuths}, np.max(patterns, axis=0))

    def arguments(self) -> dict[str, Any]:
        return {
            "positions": self._given.tolist(),
            "elevation": self.elevation,
            **self._wave_arguments(),
        }
