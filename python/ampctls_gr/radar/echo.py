"""Turns transmitted samples into what a receiver would hear, a real radio's faults included."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Complex
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from ..foundation import checks
from ..models import SPEED_OF_LIGHT, AntennaArray, Model
from .hop_plan import HopPlan

_LONGEST_DELAY = 1 << 18  # samples; a target that has moved farther is no longer heard
_BATCH_SAMPLES = 1 << 16
_KAISER_BETA, _KAISER_TAPS_BY_TRANSITION = 8.0, 5.2  # about 80 dB of accuracy in the band


class _Echo(NamedTuple):
    range: float
    velocity: float = 0.0
    amplitude: complex = 1.0


class Target(_Echo):
    """Range in metres and velocity in m/s, positive approaching, both at the first pulse.

    `angle` is the direction at a receive array, in degrees: an angle, an azimuth, or (azimuth,
    elevation). `acceleration` is the change of the velocity, in m/s². As a tuple, a target is its
    range, velocity and amplitude alone.
    """

    angle: float | tuple[float, float] = 0.0
    acceleration: float = 0.0

    def __new__(
        cls,
        range: float,
        velocity: float = 0.0,
        amplitude: complex = 1.0,
        angle: float | tuple[float, float] = 0.0,
        acceleration: float = 0.0,
    ) -> "Target":
        target = super().__new__(cls, range, velocity, amplitude)
        target.angle, target.acceleration = angle, acceleration
        return target

    def _replace(self, **changes: Any) -> "Target":
        return Target(**self._asdict() | vars(self) | changes)


def _as_target(given: Any) -> Target:
    if isinstance(given, Target):
        return given
    return Target(**given) if isinstance(given, Mapping) else Target(*given)


_Scene = list[tuple[Target, np.ndarray]]  # each target with its phases at the antennas


def checked_targets(targets: Iterable[Any], plan: HopPlan) -> list[Target]:
    try:
        listed = list(map(_as_target, targets))
    except TypeError:
        raise ValueError(
            "targets must be a list of (range, velocity, amplitude) or of (range, velocity, "
            f"amplitude, angle), not {targets!r}"
        ) from None
    farthest = _LONGEST_DELAY / plan.sample_rate * SPEED_OF_LIGHT / 2
    for target in listed:
        checks.within("a target's range", target.range, 0, farthest)
        checks.finite("a target's velocity", target.velocity)
        checks.finite("a target's acceleration", target.acceleration)
        if not (isinstance(target.amplitude, Complex) and cmath.isfinite(target.amplitude)):
            raise ValueError(f"a target's amplitude must be finite, not {target.amplitude!r}")
    return listed


def _steering(target: Target, array: Model | None) -> np.ndarray:
    """The echo's phase at each antenna. An azimuth alone lies at elevation 0."""
    direction = [checks.finite("a target's angle", v) for v in np.ravel(target.angle).tolist()]
    if array is None:
        return np.ones(1)
    if not 1 <= len(direction) <= len(array.units):
        raise ValueError(
            f"a target's angle must give its {' and '.join(array.units)}, not {target.angle!r}"
        )
    return array.atoms(**dict(zip(array.units, [*direction, 0.0])))[:, 0]


@dataclass(frozen=True)
class Faults:
    """What a real radio adds; see the echo simulator block."""

    loop_delay: float = 0.0
    ripple_db: float = 0.0
    ripple_degrees: float = 0.0
    leakage: float = 0.0
    random_retune_phase: bool = False
    radio_seed: int = 0

    def __post_init__(self) -> None:
        checks.within("loop_delay", self.loop_delay, 0, _LONGEST_DELAY)
        checks.within("ripple_db", self.ripple_db, 0, 100)
        checks.within("ripple_degrees", self.ripple_degrees, 0, 180)
        checks.within("leakage", self.leakage, 0)
        checks.whole("radio_seed", self.radio_seed)

    def ripple(self, hops: int) -> np.ndarray:
        gain, phase = np.random.default_rng(self.radio_seed).uniform(-1, 1, (2, hops))
        return 10 ** (gain * self.ripple_db / 20) * np.exp(
            1j * np.radians(phase * self.ripple_degrees)
        )


class EchoSimulator:
    """Filters each PRI with the scene's impulse response at that pulse; targets stand still
    within a PRI. There is one channel, or one for each antenna of an `array`. A `reference` adds
    a last one, which is the transmitter through a cable.

    A fractional delay looks a few samples ahead, though never into the next PRI. So the output
    lags the input by those samples within a PRI, and has caught up at the end of each.
    """

    def __init__(
        self,
        plan: HopPlan,
        targets: Iterable[Any],
        noise_power: float = 0.0,
        seed: int = 0,
        reference: bool = False,
        hold_range: bool = False,
        faults: Faults | None = None,
        array: Model | None = None,
    ) -> None:
        self.plan, self.faults = plan, faults or Faults()
        if self.faults.random_retune_phase and not plan.retune:
            raise ValueError("random_retune_phase needs a plan with retune=True")
        self.noise_power = checks.within("noise_power", noise_power, 0)
        if not (array is None or isinstance(array, AntennaArray)):
            raise TypeError(
                f"array must be a LinearArray or PlanarArray, not {type(array).__name__}"
            )
        self._array, self._antennas = array, 1 if array is None else array.length
        self._targets = self._scene(targets)
        self._next_targets: _Scene | None = None
        self._hold_range = hold_range
        self.channels = self._antennas + bool(reference)
        self._noise, self._tuning = map(
            np.random.default_rng, np.random.SeedSequence(checks.whole("seed", seed)).spawn(2)
        )
        self._ripple = self.faults.ripple(plan.pulses)
        transition = 1 - (0.8 if plan.retune else plan.bandwidth / plan.sample_rate)
        taps = np.clip(_KAISER_TAPS_BY_TRANSITION / max(transition, 1e-3), 32, 256)
        self._half_kernel = int(taps) // 2
        self._taken = self._given = self._first_pulse_of_targets = 0
        self._tuning_turns: np.ndarray = np.zeros(1)
        self._tail: np.ndarray = np.zeros(
            (self.channels, 0), complex
        )  # the sum so far, from `_given` on

    def set_targets(self, targets: Iterable[Any]) -> None:
        """The new scene starts with the next burst."""
        self._next_targets = self._scene(targets)

    def _scene(self, targets: Iterable[Any]) -> _Scene:
        return [(t, _steering(t, self._array)) for t in checked_targets(targets, self.plan)]

    def seek(self, pulse: int, targets_wait: bool) -> None:
        """The next sample starts this pulse. The targets fly on in between, unless they wait."""
        if targets_wait:
            self._first_pulse_of_targets += pulse - self._taken // self.plan.pri_samples
        self._taken = self._given = pulse * self.plan.pri_samples
        self._tail = self._tail[:, :0]

    def push(self, samples: np.ndarray) -> np.ndarray:
        """The received samples, (channels, n), that these transmitted ones complete."""
        parts = [np.zeros((self.channels, 0), np.complex64)]
        while len(samples):
            size, until_burst = _BATCH_SAMPLES, -self._taken % self.plan.burst_samples
            if self._next_targets is not None and until_burst:
                size = min(size, until_burst)
            elif self._next_targets is not None:
                self._targets, self._next_targets = self._next_targets, None
                self._first_pulse_of_targets = self._taken // self.plan.pri_samples
            self._add_echoes(samples[:size])
            parts.append(self._completed())
            samples = samples[size:]
        return np.concatenate(parts, axis=1)

    def _add_echoes(self, samples: np.ndarray) -> None:
        pri = self.plan.pri_samples
        first, begun = divmod(self._taken, pri)
        self._taken += len(samples)
        frames = np.pad(samples, (begun, -self._taken % pri)).reshape(-1, pri)
        fresh = self._tuning.random(len(frames) - bool(begun))
        self._tuning_turns = np.append(self._tuning_turns[-1:], fresh)[-len(frames) :]
        active = np.flatnonzero(frames.any(axis=0)).max(initial=0) + 1
        responses = self._responses(first + np.arange(len(frames)))
        end = active + responses.shape[-1] - 1
        size = scipy.fft.next_fast_len(end)
        spectra = scipy.fft.fft(frames[:, :active].astype(complex), size)
        echoes = scipy.fft.ifft(spectra * scipy.fft.fft(responses, size))
        echoes = echoes[..., self._half_kernel : end]

        given, width = self._given - first * pri, echoes.shape[-1]
        length = max(frames.size + width, given + self._tail.shape[1])
        total = np.zeros((self.channels, length), complex)
        total[:, given : given + self._tail.shape[1]] = self._tail
        for frame in range(len(frames)):
            total[:, frame * pri : frame * pri + width] += echoes[:, frame]
        self._tail = total[:, given:]

    def _completed(self) -> np.ndarray:
        count = self._taken - min(self._taken % self.plan.pri_samples, self._half_kernel)
        count -= self._given
        self._given += count
        received, self._tail = self._tail[:, :count].astype(np.complex64), self._tail[:, count:]
        if self.noise_power:
            noise = self._noise.standard_normal((count, 2 * self.channels), np.float32)
            received += noise.view(np.complex64).T * np.float32((self.noise_power / 2) ** 0.5)
        return received

    def _responses(self, pulses: np.ndarray) -> np.ndarray:
        """Impulse responses (channel, pulse, tap), which begin half a kernel early."""
        plan, faults, half = self.plan, self.faults, self._half_kernel
        hops = plan.hops(int(pulses[0]), len(pulses))
        oscillator = (plan.frequencies - plan.baseband_offsets)[hops]
        at_once = np.zeros(len(pulses))
        is_antenna = np.arange(self.channels) < self._antennas
        # A path is a delay for each pulse, and a weight for each pulse in its first channels.
        paths = [(at_once, np.where(is_antenna[:, None], faults.leakage * self._ripple[hops], 1))]
        since = pulses % plan.pulses if self._hold_range else pulses - self._first_pulse_of_targets
        for target, steering in self._targets:
            speed = target.velocity + target.acceleration * plan.pri * since / 2  # the mean so far
            # A target that reaches the radar passes it and recedes.
            delay = 2 * np.abs(target.range - speed * plan.pri * since) / SPEED_OF_LIGHT
            heard = delay * plan.sample_rate <= _LONGEST_DELAY
            weight = target.amplitude * np.exp(-2j * np.pi * (oscillator * delay % 1)) * heard
            weight = np.outer(steering, weight * self._ripple[hops])
            paths.append((delay * plan.sample_rate * heard, weight))

        longest = max(delay.max() for delay, _ in paths) + faults.loop_delay
        responses = np.zeros((self.channels, len(pulses), int(longest) + 2 * half + 1), complex)
        for delay, weight in paths:
            whole, fraction = np.divmod(delay + faults.loop_delay, 1)
            offsets = np.arange(1 - half, half + 1) - fraction[:, None]
            window = scipy.special.i0(_KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2))
            kernel = np.sinc(offsets) * window / scipy.special.i0(_KAISER_BETA)
            taps = whole.astype(int)[:, None] + np.arange(1, 2 * half + 1)
            rows = np.arange(len(pulses))[:, None]
            responses[: len(weight), rows, taps] += kernel * weight[..., None]
        if faults.random_retune_phase:
            responses *= np.exp(2j * np.pi * self._tuning_turns)[:, None]
        return responses
