"""The options that `estimate`, `estimate_batch` and the estimator block share."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import checks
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
        if self.steady not in (True, False):
            raise ValueError(f"steady must be True or False, not {self.steady!r}")
        keep("steady", bool(self.steady))
        for name in ("noise_power", "noise_sigma", "stop_residual"):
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
