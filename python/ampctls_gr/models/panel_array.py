"""Directions at antennas on an upright panel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Domain, Fields, arc_std, projected_std
from .spectrum import Spectrum, matched


class PanelArray(AntennaArray):
    """Plane waves exp(+j2π (x_m cos(el) cos(az) + z_m sin(el))), at `positions` (x, z).

    The panel faces +y. It reports `azimuth`, 0 to 180° counter-clockwise from +x, so that its axis
    is at 90°; and `elevation`, −90 to 90°. `heading` is that of its axis.
    """

    def __init__(
        self,
        positions: ArrayLike,
        *,
        frequency: float | None = None,
        speed: float = SPEED_OF_LIGHT,
        heading: float | None = None,
    ) -> None:
        self._given = checks.real_array("positions", positions, columns=2)
        self.positions = self.phase = self._given * self._set_wave(frequency, speed, heading)
        self._check_aperture()
        self.units = {"azimuth": "°", "elevation": "°"}
        self.domain = Domain((-1, -1), (1, 1), "disc")
        ambiguity.check_plane(self.positions, 2)

    def locate(self, **values: np.ndarray) -> np.ndarray:
        azimuth, elevation = np.radians(values["azimuth"]), np.radians(values["elevation"])
        return np.column_stack([np.cos(elevation) * np.cos(azimuth), np.sin(elevation)])

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        across, up = position[..., 0], np.clip(position[..., 1], -1, 1)
        level = np.sqrt(np.maximum(1 - up**2, 1e-12))
        cosine = np.clip(across / level, -1, 1)
        cosine_std = projected_std(covariance, 1 / level, cosine * up / level**2)
        azimuth, azimuth_std = (
            np.degrees(np.arccos(cosine)),
            arc_std(cosine_std, np.sqrt(1 - cosine**2)),
        )
        return {
            "azimuth": azimuth,
            "azimuth_std": np.minimum(azimuth_std, 180),
            "elevation": np.degrees(np.arcsin(up)),
            "elevation_std": arc_std(np.sqrt(covariance[..., 2]), level),
            **self._bearing(90 - azimuth, np.minimum(azimuth_std, 180)),
        }

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        azimuths = np.linspace(0, 180, 181)
        slices = (self.atoms(azimuth=azimuths, elevation=up) for up in range(-80, 90, 10))
        patterns = [matched(atoms, samples) for atoms in slices]
        return Spectrum({"azimuth": azimuths}, np.max(patterns, axis=0))

    def arguments(self) -> dict[str, Any]:
        return {"positions": self._given.tolist(), **self._wave_arguments()}
