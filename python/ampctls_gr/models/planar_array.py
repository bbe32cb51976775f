"""Directions at antennas in a level plane, or at several heights."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Domain, Fields, arc_std, projected_std
from .spectrum import Spectrum, matched

# Elements that leave their own plane by this share of its width, or by this many wavelengths, tell
# above from below. Both are RMS.
_LEAST_THICKNESS = 0.1


class PlanarArray(AntennaArray):
    """Plane waves exp(+j2π cos(el) (x_m cos az + y_m sin az)).

    Reports `azimuth`, 0 to 360° counter-clockwise from +x, and `elevation`, 0 to 90°. With
    `elevation` given, only the azimuth is estimated. Lengths are in wavelengths, or in metres with
    a `frequency`. `heading` is the compass direction of +x.

    `positions` are (x, y), or (x, y, z) with a height, which adds z_m sin(el) to the path. Elements
    that lie clearly in no one plane also find sources below the horizon.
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
        columns = 3 if np.shape(np.array(positions, object))[1:] == (3,) else 2
        self._given = checks.real_array("positions", positions, columns=columns)
        self.positions = self._given * self._set_wave(frequency, speed, heading)
        is_level = not np.ptp(self._given[:, 2:], axis=0).any()
        self.phase = self.positions[:, :2].copy() if is_level else self.positions
        self._check_aperture()
        self.elevation = elevation
        self.units = {"azimuth": "°"}
        if elevation is None:
            self.units["elevation"] = "°"
            radius, shape = 1.0, "disc" if is_level else self._sky()
        else:
            self.elevation = checks.within("elevation", elevation, 0, 89.9)
            radius, shape = math.cos(math.radians(elevation)), "ring"
        self.domain = Domain((-radius, -radius), (radius, radius), shape)
        if is_level or shape == "ring":
            ambiguity.check_plane(self.positions[:, :2], 2 * radius)

    def _sky(self) -> str:
        centred = self.positions - self.positions.mean(axis=0)
        _, spreads, axes = np.linalg.svd(centred / np.sqrt(len(centred)), full_matrices=False)
        if len(spreads) == 3 and spreads[2] > _LEAST_THICKNESS * min(spreads[0], 1):
            return "sphere"
        if spreads[1] < 1e-6 * spreads[0] or abs(axes[-1, 2]) < 0.5:
            ambiguity.warn(
                "positions on a line or an upright plane have ambiguous directions; "
                "use LinearArray.at or PanelArray"
            )
        return "dome"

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
        azimuth = np.radians(values["azimuth"])
        elevation = np.radians(values.get("elevation", self.elevation or 0.0)) + 0 * azimuth
        level = np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)
        return np.column_stack([*level, np.sin(elevation)][: self.phase.shape[1]])

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        azimuth = np.arctan2(position[..., 1], position[..., 0])
        reach = np.minimum(np.hypot(position[..., 0], position[..., 1]), 1)
        cosine, sine, has_heights = np.cos(azimuth), np.sin(azimuth), position.shape[-1] == 3
        across = (
            np.sqrt(covariance[..., 0]) if has_heights else projected_std(covariance, -sine, cosine)
        )
        across = across / np.maximum(reach, 1e-12)
        fields = {
            # The second remainder turns a rounded 360 into 0.
            "azimuth": np.degrees(azimuth) % 360 % 360,
            "azimuth_std": np.minimum(np.degrees(across), 180),
        }
        if self.elevation is None and has_heights:
            fields["elevation"] = np.degrees(np.arctan2(position[..., 2], reach))
            fields["elevation_std"] = np.minimum(np.degrees(np.sqrt(covariance[..., 2])), 90)
        elif self.elevation is None:
            outward = projected_std(covariance, cosine, sine)
            fields["elevation"] = np.degrees(np.arccos(reach))
            fields["elevation_std"] = arc_std(outward, np.sqrt(1 - reach**2))
        else:
            fields["elevation_std"] = 0 * reach
            fields["elevation"] = 0 * reach + self.elevation
        return fields | self._bearing(-fields["azimuth"], fields["azimuth_std"])

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        if self.positions.shape[1] == self.phase.shape[1]:
            return None
        return self.positions[0, 2] * np.sqrt(np.maximum(1 - np.sum(position**2, axis=-1), 0))

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        azimuths = np.linspace(0, 360, 361)
        lowest = -80 if self.domain.shape == "sphere" else 0
        rings = (
            [{"elevation": e} for e in range(lowest, 90, 10)] if self.elevation is None else [{}]
        )
        patterns = [matched(self.atoms(azimuth=azimuths, **ring), samples) for ring in rings]
        return Spectrum({"azimuth": azimuths}, np.max(patterns, axis=0))

    def arguments(self) -> dict[str, Any]:
        return {
            "positions": self._given.tolist(),
            "elevation": self.elevation,
            **self._wave_arguments(),
        }
