"""Targets of a radar whose carrier hops from pulse to pulse."""

from dataclasses import asdict
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from . import ambiguity
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Domain, Fields, Model, TrackAxis
from .description import describe, rebuild
from .range_gates import RangeGates
from .spectrum import Spectrum, rms

_MOST_MAP_POINTS = 256  # along each axis


def checked_codes(name: str, codes: np.ndarray) -> np.ndarray:
    if codes.dtype.kind not in "iuf" or not np.all((codes >= 0) & (codes == np.rint(codes))):
        raise ValueError(f"{name} must hold whole numbers of at least 0")
    if codes.size and codes.max() > checks.MAX_LENGTH:
        raise ValueError(f"{name} must hold numbers up to {checks.MAX_LENGTH}")
    if np.any(codes.max(axis=-1) == codes.min(axis=-1)):
        raise ValueError(f"{name} must hold at least two different hops to measure a range")
    return codes.astype(np.int64)


class SteppedFrequency(Model):
    """Echoes exp(−j4π (carrier + code_m·step)(R − v·m·pri) / c), one value per pulse.

    Reports `range` R in metres at the first pulse, `velocity` v in m/s (positive approaching),
    and the paper's p = 2R·step/c and q = −2v·pri·carrier/c.

    `velocity_span` is (low, high) in m/s, or one number for ± that much; 0 says that nothing
    moves. With `gates`, the data have one column per gate and the range is absolute.

    With a receive `array`, the data have one column per antenna, and each target has a direction.
    """

    mode = "rsf"
    hits_to_seek = 1  # a crowded radar gains from the start of a track that is not yet confirmed
    paper_grid_sigma = 0.025

    def __init__(
        self,
        code: ArrayLike,
        carrier: float,
        step: float,
        pri: float,
        velocity_span: float | tuple[float, float] | None = None,
        gates: RangeGates | None = None,
        array: AntennaArray | None = None,
    ) -> None:
        self.code = checked_codes("code", checks.real_array("code", code))
        self.carrier = checks.positive("carrier", carrier)
        self.step = checks.positive("step", step)
        self.pri = checks.positive("pri", pri)
        self.gates = gates
        if not isinstance(array, AntennaArray | None):
            raise TypeError(f"array must be an array of antennas, not {type(array).__name__}")
        if array and gates and gates.count > 1:
            raise ValueError("a radar with an array takes one gate")
        self.array, self.solver = array, "radar with array" if array else "radar"
        self.units = {"range": "m", "velocity": "m/s", **(array.units if array else {})}
        self.unambiguous_range = SPEED_OF_LIGHT / (2 * self.step)
        self._velocity_per_q = -SPEED_OF_LIGHT / (2 * self.carrier * self.pri)
        self.velocity_span = self._checked_span(velocity_span)
        self._span_was_given = velocity_span is not None
        self.is_static = self.velocity_span == (0, 0)
        self.phase = self.phase_for(self.code)
        first = gates.start / self.unambiguous_range if gates else 0.0
        high_q, low_q = (speed / self._velocity_per_q for speed in self.velocity_span)
        self.domain = Domain((first, low_q), (first + 1, high_q), periodic=True)
        self._warn_if_ambiguous()

    def _checked_span(self, span: Any) -> tuple[float, float]:
        if span is None:
            span = -self._velocity_per_q / 2
        if isinstance(span, Real):
            limit = checks.within("velocity_span", span, 0)
            return -limit, limit
        return checks.interval("velocity_span", span)

    def _warn_if_ambiguous(self) -> None:
        common = int(np.gcd.reduce(self.code - self.code[0]))
        if common > 1:
            ambiguity.warn(
                f"the hops are all multiples of {common} steps apart, so ranges "
                f"{self.unambiguous_range / common:g} m apart are ambiguous"
            )
        if self.is_static or self.length < 4:
            return
        if abs(np.corrcoef(self.phase.T)[0, 1]) > 0.999:
            ambiguity.warn(
                "a code that moves steadily makes range and velocity ambiguous; shuffle it, or "
                "set velocity_span=0 if nothing moves"
            )
        elif self.domain.high[1] - self.domain.low[1] > 1 + 1e-9:
            # What is left of one whole turn of q once range and velocity have made up for it.
            excess = self.phase[:, 1] + np.arange(self.length)
            basis = np.column_stack([np.ones(self.length), self.phase])
            left = excess - basis @ np.linalg.lstsq(basis, excess, rcond=None)[0]
            if abs(np.exp(2j * np.pi * left).mean()) > ambiguity.ALIKE:
                ambiguity.warn(
                    f"velocities {-self._velocity_per_q:g} m/s apart are ambiguous at this "
                    "relative bandwidth; narrow velocity_span"
                )

    @property
    def gate_count(self) -> int:
        return self.gates.count if self.gates else 1

    @property
    def columns(self) -> int:
        return self.array.length if self.array else self.gate_count

    @property
    def shown_units(self) -> dict[str, str]:
        return self.units | (self.array.shown_units if self.array else {})

    def without_array(self) -> "SteppedFrequency":
        return self.with_arguments(array=None) if self.array else self

    def atoms(self, **values: ArrayLike) -> np.ndarray:
        """Unit targets as (M, K), or with an array as (M, antennas, K)."""
        if self.array is None:
            return super().atoms(**values)
        position = self.positions_of(**values)
        pulses = np.exp(2j * np.pi * (self.phase @ position.T + self.origin_turns(position)))
        return pulses[:, None] * self.array.atoms(
            **{name: values[name] for name in self.array.units}
        )

    @property
    def hop_code(self) -> np.ndarray:
        return self.code

    @property
    def tuning(self) -> dict[str, float | None]:
        return {"center_freq": self.carrier}

    def following(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "SteppedFrequency":
        return self if center_freq is None else self.retuned(center_freq)

    def track_axes(self) -> list[TrackAxis]:
        period = 0.0 if self.gates else self.unambiguous_range
        direction = self.array.track_axes()[:1] if self.array else []
        if self.is_static:
            return [TrackAxis("range", self.range_resolution, 0, period), *direction]
        return [
            TrackAxis("range", self.range_resolution, 0, period, "velocity", -1),
            TrackAxis("velocity", self.velocity_resolution),
            *direction,
        ]

    def phase_for(self, codes: np.ndarray) -> np.ndarray:
        """The phase matrices (..., M, d) of bursts with other codes (..., M)."""
        if self.is_static:
            return -codes[..., None].astype(float)
        slow_time = np.arange(codes.shape[-1]) * (1 + codes * (self.step / self.carrier))
        return -np.stack([codes, slow_time], axis=-1)

    @property
    def range_resolution(self) -> float:
        return self.unambiguous_range / float(np.ptp(self.code) + 1)

    @property
    def velocity_resolution(self) -> float:
        return -self._velocity_per_q / self.length

    def locate(self, **values: np.ndarray) -> np.ndarray:
        p, q = values["range"] / self.unambiguous_range, values["velocity"] / self._velocity_per_q
        return np.column_stack([p] if self.is_static else [p, q])

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        p, p_std = position[..., 0], np.sqrt(covariance[..., 0])
        q = q_std = 0 * p
        if not self.is_static:
            q, q_std = position[..., 1], np.sqrt(covariance[..., 2])
        return {
            "range": p * self.unambiguous_range,
            "range_std": p_std * self.unambiguous_range,
            "velocity": q * self._velocity_per_q + 0.0,
            "velocity_std": q_std * -self._velocity_per_q,
            "p": p,
            "p_std": p_std,
            "q": q,
            "q_std": q_std,
        }

    def origin_turns(self, position: np.ndarray) -> np.ndarray:
        return position[..., 0] * (-self.carrier / self.step)

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        if self.array:
            return self.without_array().spectrum(samples, oversampling)
        gates = self.gates
        near, far = (gates.start, gates.end) if gates else (0, self.unambiguous_range)
        # A still scene is drawn one cell tall.
        slow, fast = (
            np.array([-0.5, 0.5]) * self.velocity_resolution
            if self.is_static
            else self.velocity_span
        )
        ranges, velocities = (
            np.linspace(
                low,
                high,
                int(np.clip(round(oversampling * (high - low) / cell), 2, _MOST_MAP_POINTS)),
                endpoint=False,
            )
            for low, high, cell in (
                (near, far, self.range_resolution),
                (slow, fast, self.velocity_resolution),
            )
        )
        by_range = self.atoms(range=ranges, velocity=0).conj()
        by_velocity = self.atoms(range=0, velocity=velocities).conj()
        if gates and gates.count > 1:
            own_gate = samples[:, ((ranges - near) // gates.width).astype(int)]
            magnitude = np.abs((by_range * own_gate).T @ by_velocity)
        else:
            magnitude = rms(
                np.stack([(by_range.T * one) @ by_velocity for one in samples.T], axis=-1)
            )
        return Spectrum({"range": ranges, "velocity": velocities}, magnitude / self.length)

    def arguments(self) -> dict[str, Any]:
        span: Any = 0 if self.is_static else list(self.velocity_span)
        return {
            "code": self.code.tolist(),
            "carrier": self.carrier,
            "step": self.step,
            "pri": self.pri,
            "velocity_span": span if self._span_was_given else None,
            "gates": asdict(self.gates) if self.gates else None,
            **({"array": describe(self.array)} if self.array else {}),
        }

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "SteppedFrequency":
        gates, array = arguments.get("gates"), arguments.get("array")
        parts = {"gates": RangeGates(**gates) if gates else None}
        return cls(
            **{**arguments, **parts, "array": rebuild(array) if isinstance(array, dict) else array}
        )

    def retuned(self, center_freq: float) -> "SteppedFrequency":
        """The model with its hops placed symmetrically about another frequency."""
        carrier = center_freq - self.step * float(self.code.max() + self.code.min()) / 2
        array = self.array and self.array.following(center_freq=center_freq)
        return self.with_arguments(carrier=carrier, array=array)
