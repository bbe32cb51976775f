"""What all arrays of antennas or microphones share."""

from typing import Any

import numpy as np

from ..foundation import checks
from .base import SPEED_OF_LIGHT, Fields, Model, TrackAxis

_WIDEST = 1 << 24  # wavelengths; the search has a limit of its own, which a sector eases
_WIDEST_TRACK_CELL = 10  # degrees; many looks part sources far inside a small array's beam


class AntennaArray(Model):
    """Lengths are in wavelengths, or in metres if a `frequency` in Hz is given; the waves then
    travel at `speed`, in m/s. With a compass `heading` in degrees, results also have a `bearing`.
    """

    mode = "doa"
    solver = "subspace"
    positions: np.ndarray  # in wavelengths
    paper_iterations = 50

    def _set_wave(self, frequency: float | None, speed: float, heading: float | None) -> float:
        """Returns the wavelengths in one unit of the lengths that were given."""
        self.frequency = None if frequency is None else checks.positive("frequency", frequency)
        self.speed = checks.positive("speed", speed)
        self.heading = None if heading is None else checks.within("heading", heading, -360, 360)
        return self.frequency / self.speed if self.frequency else 1.0

    def _check_aperture(self) -> None:
        with np.errstate(all="ignore"):
            across = float(np.ptp(self.positions, axis=0).max())
        if not across <= _WIDEST:
            raise ValueError(
                f"the aperture is {across:.4g} wavelengths and the limit is {_WIDEST}; check the "
                "unit of the positions, and the frequency"
            )

    def _wave_arguments(self) -> dict[str, Any]:
        wave = {"frequency": self.frequency, "speed": self.speed} if self.frequency else {}
        return wave | ({} if self.heading is None else {"heading": self.heading})

    def _bearing(self, clockwise: np.ndarray, std: np.ndarray) -> Fields:
        """From degrees clockwise of the heading."""
        if self.heading is None:
            return {}
        # The second remainder turns a rounded 360 into 0.
        return {"bearing": (self.heading + clockwise) % 360 % 360, "bearing_std": std}

    @property
    def shown_units(self) -> dict[str, str]:
        return self.units | ({} if self.heading is None else {"bearing": "°"})

    @property
    def tuning(self) -> dict[str, float | None]:
        return {"center_freq": self.frequency}

    def following(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "AntennaArray":
        """Only an array in metres, of waves that a radio tunes to, changes with the tuning."""
        if not (self.frequency and self.speed > SPEED_OF_LIGHT / 100 and (center_freq or 0) > 0):
            return self
        return self.with_arguments(frequency=center_freq)

    def track_axes(self) -> list[TrackAxis]:
        beam = np.degrees(1 / np.ptp(self.positions, axis=0).max())
        cell = float(min(beam / 2, _WIDEST_TRACK_CELL))
        return [TrackAxis(name, cell, 0, 360 * (name == "azimuth")) for name in self.units]

    def geometry(self) -> dict[str, Any]:
        return {"elements": self.length, "positions": self.positions.tolist()}
