"""Every transmitter in a receiver's band, with its direction."""

from typing import Any

import numpy as np
import scipy.fft

from ..foundation import checks
from .antenna_array import AntennaArray
from .base import Fields, Model, TrackAxis
from .description import describe, rebuild
from .spectrum import Spectrum

_MOST_BINS = 1024
_TRACK_SHARE = 0.005  # of the band; a modulated signal's centre wanders by about so much


class Emitters(Model):
    """Signals of any kind at an `array`, from (M, L) samples in time.

    Reports each one's centre `frequency` and `bandwidth` in Hz, its `power`, and the array's own
    quantities. An array in wavelengths is taken to be measured at `center_freq`.
    """

    mode = solver = "emitters"
    hits_to_seek = None

    def __init__(self, array: AntennaArray, sample_rate: float, center_freq: float = 0.0) -> None:
        if not isinstance(array, AntennaArray):
            raise TypeError(f"array must be an array of antennas, not {type(array).__name__}")
        self.sample_rate = checks.positive("sample_rate", sample_rate)
        self.center_freq = checks.finite("center_freq", center_freq)
        self.array = array
        self.phase, self.domain = array.phase, array.domain
        self.units = {"frequency": "Hz", **array.units}

    @property
    def picture(self) -> str:
        return "emitters"

    @property
    def shown_units(self) -> dict[str, str]:
        return {"frequency": "Hz", **self.array.shown_units}

    def locate(self, **values: np.ndarray) -> np.ndarray:
        return self.array.locate(**{name: values[name] for name in self.array.units})

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        return self.array.report(position, covariance)

    def track_axes(self) -> list[TrackAxis]:
        rate, low = self.sample_rate, self.center_freq - self.sample_rate / 2
        return [TrackAxis("frequency", rate * _TRACK_SHARE, low, rate), *self.array.track_axes()]

    def following(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "Emitters":
        centre = self.center_freq if center_freq is None else center_freq
        array = self.array.following(center_freq=center_freq)
        return Emitters(array, sample_rate or self.sample_rate, centre)

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        """Averaged over antennas and frames, and scaled so that a carrier shows its magnitude."""
        size = min(_MOST_BINS, max(samples.shape[1] // 8, 1))
        window = np.hanning(size + 2)[1:-1]
        frames = samples[:, : samples.shape[1] // size * size].reshape(-1, size) * window
        power = np.mean(np.abs(scipy.fft.fft(frames)) ** 2, axis=0) / window.sum() ** 2
        hertz = self.center_freq + scipy.fft.fftshift(scipy.fft.fftfreq(size)) * self.sample_rate
        return Spectrum({"frequency": hertz}, np.sqrt(scipy.fft.fftshift(power)))

    def arguments(self) -> dict[str, Any]:
        tuning = {"sample_rate": self.sample_rate, "center_freq": self.center_freq}
        return {"array": describe(self.array), **tuning}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "Emitters":
        return cls(**{**arguments, "array": rebuild(arguments["array"])})
