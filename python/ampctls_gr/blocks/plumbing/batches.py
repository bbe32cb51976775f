"""Many estimates as one PMT dict of arrays, and back."""

from typing import Any

import numpy as np
import pmt

from ...models.base import Fields
from ...models.fields import names_of
from . import keys, pmts, serial

_WIDE = "index", "offset"  # too large for 32 bits, and exact in a double
_PER_SNAPSHOT = names_of("label", "snapshot", "flag")


def _entry(name: str, values: np.ndarray) -> bytes:
    return serial.key(name) + serial.vector(values.astype(float) if name in _WIDE else values)


def to_batch(fields: Fields) -> Any:
    """The components of all the snapshots stand one after another, `count` of them for each."""
    present = np.arange(fields["magnitude"].shape[1]) < fields["count"][:, None]
    entries = []
    for name, values in fields.items():
        if name == "rx_time":
            entries.append(_entry(name, values["seconds"].astype(float)))
            entries.append(_entry("rx_time_fraction", values["fraction"]))
        else:
            entries.append(_entry(name, values if values.ndim == 1 else values[present]))
    columns = fields["amplitude"].shape[2:]
    batch = pmt.deserialize_str(b"".join(entries) + serial.END)
    batch = pmt.dict_add(batch, keys.COLUMNS, pmt.from_long(columns[0])) if columns else batch
    return pmt.dict_add(batch, keys.BATCH, pmt.from_long(len(present)))


def is_batch(message: Any) -> bool:
    return bool(pmt.is_dict(message) and pmt.dict_has_key(message, keys.BATCH))


def from_batch(message: Any) -> Fields:
    """The fields as `to_batch` took them, though only as wide as the largest count."""
    flat = {}
    columns: tuple[int, ...] = ()
    while not pmt.is_null(message):
        key, value, message = pmt.caar(message), pmt.cdar(message), pmt.cdr(message)
        if pmt.is_uniform_vector(value):
            flat[pmt.symbol_to_string(key)] = serial.values_of(value)
        elif pmt.eq(key, keys.COLUMNS):
            columns = (pmt.to_long(value),)
    present = np.arange(max(flat["count"].max(initial=0), 1)) < flat["count"][:, None]
    fields: Fields = {}
    for name, values in flat.items():
        kind = {"u": bool, "i": np.int32, "f": float, "c": complex}[values.dtype.kind]
        if name == "rx_time":
            fields[name] = np.rec.fromarrays([values, flat["rx_time_fraction"]], pmts.TIMES)
        elif name in _PER_SNAPSHOT or kind is bool:
            fields[name] = values.astype(np.int64 if name in _WIDE else kind)
        elif name != "rx_time_fraction":
            each = columns * (name == "amplitude")
            fields[name] = np.full(
                (*present.shape, *each), -1 if kind is np.int32 else np.nan, kind
            )
            fields[name][present] = values.reshape(-1, *each)
    return fields
