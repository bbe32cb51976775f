"""A radar's loop delay, and its gain and phase at each hop."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft

from ..foundation import checks, storage
from ..models import SPEED_OF_LIGHT
from . import pulse_train
from .hop_plan import HopPlan
from .pulse_filter import PulseFilter, mean_by_hop

_KIND, VERSION = "radar calibration", 1
_LEAST_CONTRAST = 4  # of the pulse's correlation power over the median of all delays
_MOST_SAMPLES = 1 << 26


def setup_of(plan: HopPlan, reference: bool, find_train: bool) -> dict[str, Any]:
    """What a calibration depends on. The code, the PRI and the gates may change."""
    names = ("sample_rate", "center_freq", "step", "pulses", "pulse_width", "retune")
    return {name: getattr(plan, name) for name in names} | {
        "reference": bool(reference),
        "find_train": bool(find_train),
    }


@dataclass(frozen=True, eq=False)
class RadarCalibration:
    """`response[hop]` is what a unit echo from range 0 gives, once the delays are taken out.

    Delays are in samples. With `find_train` they count from the arrival of the train.
    """

    made_for: dict[str, Any]
    loop_delay: float
    reference_delay: float
    response: np.ndarray
    source: str = field(default="the calibration")

    def check(self, plan: HopPlan, reference: bool, find_train: bool) -> None:
        wanted = setup_of(plan, reference, find_train)
        storage.check_made_for(self.source, self.made_for, wanted, "plan")
        if len(self.response) != plan.pulses:
            raise storage.FileError(self.source, f"response must have {plan.pulses} entries")

    def content(self) -> dict[str, Any]:
        return {
            "made_for": self.made_for,
            "loop_delay": self.loop_delay,
            "reference_delay": self.reference_delay,
            "response": storage.to_pairs(self.response),
        }

    def save(self, path: storage.PathLike) -> None:
        storage.save_versioned(path, _KIND, VERSION, self.content())

    @classmethod
    def load(cls, path: storage.PathLike) -> "RadarCalibration":
        return cls.from_content(storage.load_versioned(path, _KIND, VERSION), str(path))

    @classmethod
    def from_content(cls, content: dict[str, Any], source: str) -> "RadarCalibration":
        response = storage.from_pairs(source, "response", content.get("response"), axes=1)
        if not response.all():
            raise storage.FileError(source, "response must not hold a zero")
        limit = checks.MAX_LENGTH
        try:
            loop, reference = (
                checks.within(name, content.get(name), -limit, limit)
                for name in ("loop_delay", "reference_delay")
            )
        except ValueError as error:
            raise storage.FileError(source, str(error)) from None
        return cls(content.get("made_for", {}), loop, reference, response, source)


class Calibrator:
    """Measures a calibration from a loopback (`distance` 0) or a reflector `distance` m away.

    A reflector's echo is usually weaker than the leakage: measure the empty scene first.
    """

    def __init__(
        self,
        plan: HopPlan,
        distance: float = 0.0,
        bursts: int = 8,
        reference: bool = False,
        find_train: bool = False,
        max_delay: int = 4096,
    ) -> None:
        self.plan, self.reference, self.find_train = plan, reference, find_train
        self._echo_seconds = 2 * checks.within("distance", distance, 0) / SPEED_OF_LIGHT
        self._pulses = checks.whole("bursts", bursts, 1) * plan.pulses
        # Retuned pulses all look alike, and a fixed code repeats each burst.
        repeat = plan.pri_samples if plan.retune or find_train else plan.burst_samples
        self._lags = min(checks.whole("max_delay", max_delay, 1) + 1, repeat)
        self._lead = plan.pri_samples // 4 if find_train else 0
        self._span = self._lags + plan.pulse_samples + 2 * self._margin
        self.samples_needed = self._pulses * plan.pri_samples + self._span
        if find_train:
            pulse_train.check_findable(plan)
            self.samples_needed += plan.burst_samples + 2 * plan.pri_samples
            self.samples_needed = max(self.samples_needed, pulse_train.samples_needed(plan))
        if max(self.samples_needed, plan.pulses * self._span) > _MOST_SAMPLES:
            raise ValueError(f"bursts and max_delay must need at most {_MOST_SAMPLES} samples")
        self._background: np.ndarray | None = None

    @property
    def _margin(self) -> int:
        return 4  # samples around a window, for a delay that is not known exactly

    def measure_background(
        self, channels: np.ndarray, first_pulse: int = 0, shift: float = 0.0
    ) -> None:
        """`channels` is (1 or 2, samples_needed), and pulse `first_pulse` is sent `shift`
        samples after its start.
        """
        self._background = self._mean_pulses(channels, first_pulse, shift)[0]

    def measure(
        self, channels: np.ndarray, first_pulse: int = 0, shift: float = 0.0
    ) -> RadarCalibration:
        plan = self.plan
        pulses, reference_delay = self._mean_pulses(channels, first_pulse, shift)
        if self._background is not None:
            pulses = pulses - self._background
        arrival = self._arrival(self._correlation_power(pulses, np.arange(plan.pulses)), "signal")
        echo = self._echo_seconds * plan.sample_rate
        margin = min(self._margin, (plan.pri_samples - plan.pulse_samples) // 2)
        window = PulseFilter(plan, arrival - echo, np.array([echo - margin]), 2 * margin)
        values = window(pulses[:, window.start + self._margin :], np.arange(plan.pulses))[:, 0]
        response = values * np.exp(2j * np.pi * (plan.frequencies * self._echo_seconds % 1))
        if np.abs(response).min() < 1e-3 * np.abs(response).max():
            raise ValueError(f"hop {np.argmin(np.abs(response))} has no signal")
        made_for = setup_of(plan, self.reference, self.find_train)
        return RadarCalibration(made_for, arrival - echo - self._lead, reference_delay, response)

    def _mean_pulses(
        self, channels: np.ndarray, first_pulse: int, shift: float
    ) -> tuple[np.ndarray, float]:
        """The mean samples after each hop's pulse, from `_margin` before lag 0."""
        plan = self.plan
        if channels.shape[1] < self.samples_needed:
            raise ValueError(f"a calibration needs {self.samples_needed} samples")
        if not np.isfinite(channels).all():
            raise ValueError("the samples hold NaN or Inf")
        start = 0
        if self.find_train:
            lock = pulse_train.find(plan, channels[-1])
            if lock is None:
                raise ValueError("no pulse train of this plan was found")
            waiting = -lock.pulse % plan.pulses
            first_pulse, shift = lock.pulse + waiting, lock.delay % 1
            start = int(lock.delay) + waiting * plan.pri_samples - self._lead
        hops = plan.hops(first_pulse, self._pulses)
        padded = np.pad(channels, ((0, 0), (self._margin, self._margin)))[:, start:]
        frames = np.lib.stride_tricks.sliding_window_view(padded, self._span, axis=1)
        frames = frames[:, :: plan.pri_samples][:, : self._pulses]

        weights, reference_delay = np.ones(self._pulses), 0.0
        if self.reference:
            arrival = shift + self._lead
            if not self.find_train:
                power = self._correlation_power(frames[1, : plan.pulses], hops[: plan.pulses])
                arrival = self._arrival(power, "reference")
                reference_delay = max(arrival - shift, 0.0)
            cable = PulseFilter.for_cable(plan, arrival)
            weights = 1 / cable(frames[1][:, cable.start + self._margin :], hops)[:, 0]
        bursts = range(0, self._pulses, plan.pulses)
        mean = sum(
            mean_by_hop(frames[0, part] * weights[part, None], hops[part], plan.pulses)
            for part in (slice(first, first + plan.pulses) for first in bursts)
        ) / len(bursts)
        # The train's place between two samples differs from start to start.
        delay = np.exp(2j * np.pi * scipy.fft.fftfreq(self._span) * shift)
        return scipy.fft.ifft(scipy.fft.fft(mean) * delay), reference_delay

    def _correlation_power(self, pulses: np.ndarray, hops: np.ndarray) -> np.ndarray:
        size = scipy.fft.next_fast_len(self._span)
        spectra = (
            scipy.fft.fft(pulses, size) * scipy.fft.fft(self.plan.waveforms[hops], size).conj()
        )
        return (np.abs(scipy.fft.ifft(spectra)) ** 2).sum(axis=0)[: self._lags + 2 * self._margin]

    def _arrival(self, power: np.ndarray, name: str) -> float:
        """The lag of the peak, between samples."""
        peak = self._margin + int(np.argmax(power[self._margin : -self._margin]))
        # Pulses that fill much of the PRI leave no quiet lags to compare with.
        crowded = self.plan.pulse_samples > self._lags / 4
        if not power[peak] > (0 if crowded else _LEAST_CONTRAST * np.median(power)):
            raise ValueError(
                f"no pulse stands out in the {name} within {self._lags - 1} samples of delay"
            )
        before, top, after = power[peak - 1 : peak + 2]
        bend = 2 * top - before - after
        offset = np.clip((after - before) / (2 * bend), -0.5, 0.5) if bend > 0 else 0
        return max(float(peak - self._margin + offset), 0.0)
