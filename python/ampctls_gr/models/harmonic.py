"""Tones in a snapshot of samples."""

import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity, fields
from .base import Domain, Fields, Model, TrackAxis
from .frozen import frozen
from .lattice import Axis
from .spectrum import Spectrum, fewer_columns, matched, rms

# Nearer than this, in bins, a real tone cannot be told from its image, nor at 0 from an offset.
_BINS_FROM_ZERO, _BINS_FROM_NYQUIST = 0.05, 0.01
_MOST_POINTS, _MOST_PRODUCTS = 1 << 14, 1 << 23  # of a spectrum


class Harmonic(Model):
    """Tones exp(+j2π (f − center_freq) m / sample_rate); reports `frequency` in Hz.

    With `real`, a tone is A·cos and a constant offset is fitted too. `band` = (low, high), in the
    same Hz as the results, reports only what lies there. `ignore_dc` fits a receiver's spike at
    `center_freq` without reporting it.
    """

    mode = "harmonic"

    def __init__(
        self,
        length: int,
        sample_rate: float = 1.0,
        center_freq: float = 0.0,
        real: bool = False,
        band: tuple[float, float] | None = None,
        ignore_dc: bool = False,
    ) -> None:
        length = checks.whole("length", length, 2, checks.MAX_LENGTH)
        self.sample_rate: float | None = checks.positive("sample_rate", sample_rate)
        self.center_freq = checks.finite("center_freq", center_freq)
        self._given_times: np.ndarray | None = None
        self.tone_axis = self.center_freq, self.sample_rate
        half = self.sample_rate / 2
        low, high = 0 if real else -half, half
        self.band = band
        if band is not None:
            self.band = checks.interval("band", band, center_freq + low, center_freq + high)
            low, high = max(low, band[0] - center_freq), min(high, band[1] - center_freq)
        axis = Axis(np.arange(length, dtype=float), 0, 1 / self.sample_rate, on_lattice=True)
        self._lay_out(axis, low, high, real, ignore_dc)

    @classmethod
    def at_times(
        cls,
        times: ArrayLike,
        band: tuple[float, float],
        real: bool = False,
        ignore_dc: bool = False,
    ) -> "Harmonic":
        """Samples at any times, in seconds; `band` = (low, high) in Hz."""
        model = cls.__new__(cls)
        model._given_times = checks.real_array("times", times)
        model.sample_rate, model.center_freq = None, 0.0
        model.band = low, high = checks.interval("band", band, 0 if real else -math.inf)
        axis = Axis.fit("times", model._given_times)
        if real and axis.on_lattice:
            nyquist = (math.floor(2 * low * axis.unit + 1e-9) + 1) / (2 * axis.unit)
            if high > nyquist * (1 + 1e-9):
                ambiguity.warn(
                    f"the times lie on a grid of {axis.unit:g} s, so a real tone above "
                    f"{nyquist:g} Hz is reported as its alias below"
                )
                high = nyquist
        elif axis.repeats_within(low, high):
            ambiguity.warn(
                f"the times lie on a grid of {axis.unit:g} s, so tones {1 / axis.unit:g} Hz apart "
                "look alike; the one nearest the middle of the band is reported"
            )
        model._lay_out(axis, low, high, real, ignore_dc)
        return model.freeze()

    def _lay_out(self, axis: Axis, low: float, high: float, real: bool, ignore_dc: bool) -> None:
        self._axis = axis
        self.units = {"frequency": "Hz"}
        self.real, self.ignore_dc = bool(real), bool(ignore_dc)
        self.fit_dc = self.real or self.ignore_dc
        self.phase = axis.steps[:, None]
        self.domain = axis.domain(low, high)
        if self.real:
            self.domain = self._clear_of_images(low * axis.unit, high * axis.unit)
        self.time_span = int(axis.steps.max()) + 1 if axis.on_lattice else 0
        self.duration = float(axis.steps.max() + 1) * axis.unit
        self.has_band = (high - low) * axis.unit < (0.5 if self.real else 1) - 1e-9

    def _clear_of_images(self, low: float, high: float) -> Domain:
        one_bin = 1 / (self._axis.steps.max() + 1)
        zone = math.floor(2 * low + 1e-9) if self._axis.on_lattice else 0
        margins = (_BINS_FROM_ZERO, _BINS_FROM_NYQUIST)
        low = max(low, zone / 2 + margins[zone % 2] * one_bin)
        if self._axis.on_lattice:
            high = min(high, (zone + 1) / 2 - margins[1 - zone % 2] * one_bin)
        if low >= high:
            raise ValueError(f"band {self.band} is too close to 0 or Nyquist for a real tone")
        return Domain((low, 0), (high, 0))

    @property
    def times(self) -> np.ndarray:
        """Each sample's time in seconds."""
        return frozen(self._axis.origin + self._axis.unit * self._axis.steps)

    def retuned(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "Harmonic":
        """The model after a change of rate or tuning; a band keeps its offset from the centre."""
        if self.sample_rate is None:
            return self
        rate = self.sample_rate if sample_rate is None else sample_rate
        centre = self.center_freq if center_freq is None else center_freq
        band = None
        if self.band is not None:
            low, high = np.clip(np.subtract(self.band, self.center_freq), -rate / 2, rate / 2)
            band = centre + low, centre + high
        return Harmonic(self.length, rate, centre, self.real, band, self.ignore_dc)

    def following(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "Harmonic":
        return self.retuned(sample_rate, center_freq)

    def for_real_samples(self) -> Model:
        band = self.band and (max(self.band[0], self.center_freq), self.band[1])
        return self.with_arguments(real=True, band=band)

    def track_axes(self) -> list[TrackAxis]:
        period = self.sample_rate if self.sample_rate and not self.real else 0.0
        low = self.center_freq - period / 2
        return [TrackAxis("frequency", 1 / self.duration, low, period, "drift")]

    def without_band(self) -> "Harmonic":
        if self.sample_rate is None or not self.has_band:
            return self
        return Harmonic(
            self.length, self.sample_rate, self.center_freq, self.real, None, self.ignore_dc
        )

    def locate(self, **values: np.ndarray) -> np.ndarray:
        return ((values["frequency"] - self.center_freq) * self._axis.unit)[:, None]

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        hertz = self.sample_rate or 1 / self._axis.unit
        return {
            "frequency": self.center_freq + position[..., 0] * hertz,
            "frequency_std": np.sqrt(covariance[..., 0]) * hertz,
        }

    def report_envelope(self, envelope: np.ndarray) -> Fields:
        hertz = self.sample_rate or 1 / self._axis.unit
        details = {}
        for field in fields.with_role("detail"):
            for name, column in zip(field.names, field.columns, strict=True):
                values = envelope[..., column]
                if field.steady == "middle":
                    values = values + self._axis.steps.max() / 2
                values = values if name == field.name else np.sqrt(values)
                # Step by step, since the rate's square may overflow.
                for _ in range(abs(field.rate_power)):
                    values = values * hertz if field.rate_power > 0 else values / hertz
                details[name] = values
        return details

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        axis = self._axis
        return position[..., 0] * (axis.origin / axis.unit) if axis.origin else None

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        samples = fewer_columns(samples)
        sides = 2 if self.real else 1
        if self.sample_rate is None:
            assert self.band is not None
            cells = np.ptp(self.band) * np.ptp(self.times)
            points = min(int(oversampling * cells), _MOST_POINTS, _MOST_PRODUCTS // self.length)
            frequency = np.linspace(*self.band, max(points, 64))
            return Spectrum(
                {"frequency": frequency}, sides * matched(self.atoms(frequency=frequency), samples)
            )
        size = max(min(oversampling * self.length, _MOST_POINTS), self.length)
        magnitude = sides * rms(scipy.fft.fft(samples, size, axis=0)) / self.length
        frequency = (
            self.center_freq + scipy.fft.fftshift(scipy.fft.fftfreq(size)) * self.sample_rate
        )
        low, high = self.band or (self.center_freq if self.real else -np.inf, np.inf)
        margin = self.sample_rate / size * (self.band is not None)
        shown = (frequency >= low - margin) & (frequency <= high + margin)
        return Spectrum({"frequency": frequency[shown]}, scipy.fft.fftshift(magnitude)[shown])

    def arguments(self) -> dict[str, Any]:
        band = None if self.band is None else list(self.band)
        shared = {"real": self.real, "band": band, "ignore_dc": self.ignore_dc}
        if self._given_times is not None:
            return {"times": self._given_times.tolist(), **shared}
        tuning = {"sample_rate": self.sample_rate, "center_freq": self.center_freq}
        return {"length": self.length, **tuning, **shared}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "Harmonic":
        return cls.at_times(**arguments) if "times" in arguments else cls(**arguments)
