"""Directions at antennas in a plane."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import ambiguity
from .base import Domain, Fields, Model, arc_std, projected_std


class PlanarArray(Model):
    """Plane waves exp(+j2π cos(el) (x_m cos az + y_m sin az)), with lengths in wavelengths.

    Reports `azimuth`, 0 to 360° counter-clockwise from +x, and `elevation`, 0 to 90°. With
    `elevation` given, only the azimuth is estimated.
    """

    def __init__(self, positions: ArrayLike, elevation: float | None = None) -> None:
        self.positions = checks.real_array("positions", positions, columns=2)
        self.phase = self.positions
        self.elevation = elevation
        self.units = {"azimuth": "°"}
        if elevation is None:
            self.units["elevation"] = "°"
            radius, shape = 1.0, "disc"
        else:
            self.elevation = checks.within("elevation", elevation, 0, 89.9)
            radius, shape = math.cos(math.radians(elevation)), "ring"
        self.domain = Domain((-radius, -radius), (radius, radius), shape)

        spreads = np.linalg.svd(self.positions - self.positions.mean(axis=0), compute_uv=False)
        if spreads[0] == 0:
            raise ValueError("positions must hold at least two different places")
        if spreads[1] < 1e-6 * spreads[0]:
            ambiguity.warn("positions on one line have ambiguous directions; use LinearArray.at")
        elif ambiguity.has_grating_lobe(self.positions, 2 * radius):
            ambiguity.warn("these positions have ambiguous directions; move them closer together")

    @classmethod
    def circular(
        cls, elements: int, radius: float, elevation: float | None = None
    ) -> "PlanarArray":
        """Element 0 on +x, the others counter-clockwise."""
        elements = checks.whole("elements", elements, 3, checks.MAX_LENGTH)
        places = checks.positive("radius", radius) * np.exp(
            2j * np.pi * np.arange(elements) / elements
        )
        return cls(np.column_stack([places.real, places.imag]), elevation)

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
        return fields

    def origin_turns(self, position: np.ndarray) -> None:
        return None

    def arguments(self) -> dict[str, Any]:
        return {"positions": self.positions.tolist(), "elevation": self.elevation}
