"""Turns transmitted samples into what a receiver would hear, a real radio's faults included."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Complex
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from .. import checks
from ..models import SPEED_OF_LIGHT
from .hop_plan import HopPlan

_LONGEST_DELAY = 1 << 18  # samples; a target that has moved farther is no longer heard
_BATCH_SAMPLES = 1 << 15
_KAISER_BETA, _KAISER_TAPS_BY_TRANSITION = 8.0, 5.2  # about 80 dB of accuracy in the band


class Target(NamedTuple):
    """Range in metres at the first pulse; velocity in m/s, positive approaching."""

    range: float
    velocity: float = 0.0
    amplitude: complex = 1.0


def checked_targets(targets: Iterable[Any], plan: HopPlan) -> list[Target]:
    try:
        listed = [Target(**t) if isinstance(t, Mapping) else Target(*t) for t in targets]
    except TypeError:
        raise ValueError(
            f"targets must be a list of (range, velocity, amplitude), not {targets!r}"
        ) from None
    farthest = _LONGEST_DELAY / plan.sample_rate * SPEED_OF_LIGHT / 2
    for target in listed:
        checks.within("a target's range", target.range, 0, farthest)
        checks.finite("a target's velocity", target.velocity)
        if not (isinstance(target.amplitude, Complex) and cmath.isfinite(target.amplitude)):
            raise ValueError(f"a target's amplitude must be finite, not {target.amplitude!r}")
    return listed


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
    within a PRI. Channel 1, if there is a `reference`, is the transmitter through a cable.

    PRIs are taken in batches of a fixed size, so the output does not depend on how the input is
    cut. It lags the input by up to a batch, until `finish`.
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
    ) -> None:
        self.plan, self.faults = plan, faults or Faults()
        if self.faults.random_retune_phase and not plan.retune:
            raise ValueError("random_retune_phase needs a plan with retune=True")
        self.targets = checked_targets(targets, plan)
        self.noise_power = checks.within("noise_power", noise_power, 0)
        self._hold_range = hold_range
        self._channels = 2 if reference else 1
        self._random = np.random.default_rng(checks.whole("seed", seed))
        self._ripple = self.faults.ripple(plan.pulses)
        transition = 1 - (0.8 if plan.retune else plan.bandwidth / plan.sample_rate)
        self._half_kernel = int(np.clip(_KAISER_TAPS_BY_TRANSITION / max(transition, 1e-3), 32, 256))
        self._half_kernel //= 2
        self._batch = max(1, _BATCH_SAMPLES // plan.pri_samples)
        self._waiting: list[np.ndarray] = []
        self._taken = self._given = self._pulse = self._first_pulse_of_targets = 0
        self._next_targets: list[Target] | None = None
        self._tail = np.zeros((self._channels, 0), complex)

    def set_targets(self, targets: Iterable[Any]) -> None:
        """The new scene starts with the next burst."""
        self._next_targets = checked_targets(targets, self.plan)

    def push(self, samples: np.ndarray) -> np.ndarray:
        """The received samples, (channels, n), that these transmitted ones complete."""
        self._waiting.append(samples.copy())
        self._taken += len(samples)
        return self._drain()

    def finish(self) -> np.ndarray:
        """The rest, so that as many samples have come out as went in."""
        padding = self._half_kernel + self._batch * self.plan.pri_samples
        self._waiting.append(np.zeros(padding, np.complex64))
        return self._drain()

    def _drain(self) -> np.ndarray:
        size = self._batch * self.plan.pri_samples
        parts = [np.zeros((self._channels, 0), np.complex64)]
        if sum(map(len, self._waiting)) >= size:
            samples = np.concatenate(self._waiting)
            whole = len(samples) // size * size
            parts += [self._echo(batch) for batch in samples[:whole].reshape(-1, size)]
            self._waiting = [samples[whole:]]
        received = np.concatenate(parts, axis=1)[:, : self._taken - self._given]
        self._given += received.shape[1]
        return received

    def _echo(self, batch: np.ndarray) -> np.ndarray:
        pri, start = self.plan.pri_samples, self._pulse * self.plan.pri_samples
        responses = self._responses()
        self._pulse += self._batch
        frames = batch.reshape(-1, pri).astype(complex)
        active = np.flatnonzero(frames.any(axis=0)).max(initial=0) + 1
        width = active + responses.shape[-1] - 1
        size = scipy.fft.next_fast_len(width)
        spectra = scipy.fft.fft(frames[:, :active], size) * scipy.fft.fft(responses, size)
        echoes = scipy.fft.ifft(spectra)[..., :width]

        total = np.zeros((self._channels, max(len(batch) + width, self._tail.shape[1])), complex)
        total[:, : self._tail.shape[1]] = self._tail
        for frame in range(self._batch):
            total[:, frame * pri : frame * pri + width] += echoes[:, frame]
        self._tail = total[:, len(batch) :]
        # The kernels are centred, so the first samples lie before the stream's start.
        received = total[:, max(self._half_kernel - start, 0) : len(batch)].astype(np.complex64)
        if self.noise_power:
            noise = self._random.standard_normal((*received.shape, 2), np.float32)
            received += noise.view(np.complex64)[..., 0] * np.float32((self.noise_power / 2) ** 0.5)
        return received

    def _responses(self) -> np.ndarray:
        """Impulse responses (channel, pulse, tap) of this batch."""
        plan, faults = self.plan, self.faults
        hops = plan.hops(self._pulse, self._batch)
        oscillator = (plan.frequencies - plan.baseband_offsets)[hops]
        front_end = np.ones(self._batch, complex)
        if faults.random_retune_phase:
            front_end = np.exp(2j * np.pi * self._random.random(self._batch))
        paths = [(0, np.zeros(self._batch), faults.leakage * self._ripple[hops])]
        for distance, amplitude in self._tracks():
            delay = 2 * distance / SPEED_OF_LIGHT
            weight = amplitude * self._ripple[hops] * np.exp(-2j * np.pi * (oscillator * delay % 1))
            heard = delay * plan.sample_rate <= _LONGEST_DELAY
            paths.append((0, delay * plan.sample_rate * heard, weight * heard))
        if self._channels == 2:
            paths.append((1, np.zeros(self._batch), np.ones(self._batch)))

        longest = max(delay.max() for _, delay, _ in paths) + faults.loop_delay
        half = self._half_kernel
        responses = np.zeros((self._channels, self._batch, int(longest) + 2 * half + 1), complex)
        for channel, delay, weight in paths:
            whole, fraction = np.divmod(delay + faults.loop_delay, 1)
            offsets = np.arange(1 - half, half + 1) - fraction[:, None]
            window = scipy.special.i0(_KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2))
            kernel = np.sinc(offsets) * window / scipy.special.i0(_KAISER_BETA)
            taps = whole.astype(int)[:, None] + np.arange(1, 2 * half + 1)
            responses[channel, np.arange(self._batch)[:, None], taps] += (
                kernel * (weight * front_end)[:, None]
            )
        return responses

    def _tracks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each target's distance and amplitude at each pulse of this batch."""
        pulses = self._pulse + np.arange(self._batch)
        scenes = [(self.targets, self._first_pulse_of_targets, np.ones(self._batch, bool))]
        next_burst = -(-self._pulse // self.plan.pulses) * self.plan.pulses
        if self._next_targets is not None and next_burst <= pulses[-1]:
            self.targets, self._next_targets = self._next_targets, None
            self._first_pulse_of_targets = next_burst
            scenes = [
                (*scenes[0][:2], pulses < next_burst),
                (self.targets, next_burst, pulses >= next_burst),
            ]
        tracks = []
        for targets, first, present in scenes:
            elapsed = (pulses % self.plan.pulses if self._hold_range else pulses - first)
            for target in targets:
                # A target that reaches the radar passes it and recedes.
                distance = np.abs(target.range - target.velocity * self.plan.pri * elapsed)
                tracks.append((distance, target.amplitude * present))
        return tracks
