"""The options that `estimate`, `estimate_batch` and the estimator block share."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..foundation import checks
from ..models import Model

_PAPER_ONLY = (
    "grid_size",
    "grid_sigma",
    "noise_sigma",
    "iterations",
    "stop_residual",
    "stop_ratio",
    "history",
)
_FOR_ARRAYS = "channel_error", "band", "ignore_dc", "sample_rate", "center_freq"


@dataclass(frozen=True)
class Options:
    """See `estimate` for what each means."""

    count: int | None = None
    max_count: int = 8
    false_alarm: float = 1e-3
    noise_power: float | None = None
    method: str = "fast"
    dynamic_range_db: float = 60.0
    missing: Any = None
    grid_size: int | tuple[int, int] | None = None
    grid_sigma: float | tuple[float, float] | None = None
    noise_sigma: float | None = None
    iterations: int | None = None
    stop_residual: float | None = None
    stop_ratio: float | None = None
    history: bool | None = None
    noise: str = "auto"
    steady: bool = False
    channel_error: float | None = None
    band: tuple[float, float] | None = None
    ignore_dc: bool = False
    sample_rate: float | None = None
    center_freq: float | None = None

    @classmethod
    def of(cls, **options: Any) -> "Options":
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if self.count is not None:
            keep("count", checks.whole("count", self.count, 1, checks.MAX_COUNT))
        keep("max_count", checks.whole("max_count", self.max_count, 1, checks.MAX_COUNT))
        keep("false_alarm", checks.within("false_alarm", self.false_alarm, 1e-15, 0.5))
        keep("dynamic_range_db", checks.within("dynamic_range_db", self.dynamic_range_db, 1, 300))
        checks.one_of("method", self.method, ("fast", "paper"))
        checks.one_of("noise", self.noise, ("auto", "white"))
        for name in ("steady", "ignore_dc"):
            if getattr(self, name) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}")
            keep(name, bool(getattr(self, name)))
        if self.channel_error is not None:
            keep("channel_error", checks.within("channel_error", self.channel_error, 0, 30) or None)
        if self.band is not None:
            keep("band", checks.interval("band", self.band))
        if self.center_freq is not None:
            keep("center_freq", checks.finite("center_freq", self.center_freq))
        for name in ("noise_power", "noise_sigma", "stop_residual", "sample_rate"):
            if getattr(self, name) is not None:
                keep(name, checks.positive(name, getattr(self, name)))
        if self.iterations is not None:
            keep("iterations", checks.whole("iterations", self.iterations, 0, 10_000))
        if self.stop_ratio is not None:
            keep("stop_ratio", checks.within("stop_ratio", self.stop_ratio, 1e-12, 1))
        for name in _PAPER_ONLY:
            if self.method != "paper" and getattr(self, name) is not None:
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
        usable = {"doa": _FOR_ARRAYS, "emitters": _FOR_ARRAYS[:3]}.get(model.mode, ())
        for name in _FOR_ARRAYS:
            if getattr(self, name) in (None, False):
                continue
            if name not in usable:
                instead = "; give it to the model" * hasattr(model, name)
                raise ValueError(f"{name} is no option for a {type(model).__name__}{instead}")
            if self.method == "paper":
                raise ValueError(f'method="paper" has no {name}')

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
        values = {
            field.name: np.array(getattr(self, field.name)).tolist() for field in fields(self)
        }
        return {f.name: values[f.name] for f in fields(self) if values[f.name] != f.default}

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
        moving = 1 if model.domain.shape == "ring" else model.phase.shape[1]
        cost_each = per_value * (2 if model.real else 1) + moving
        # At least one degree of freedom must be left to measure the noise.
        most = (per_value * (length - model.fit_dc) - 1) // cost_each
        if most < 1:
            raise ValueError(f"a length of {length} samples is too short for one component")
        if self.count is not None and self.count > most:
            raise ValueError(
                f"count must be from 1 to {most} for a length of {length}, not {self.count}"
            )
        return min(self.width, most)
