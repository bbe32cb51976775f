"""What the estimators return."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..models.base import Fields
from .doubts import doubts_of

SNAPSHOT_FIELDS = (
    "count",
    "valid",
    "converged",
    "max_count_reached",
    "noise_power",
    "residual_power",
    "misfit",
)
ENVELOPE_UNITS = {"drift": "Hz/s", "decay": "1/s"}


class _Result:
    """Shows a dict of fields as attributes, since which there are depends on the model."""

    def __init__(self, fields: dict[str, Any], units: dict[str, str], history: Any = None) -> None:
        self.fields = fields
        self.units = units
        self.history = history

    def __getattr__(self, name: str) -> Any:
        fields = self.__dict__.get("fields", {})
        if name in fields:
            return fields[name]
        raise AttributeError(f"this result has no {name!r}; it has {', '.join(fields)}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.fields]


class Estimate(_Result):
    """The components of one snapshot, strongest first.

    One value each: `count`, `valid`, `converged`, `max_count_reached`, `misfit`, `noise_power` and
    `residual_power`. One per component: `amplitude` (complex; (K, L) for L looks), `magnitude`,
    `snr_db`, and the model's quantities, each with its standard error (`frequency_std`, ...). Tones
    also have `drift` and `decay`, with theirs.
    """

    def __repr__(self) -> str:
        if not self.valid:
            return "Estimate: invalid snapshot"
        doubts = ", ".join(doubt.name for doubt in doubts_of(self.fields))
        lines = [
            f"Estimate: {self.count} component{'s' * (self.count != 1)}"
            f"{f' ({doubts})' * bool(doubts)}, noise power {self.noise_power:.3g}"
        ]
        for k in range(self.count):
            cells = [
                f"{name} {with_error(self.fields[name][k], self.fields[f'{name}_std'][k])} {unit}"
                for name, unit in self.units.items()
            ]
            cells += [f"magnitude {self.magnitude[k]:.4g}", f"SNR {self.snr_db[k]:.1f} dB"]
            if "track" in self.fields and self.track[k] >= 0:
                cells.insert(0, f"track {self.track[k]}")
            lines.append("  " + ", ".join([*cells, *details_of(self.fields, k)]))
        return "\n".join(lines)


class EstimateBatch(_Result):
    """An `Estimate`'s fields with a leading axis of N, padded with NaN; `batch[n]` is one."""

    fields: Fields

    def __len__(self) -> int:
        return len(self.fields["count"])

    def __getitem__(self, row: int) -> Estimate:
        count = self.fields["count"][row]
        fields = {
            name: values[row].item() if values.ndim == 1 else values[row, :count]
            for name, values in self.fields.items()
        }
        return Estimate(fields, self.units, self.history[row] if self.history else None)

    def __iter__(self) -> Iterator[Estimate]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"EstimateBatch of {len(self)} with {', '.join(self.fields)}"


def details_of(fields: Mapping[str, Any], component: int) -> list[str]:
    """An emitter's bandwidth, or a tone's drift and decay as far as it has them, in words."""
    if "bandwidth" in fields:
        width = np.format_float_positional(
            fields["bandwidth"][component], 3, fractional=False, trim="-"
        )
        return [f"bandwidth {width} Hz"]
    return [
        f"{name} {with_error(fields[name][component], fields[f'{name}_std'][component])} {unit}"
        for name, unit in ENVELOPE_UNITS.items()
        if name in fields and fields[name][component]
    ]


def decimals_for(std: float) -> int:
    """As many decimals as show two digits of a standard error, and no more than nine."""
    if not np.isfinite(std):
        return 2
    return int(np.clip(1 - np.floor(np.log10(max(std, 1e-9))), 0, 9))


def with_error(value: float, std: float) -> str:
    decimals = decimals_for(std) if std else 2
    return f"{value:.{decimals}f} ± {std:.{decimals}f}"
