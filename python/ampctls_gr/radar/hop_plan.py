"""The one description of the waveform that transmitter, collector and estimator share."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..foundation import checks
from ..models import SPEED_OF_LIGHT, AntennaArray, RangeGates, SteppedFrequency

MAX_PULSES = 1 << 16
_MAX_TABLE = 1 << 26  # values in the table of all pulses, or of all their filters


@dataclass(frozen=True)
class HopPlan:
    """Bursts of `pulses` pulses, each on its own hop; the hops lie symmetrically about
    `center_freq`, `step` apart. Frequencies are in Hz and times in seconds.

    `pulse_width` and `pri` are rounded to whole samples. Burst n's code follows from `seed` and n.

    retune: hop by tuning the oscillator, which gets `settling` seconds before each pulse.
    amplitude, edge: a pulse's height, and the share of it that each raised-cosine edge takes.
    gates, gate_start, gate_width: the echo delays that the receiver listens to. A gate is
        1 / step wide by default, which is the unambiguous range, or as wide as the PRI allows.
    """

    sample_rate: float
    center_freq: float
    step: float
    pulses: int
    pulse_width: float
    pri: float
    seed: int = 0
    new_code_each_burst: bool = False
    retune: bool = False
    settling: float = 0.0
    amplitude: float = 1.0
    edge: float = 0.1
    gates: int = 1
    gate_start: float = 0.0
    gate_width: float | None = None

    def __post_init__(self) -> None:
        for name in ("sample_rate", "center_freq", "step", "pulse_width", "pri"):
            self._keep(name, checks.positive(name, getattr(self, name)))
        self._keep("pulses", checks.whole("pulses", self.pulses, 2, MAX_PULSES))
        self._keep("seed", checks.whole("seed", self.seed, 0, 2**63 - 1))
        self._keep("new_code_each_burst", bool(self.new_code_each_burst))
        self._keep("retune", bool(self.retune))
        self._keep("settling", checks.within("settling", self.settling, 0))
        self._keep("amplitude", checks.within("amplitude", self.amplitude, 1e-9, 1))
        self._keep("edge", checks.within("edge", self.edge, 0, 0.5))
        self._keep("gates", checks.whole("gates", self.gates, 1, checks.MAX_CHANNELS))
        self._keep("gate_start", checks.within("gate_start", self.gate_start, 0))
        if self.gate_width is not None:
            self._keep("gate_width", checks.positive("gate_width", self.gate_width))
        self._check_band()
        self._check_timing()

    def _keep(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_band(self) -> None:
        if not self.retune and self.bandwidth > self.sample_rate * (1 + 1e-12):
            raise ValueError(
                f"the hop band, pulses × step = {self.bandwidth:g} Hz, must be at most "
                f"sample_rate = {self.sample_rate:g} Hz; or set retune=True"
            )
        if self.carrier <= 0:
            raise ValueError(
                f"center_freq must be above half the hop band, {self.center_freq - self.carrier:g}"
                f" Hz, not {self.center_freq:g}"
            )
        if self.settling and not self.retune:
            raise ValueError("settling must be 0 unless retune=True")

    def _check_timing(self) -> None:
        if self.pulse_samples < 1 or self.pulse_width > self.pri * (1 + 1e-12):
            raise ValueError(
                f"pulse_width must be from one sample, {1 / self.sample_rate:g} s, to "
                f"pri = {self.pri:g} s, not {self.pulse_width:g}"
            )
        if self.pri_samples > checks.MAX_LENGTH:
            raise ValueError(
                f"pri must be at most {checks.MAX_LENGTH} samples, not {self.pri_samples}"
            )
        self._keep("pulse_width", self.pulse_samples / self.sample_rate)
        self._keep("pri", self.pri_samples / self.sample_rate)
        needed = self.pri - self._room + self.gates * self.gate_seconds
        too_narrow = self.gate_seconds <= 0 and (self.gates > 1 or self.gate_start > 0)
        if needed > self.pri * (1 + 1e-9) or too_narrow:
            raise ValueError(
                f"pri must be above gate_start + gates × gate_width + pulse_width + settling = "
                f"{needed:g} s, not {self.pri:g}"
            )
        window = (self.pulse_width + self.gate_seconds) * self.sample_rate
        if self.pulses * window > _MAX_TABLE:
            raise ValueError(
                f"pulses × (pulse_width + gate_width) must be at most {_MAX_TABLE} samples"
            )

    @property
    def pulse_samples(self) -> int:
        return round(self.pulse_width * self.sample_rate)

    @property
    def pri_samples(self) -> int:
        return round(self.pri * self.sample_rate)

    @property
    def burst_samples(self) -> int:
        return self.pulses * self.pri_samples

    @property
    def bandwidth(self) -> float:
        return self.pulses * self.step

    @property
    def carrier(self) -> float:
        """The frequency of hop 0, the lowest."""
        return self.center_freq - (self.pulses - 1) / 2 * self.step

    @property
    def _room(self) -> float:
        return self.pri - self.pulse_width - self.settling - self.gate_start

    @property
    def gate_seconds(self) -> float:
        """`gate_width`, or its default."""
        return self.gate_width or max(min(1 / self.step, self._room / self.gates), 0.0)

    @property
    def frequencies(self) -> np.ndarray:
        """Each hop's frequency on the air."""
        return self.carrier + np.arange(self.pulses) * self.step

    @property
    def baseband_offsets(self) -> np.ndarray:
        """Each hop's frequency in the samples."""
        offsets = (np.arange(self.pulses) - (self.pulses - 1) / 2) * self.step
        return 0 * offsets if self.retune else offsets

    def code(self, burst: int = 0) -> np.ndarray:
        """The hop of each pulse of a burst: a permutation of 0 ... pulses − 1."""
        return self.codes(checks.whole("burst", burst), 1)[0]

    def codes(self, first: int, count: int) -> np.ndarray:
        """The codes of `count` bursts in a row, (count, pulses)."""
        if not self.new_code_each_burst:
            return np.tile(self._first_code, (count, 1))
        return self._shuffles(np.arange(first, first + count, dtype=np.uint64))

    def hops(self, first_pulse: int, count: int) -> np.ndarray:
        """The hops of `count` pulses in a row, counted from the start of burst 0."""
        burst, skipped = divmod(first_pulse, self.pulses)
        bursts = -(-(skipped + count) // self.pulses)
        return self.codes(burst, bursts).ravel()[skipped : skipped + count]

    def tuning(self, pulse: int) -> tuple[float, float]:
        """The frequency to tune to for a pulse, and when, in seconds after pulse 0."""
        frequency = self.carrier + self.step * int(self.hops(pulse, 1)[0])
        return frequency, pulse * self.pri_samples / self.sample_rate - self.settling

    @cached_property
    def _first_code(self) -> np.ndarray:
        return self._shuffles(np.zeros(1, np.uint64))[0]

    def _shuffles(self, bursts: np.ndarray) -> np.ndarray:
        # Recordings depend on these codes, and NumPy's generators may change between releases.
        keys = _scramble(_scramble(np.array([self.seed], np.uint64)) + bursts)
        return np.argsort(_scramble(keys[:, None] + np.arange(self.pulses, dtype=np.uint64)))

    @cached_property
    def envelope(self) -> np.ndarray:
        middles = (np.arange(self.pulse_samples) + 0.5) / self.pulse_samples
        rise = np.minimum(middles, 1 - middles) / max(self.edge, 1e-12)
        return self.amplitude * np.sin(np.pi / 2 * np.minimum(rise, 1)) ** 2

    @cached_property
    def waveforms(self) -> np.ndarray:
        """Each hop's pulse as a row; every pulse starts at phase 0."""
        turns = np.outer(self.baseband_offsets / self.sample_rate, np.arange(self.pulse_samples))
        return (self.envelope * np.exp(2j * np.pi * turns)).astype(np.complex64)

    def transmit(self, first_pulse: int, count: int) -> np.ndarray:
        """The transmitted samples of `count` PRIs."""
        samples = np.zeros((count, self.pri_samples), np.complex64)
        samples[:, : self.pulse_samples] = self.waveforms[self.hops(first_pulse, count)]
        return samples.ravel()

    def model(
        self,
        burst: int = 0,
        velocity_span: float | tuple[float, float] | None = None,
        array: AntennaArray | None = None,
    ) -> SteppedFrequency:
        gates = None
        if self.gates > 1 or self.gate_start > 0:
            start, width, pulse = (
                seconds * SPEED_OF_LIGHT / 2
                for seconds in (self.gate_start, self.gate_seconds, self.pulse_width)
            )
            gates = RangeGates(self.gates, start, width, pulse)
        code = self.code(burst)
        return SteppedFrequency(
            code, self.carrier, self.step, self.pri, velocity_span, gates, array
        )

    def arguments(self) -> dict[str, Any]:
        """Plain values from which `HopPlan(**arguments)` makes an equal plan."""
        return asdict(self)


def _scramble(values: np.ndarray) -> np.ndarray:
    """SplitMix64 (Steele, Lea and Flood, 2014), a one-to-one hash."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


def checked_plan(plan: Any) -> HopPlan:
    if not isinstance(plan, HopPlan):
        raise TypeError(f"plan must be a HopPlan, not {type(plan).__name__}")
    return plan
