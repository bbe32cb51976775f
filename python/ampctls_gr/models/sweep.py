"""Echoes in a network analyser's sweep."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from .base import SPEED_OF_LIGHT, Fields, Model, TrackAxis
from .harmonic import Harmonic
from .spectrum import Spectrum

_ROUNDING = 1e-3  # of a step; analysers round their frequencies to whole hertz or a few digits
_CELLS_BEFORE_ZERO, _MOST_BEFORE_ZERO = 3, 0.1  # a calibration plane is never quite exact


class Sweep(Model):
    """Echoes exp(−j2π f τ) at `frequencies` in Hz; reports `delay` τ in seconds, and `range`.

    Waves travel at `velocity_factor` times the speed of light: about 0.66 in solid coaxial cable.
    The range is half the path, or with `one_way`, for a transmission measurement, all of it.
    Delays are found from just under 0 up to about 1 / step.
    """

    mode = "sweep"
    has_white_noise = True

    def __init__(
        self, frequencies: ArrayLike, velocity_factor: float = 1.0, one_way: bool = False
    ) -> None:
        self.frequencies = checks.real_array("frequencies", frequencies)
        self.velocity_factor = checks.within("velocity_factor", velocity_factor, 0.01, 1)
        self.one_way = bool(one_way)
        self._metres_per_second = SPEED_OF_LIGHT * self.velocity_factor / (1 if one_way else 2)
        hertz, step = _on_grid(self.frequencies)
        before = min(_CELLS_BEFORE_ZERO / np.ptp(hertz), _MOST_BEFORE_ZERO / step)
        # An echo is a tone along the sweep, and a cable's loss is its decay.
        self._tones = Harmonic.at_times(hertz, band=(before - 1 / step, before))
        self.phase, self.domain = self._tones.phase, self._tones.domain
        self.time_span, self.has_band = self._tones.time_span, self._tones.has_band
        self.units = {"range": "m"}

    @property
    def shown_units(self) -> dict[str, str]:
        return self.units | {"delay": "s"}

    @property
    def picture(self) -> str:
        return "echoes"

    def track_axes(self) -> list[TrackAxis]:
        return [TrackAxis("range", self._metres_per_second / float(np.ptp(self.frequencies)))]

    def locate(self, **values: np.ndarray) -> np.ndarray:
        return self._tones.locate(frequency=-values["range"] / self._metres_per_second)

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        tones = self._tones.report(position, covariance)
        delay, std = -tones["frequency"], tones["frequency_std"]
        scale = self._metres_per_second
        return {"range": delay * scale, "range_std": std * scale, "delay": delay, "delay_std": std}

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        return self._tones.origin_turns(position)

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        tones = self._tones.spectrum(samples, oversampling)
        ranges = -tones.axes["frequency"][::-1] * self._metres_per_second
        return Spectrum({"range": ranges}, tones.magnitude[::-1])

    def arguments(self) -> dict[str, Any]:
        return {
            "frequencies": self.frequencies.tolist(),
            "velocity_factor": self.velocity_factor,
            "one_way": self.one_way,
        }


def _on_grid(hertz: np.ndarray) -> tuple[np.ndarray, float]:
    """The frequencies without their rounding, and the usual step between them."""
    gaps = np.diff(np.unique(hertz))
    if not len(gaps):
        raise ValueError("frequencies must hold at least two different values")
    steps = np.rint((hertz - hertz.min()) / np.ptp(hertz) * np.rint(gaps / gaps.min()).sum())
    step = float(np.ptp(hertz) / steps.max())
    even = hertz.min() + steps * step
    if abs(even - hertz).max() < _ROUNDING * step:
        return even, step
    return hertz, float(np.median(gaps))
