"""What the estimators return."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..foundation.docstrings import ending_with
from ..models.base import Fields
from ..models.fields import SHOWN_DETAILS, TABLE, Field, with_role
from .diagnostics import diagnostics_of

# Released names, for other programs.
SNAPSHOT_FIELDS = tuple(f.name for f in with_role("snapshot", "flag") if f.name != "dead_channel")
ENVELOPE_UNITS = {field.name: field.unit for field in with_role("detail") if field.std}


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


@ending_with({", ".join(f.names): f.meaning for f in TABLE if f.role != "label"})
class Estimate(_Result):
    """The components of one snapshot, strongest first. The model decides which fields it has."""

    def __repr__(self) -> str:
        if not self.valid:
            return "Estimate: invalid snapshot"
        flagged = ", ".join(diagnostic.name for diagnostic in diagnostics_of(self.fields))
        lines = [
            f"Estimate: {self.count} component{'s' * (self.count != 1)}"
            f"{f' ({flagged})' * bool(flagged)}, noise power {self.noise_power:.3g}"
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
    """An emitter's bandwidth, or a tone's family and details as far as it has them, in words."""
    if "bandwidth" in fields:
        width = np.format_float_positional(
            fields["bandwidth"][component], 3, fractional=False, trim="-"
        )
        return [f"bandwidth {width} Hz"]
    return _family_of(fields, component) + [
        f"{field.name} {text} {field.unit}"
        for field in SHOWN_DETAILS
        if field.name in fields and (text := detail_text(fields, field, component))
    ]


def _family_of(fields: Mapping[str, Any], component: int) -> list[str]:
    """The THD stands once, with the family's strongest partial."""
    if "order" not in fields or not (order := fields["order"][component]):
        return []
    fundamental, thd = fields["fundamental"][component], fields["thd"][component]
    decimals = decimals_for(fields["frequency_std"][component] / order)
    words = [f"order {order} of {fundamental:.{decimals}f} Hz"]
    is_first = fundamental not in fields["fundamental"][:component]
    return words + [f"THD {thd_text(thd)}%"] * bool(is_first and thd_text(thd))


def thd_text(thd: float) -> str:
    """In percent, to three digits. Empty where there is none."""
    if not np.isfinite(thd):
        return ""
    return np.format_float_positional(100 * thd, 3, fractional=False, trim="-")


def detail_text(fields: Mapping[str, Any], field: Field, component: int) -> str:
    """Empty where the value is 0."""
    value = fields[field.name][component]
    if not value:
        return ""
    if field.std:
        return with_error(value, fields[f"{field.name}_std"][component])
    return f"{value:.3g}"


def decimals_for(std: float) -> int:
    """As many decimals as show two digits of a standard error, and no more than nine."""
    if not np.isfinite(std):
        return 2
    return int(np.clip(1 - np.floor(np.log10(max(std, 1e-9))), 0, 9))


def with_error(value: float, std: float) -> str:
    decimals = decimals_for(std) if std else 2
    return f"{value:.{decimals}f} ± {std:.{decimals}f}"
