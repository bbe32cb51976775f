"""What every model shares: y[m] = Σ_k α_k exp(j2π T[m, :] · g_k) + noise."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .frozen import Frozen
from .spectrum import Spectrum, matched

Fields = dict[str, np.ndarray]
SameModel = TypeVar("SameModel", bound="Model")

SPEED_OF_LIGHT = 299_792_458.0
_SPECTRUM_POINTS = 1024


@dataclass(frozen=True)
class Domain:
    """Where g may lie: a "box", or the "disc" or "ring" inscribed in one. With three axes g is a
    unit vector, on a "ring", on the "dome" above the horizon, or anywhere on the "sphere".
    """

    low: tuple[float, float]
    high: tuple[float, float]
    shape: str = "box"
    periodic: bool = False  # the first axis repeats with period 1


class TrackAxis(NamedTuple):
    """A quantity that tracks follow. Two sources within a `cell` of it may be taken for one."""

    name: str
    cell: float
    low: float = 0.0
    period: float = 0.0  # its values repeat from `low` on, unless this is 0
    rate_field: str = ""  # what measures its change per second, times `rate_sign`
    rate_sign: float = 1.0


class Model(Frozen, ABC):
    """Maps physical quantities to positions g, and back.

    `phase` is T, of shape (M, d). `units` names the quantities that place a component. A model
    cannot be edited once it is made; `with_arguments` gives a changed one.
    """

    _settable = ("starts",)  # plans read it at every solve

    phase: np.ndarray
    domain: Domain
    units: dict[str, str]
    mode = ""  # what replay calls it; without one, a recording replays with its stored model
    solver = "pursuit"  # a key of the plan's table of solvers; it decides which options apply
    real = False
    fit_dc = False  # a constant is fitted along with the components and not reported
    time_span: int = 0  # for tones: T holds whole steps of time from 0 up to this many
    has_band = False  # the domain is only the part of the spectrum that is to be reported
    has_white_noise = False  # so a crowd of components is never taken for a raised floor
    starts: Sequence[Sequence[float]] = ()  # positions at which components are expected
    tone_axis: tuple[float, float] | None = None  # of evenly sampled tones: the centre and the rate
    hits_to_seek: int | None = 3  # a missing track with so many is sought again; None for never
    duration = 0.0  # of a snapshot in seconds, if that is known
    paper_grid_sigma = 0.005  # the constants of the paper's Section V for this kind of model
    paper_iterations = 14
    has_own_atoms = False  # they are not exp(j2π T g), so only the paper's method can fit them

    @property
    def length(self) -> int:
        return len(self.phase)

    @property
    def moving_axes(self) -> int:
        """The numbers that place a component."""
        return 1 if self.domain.shape == "ring" else min(self.phase.shape[1], 2)

    @abstractmethod
    def locate(self, **values: np.ndarray) -> np.ndarray:
        """Positions (K, d) of components given by their quantities."""

    @abstractmethod
    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        """Quantities and standard errors from positions (..., d).

        `covariance` is (..., 1), or (..., 3) in the order g0·g0, g0·g1, g1·g1. With three axes it
        is that of the steps along azimuth and elevation.
        """

    @property
    def shown_units(self) -> dict[str, str]:
        """The quantities that a table lists."""
        return self.units

    @property
    def picture(self) -> str:
        """Which plot shows it: that of a frequency, an angle, an azimuth, a range or emitters."""
        return next(iter(self.units))

    def spectrum(self, samples: np.ndarray, oversampling: int) -> Spectrum:
        """What an FFT or a beamformer sees in finite samples (M, L)."""
        if self.has_own_atoms or self.phase.shape[1] > 1:
            raise TypeError(f"there is no spectrum for a {type(self).__name__}")
        grid = np.linspace(self.domain.low[:1], self.domain.high[:1], _SPECTRUM_POINTS)
        name = next(iter(self.units))
        values = np.sort(self.report(grid, np.zeros_like(grid))[name])
        return Spectrum({name: values}, matched(self.atoms(**{name: values}), samples))

    def track_axes(self) -> list[TrackAxis]:
        raise TypeError(f"a {type(self).__name__} cannot be tracked")

    def for_real_samples(self) -> "Model":
        """The model for a stream that turns out to be of floats."""
        return self

    @property
    def tuning(self) -> dict[str, float | None]:
        """The radio's `sample_rate` and `center_freq`, as far as the model holds them."""
        names = "sample_rate", "center_freq"
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def following(
        self, sample_rate: float | None = None, center_freq: float | None = None
    ) -> "Model":
        """The model once the radio has been tuned so."""
        return self

    @property
    def gate_count(self) -> int:
        """Into how many columns the data split, each to be fitted on its own."""
        return 1

    @property
    def columns(self) -> int:
        """How many columns one snapshot has. Only where that is 1 may it have looks instead."""
        return self.gate_count

    @property
    def hop_code(self) -> np.ndarray | None:
        """The order of the samples, if that may change from one snapshot to the next."""
        return None

    def phase_for(self, codes: np.ndarray) -> np.ndarray:
        raise ValueError("codes needs a SteppedFrequency model")

    def geometry(self) -> dict[str, Any]:
        """What a calibration of an array's channels is made for."""
        raise TypeError(f"array must be a LinearArray or PlanarArray, not {type(self).__name__}")

    def with_arguments(self: SameModel, **changes: Any) -> SameModel:
        changed: Any = self.from_arguments(self.arguments() | changes)
        return changed

    def without_band(self) -> "Model":
        """The model that reports everywhere; this one if there is no other."""
        return self

    def report_envelope(self, envelope: np.ndarray) -> Fields:
        """Quantities from the solver's envelope; the table of fields names its columns."""
        return {}

    def origin_turns(self, position: np.ndarray) -> np.ndarray | None:
        """The phase, in turns, that the physical unit component has and exp(j2π T g) lacks."""
        return None

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Plain values from which `from_arguments` makes an equal model."""

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "Model":
        return cls(**arguments)

    def positions_of(self, **values: ArrayLike) -> np.ndarray:
        """`locate`, for scalars or lists, with the names checked."""
        if set(values) != set(self.units):
            raise ValueError(
                f"{type(self).__name__} places a component by {' and '.join(self.units)}, "
                f"not by {' and '.join(values) or 'nothing'}"
            )
        arrays = np.broadcast_arrays(*(np.array(v, float, ndmin=1) for v in values.values()))
        if arrays[0].ndim != 1 or not np.isfinite(arrays).all():
            raise ValueError(f"{' and '.join(values)} must be finite, one value per component")
        return self.locate(**dict(zip(values, arrays)))

    def atoms(self, **values: ArrayLike) -> np.ndarray:
        """Unit components as the columns of an (M, K) array: `model.atoms(angle=[0, 7])`."""
        position = self.positions_of(**values)
        origin = self.origin_turns(position)
        return np.exp(2j * np.pi * (self.phase @ position.T + (0 if origin is None else origin)))

    def __repr__(self) -> str:
        shown = {
            name: f"<{len(value)} values>" if isinstance(value, list) and len(value) > 8 else value
            for name, value in self.arguments().items()
            if value is not None
        }
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in shown.items())})"


def projected_std(covariance: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The standard error of a two-dimensional position along the unit vector (first, second)."""
    with np.errstate(invalid="ignore"):
        variance = (
            first**2 * covariance[..., 0]
            + 2 * first * second * covariance[..., 1]
            + second**2 * covariance[..., 2]
        )
    return np.sqrt(np.where(np.isinf(covariance[..., 0]), np.inf, np.abs(variance)))


def arc_std(sine_std: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    """Degrees of error in an angle measured by its sine.

    The linear rule divides by zero at 90°, where the error is really about √(2 · sine_std).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.degrees(np.fmin(sine_std / cosine, np.sqrt(2 * sine_std)))
