"""The table of options. The functions, the block, Companion, replay and the manual follow it."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from ..foundation import checks
from ..models import Model


@dataclass(frozen=True)
class Option:
    """kind, limits: what a value may be. The limits of a "choice" map its values to their labels.
    label, tab: in Companion. Without a label it is not offered there.
    help, metavar, flag: of `ampctls replay`. Without help there is no flag.
    live: the block has a setter and a command for it.
    modes: those of replay, and so the blocks of Companion, in which it has an effect; None for all.
    solvers: the solvers that take it; the models of the others refuse it. None for all.
    tones_only: models other than `Harmonic` refuse it.
    method: the one method that takes it, if the other does not.
    """

    default: Any
    kind: Literal["whole", "within", "positive", "finite", "bool", "choice", "interval", "any"]
    meaning: str
    limits: Collection[Any] = ()
    label: str = ""
    tab: str = "Detection"
    help: str = ""
    metavar: str | None = None
    flag: str = ""
    live: bool = False
    modes: tuple[str, ...] | None = None
    solvers: tuple[str, ...] | None = None
    tones_only: bool = False
    method: str = ""

    @property
    def zero_is_none(self) -> bool:
        """In Companion and in setters, where a number is expected."""
        is_number = self.kind in ("whole", "within", "positive", "finite")
        return is_number and self.default is None and self.method != "paper"

    def suits(self, model: Model) -> bool:
        if self.tones_only:
            return model.mode == "harmonic"
        return self.solvers is None or model.solver in self.solvers

    def checked(self, name: str, value: Any) -> Any:
        if self.kind == "any" or (value is None and self.default is None):
            return value
        if self.kind == "choice":
            return checks.one_of(name, value, self.limits)
        if self.kind == "bool":
            return checks.boolean(name, value)
        value = getattr(checks, self.kind)(name, value, *self.limits)
        # Where a range starts at 0, that is the same as not giving the option.
        return value or None if self.kind == "within" and self.zero_is_none else value


def _option(*row: Any, **more: Any) -> Any:
    option = Option(*row, **more)
    return field(default=option.default, metadata={"option": option})


_COUNTS = 1, checks.MAX_COUNT
_ARRAYS: dict[str, Any] = {"solvers": ("subspace", "emitters"), "method": "fast", "live": True}
_TUNING: dict[str, Any] = {"solvers": ("subspace",), "modes": ("doa",), "method": "fast"}
_PAPER: dict[str, Any] = {"method": "paper", "tab": "Method"}


@dataclass(frozen=True)
class Options:
    """Checked values. Each field is a row of the table."""

    # fmt: off
    count: int | None = _option(
        None, "whole", "How many components. `None` chooses.", _COUNTS,
        label="Count (0: choose)", tab="", live=True,
        help="components; chosen from the data by default", metavar="K")
    max_count: int = _option(
        8, "whole", "The most to choose.", _COUNTS,
        label="Max Count", live=True, help="the most to choose (8)", metavar="K")
    false_alarm: float = _option(
        1e-3, "within", "The share of snapshots in which noise adds a component.", (1e-15, 0.5),
        label="False Alarm Rate", live=True, help="rate per snapshot (1e-3)", metavar="P")
    noise_power: float | None = _option(
        None, "positive",
        "Of one sample; at an array, of one channel and before any `band` is chosen. `None` "
        "measures it from the residual.",
        label="Noise Power (0: measure)", live=True,
        help="of one sample; measured by default", metavar="P")
    method: str = _option(
        "fast", "choice", 'Or `"paper"`, for [the algorithm as published](paper.md#using-it).',
        {"fast": "Fast", "paper": "Paper"},
        label="Method", tab="Method", help="the default solver, or the algorithm as published")
    dynamic_range_db: float = _option(
        60.0, "within", "How far below the strongest a chosen component may lie.", (1, 300),
        label="Dynamic Range (dB)", live=True,
        help="below the strongest component (60)", metavar="DB", flag="--dynamic-range")
    missing: Any = _option(  # noqa: RUF009
        None, "any", "Indices or a mask of samples to leave out. A NumPy masked array works too.",
        label="Missing Samples (indices)")
    grid_size: int | tuple[int, int] | None = _option(
        None, "any", "The points of the paper's grid: one number, or one per axis.",
        label="Grid Size", **_PAPER)
    grid_sigma: float | tuple[float, float] | None = _option(
        None, "any", "The paper's σ_Δ: how far a component may lie from the grid.",
        label="Grid Sigma", **_PAPER)
    noise_sigma: float | None = _option(
        None, "positive", "The paper's σ_w, the noise that it assumes.",
        label="Noise Sigma", **_PAPER)
    iterations: int | None = _option(
        None, "whole", "The paper's most loops for each atom.", (0, 10_000),
        label="Iterations", **_PAPER)
    stop_residual: float | None = _option(
        None, "positive", "The paper's method stops once the residual's norm is under this.",
        label="Stop at Residual Norm", **_PAPER)
    stop_ratio: float | None = _option(
        None, "within",
        "The paper's method stops at an atom that leaves more than this share of that norm.",
        (1e-12, 1), label="Stop at Residual Ratio", **_PAPER)
    history: bool | None = _option(
        None, "any", "The paper's method keeps each loop's estimates and residual norm.", **_PAPER)
    noise: str = _option(
        "auto", "choice",
        "Follows the noise floor of tones and leaves impulses out; measures each channel's noise "
        'at an array. `"white"` assumes one level, and so does a given `noise_power`.',
        {"auto": "As Measured", "white": "White"},
        label="Noise Floor", live=True, modes=("harmonic", "doa", "emitters"),
        help="follow the noise floor (auto), or assume one")
    steady: bool = _option(
        False, "bool",
        'True fits no drift, decay or keying to a tone. With `noise="white"` as well, `band` only '
        "limits the search.",
        label="Steady Tones Only", live=True, modes=("harmonic", "sweep"),
        help="fit no drift, decay or keying")
    harmonics: bool = _option(
        False, "bool",
        "True groups tones into [harmonic families](library.md#harmonic-families). A family counts "
        "once against `max_count`.",
        label="Harmonic Families", modes=("harmonic",), tones_only=True, method="fast",
        help="group tones into families, with order and THD")
    channel_error: float | None = _option(
        None, "within",
        "The least [RMS phase error](arrays.md#channel-errors) of an array's channels, in degrees, "
        "with a gain error of like size. A higher one is found from the data.", (0, 30),
        label="Channel Error (deg RMS)", tab="", modes=("doa", "emitters"),
        help="least RMS error of an array channel's phase", metavar="DEG",
        **_ARRAYS | {"solvers": (*_ARRAYS["solvers"], "radar with array")})
    band: tuple[float, float] | None = _option(
        None, "interval",
        "[Chooses the signal](arrays.md#choosing-the-signal) at an array, as (low, high) in Hz. "
        "For tones it belongs to the model.",
        label="Band (low, high Hz)", tab="Signal", modes=("harmonic", "doa", "emitters"),
        help="report only what lies here, Hz", **_ARRAYS)
    ignore_dc: bool = _option(
        False, "bool",
        "Removes each receiver's DC spike at an array. For tones it belongs to the model.",
        label="Ignore DC Spike", tab="Signal", modes=("harmonic", "doa", "emitters"),
        help="leave out the receiver's DC spike", **_ARRAYS)
    sample_rate: float | None = _option(
        None, "positive", "Of an array's samples, for its `band`.",
        label="Sample Rate (0: from tags)", tab="Signal", **_TUNING)
    center_freq: float | None = _option(
        None, "finite", "Of an array's samples, for its `band`.",
        label="Center Frequency (0: from tags)", tab="Signal", **_TUNING)
    # fmt: on

    @classmethod
    def of(cls, **options: Any) -> "Options":
        for name in options.keys() - TABLE:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(TABLE)}")
        return cls(**options)

    def __post_init__(self) -> None:
        for name, option in TABLE.items():
            if (value := getattr(self, name)) is not option.default:
                object.__setattr__(self, name, option.checked(name, value))
                if option.method == "paper" and self.method != "paper":
                    raise ValueError(f'{name} is a setting of method="paper"')

    @property
    def width(self) -> int:
        """How many components a result has room for."""
        return self.count or self.max_count

    @property
    def is_plain(self) -> bool:
        """Steady tones in white noise, with a band that only limits the search."""
        return self.steady and self.noise == "white"

    def check_for(self, model: Model) -> None:
        """Refuses an option that this model, or the paper's method, would ignore."""
        for name, option in TABLE.items():
            if not (option.solvers or option.method == "fast"):
                continue
            # A centre frequency of 0 says nothing.
            if getattr(self, name) == (option.default or 0) or getattr(self, name) is None:
                continue
            if not option.suits(model):
                instead = "; give it to the model" * hasattr(model, name)
                raise ValueError(f"{name} is no option for a {type(model).__name__}{instead}")
            if option.method not in ("", self.method):
                raise ValueError(f'method="{self.method}" has no {name}')

    def tuned(
        self, rate: float | None, centre: float | None, old_centre: float | None, keep: bool = True
    ) -> "Options":
        """For an array tuned anew, which these options `keep`. A band that was given at a known
        centre keeps its offset from it.
        """
        band = self.band
        if band is not None and old_centre is not None and centre is not None:
            half = (rate or np.inf) / 2
            low, high = np.clip(np.subtract(band, old_centre), -half, half)
            band = centre + low, centre + high
        moved = replace(self, band=band)
        return replace(moved, sample_rate=rate, center_freq=centre) if keep else moved

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults, as plain values."""
        values = {name: np.array(getattr(self, name)).tolist() for name in TABLE}
        return {name: value for name, value in values.items() if value != TABLE[name].default}

    def kept_samples(self, length: int) -> np.ndarray | None:
        """The indices of the samples that are not `missing`; None if all are there."""
        if self.missing is None or np.size(self.missing) == 0:
            return None
        missing = np.asarray(self.missing)
        is_mask = missing.dtype == bool and missing.shape == (length,)
        is_list = missing.dtype.kind in "iu" and missing.min() >= 0 and missing.max() < length
        if not (is_mask or is_list):
            raise ValueError(
                f"missing must be indices from 0 to {length - 1}, or {length} booleans"
            )
        return np.delete(np.arange(length), missing)

    def most_components(self, model: Model, length: int, snapshots: int) -> int:
        """`count`, or as much of `max_count` as so many samples can support."""
        per_value = (1 if model.real else 2) * snapshots
        cost_each = per_value * (2 if model.real else 1) + model.moving_axes
        # At least one degree of freedom must be left to measure the noise.
        most = (per_value * (length - model.fit_dc) - 1) // cost_each
        if most < 1:
            raise ValueError(f"a length of {length} samples is too short for one component")
        if self.count is not None and self.count > most:
            raise ValueError(
                f"count must be from 1 to {most} for a length of {length}, not {self.count}"
            )
        return min(self.width, most)


TABLE: dict[str, Option] = {row.name: row.metadata["option"] for row in fields(Options)}
TUNING = "sample_rate", "center_freq"  # tags may set these too
