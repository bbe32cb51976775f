"""Estimates as PMT dicts, and back.

A dict built key by key costs more than the estimate. So a whole batch is laid out at once in
PMT's serial form.
"""

from functools import lru_cache
from typing import Any, cast

import numpy as np
import pmt

from ...models.fields import names_of, with_role
from . import pmts, serial

_SHARED = *names_of("flag"), "count"  # the one wide field last
_USUALLY_ZERO, _USUALLY_ALIKE = (
    [name for field in with_role("detail") if field.steady == steady for name in field.names]
    for steady in ("zero", "middle")
)
_FEWEST_ALIKE = 8  # messages; for fewer, a tail of their own costs more than it saves
# Other programs may build estimates as the first release defined them.
_REQUIRED = {field.name for field in with_role("snapshot", "flag") if field.since == 1}
_Layout = tuple[tuple[str, str, tuple[int, ...]], ...]  # name, NumPy kind, shape


@lru_cache(maxsize=256)
def _template(layout: _Layout) -> tuple[bytes, np.dtype]:
    """One serialised dict with blank values, and a record type that says where those lie."""
    content, slots = b"", {}
    for name, kind, shape in layout:
        content += serial.key(name)
        form: Any
        if name == "rx_time":
            form, blank = serial.TIME, serial.BLANK_TIME
        elif len(shape) == 2:
            content += serial.list_head(shape[0])
            head, element = serial.vector_head(kind, shape[1])
            row = np.dtype([("", f"V{len(head)}"), ("values", element, shape[1:])])
            form, blank = (row, shape[:1]), head.ljust(row.itemsize, b"\0") * shape[0]
        else:
            head, element = (
                serial.vector_head(kind, shape[0]) if shape else serial.scalar_head(kind)
            )
            content += head
            form = element, shape
            blank = bytes(np.dtype(form).itemsize)
        slots[name] = np.dtype(form), len(content)
        content += blank
    forms, offsets = zip(*slots.values())
    record: Any = {"names": list(slots), "formats": forms, "offsets": offsets}
    return content + serial.END, np.dtype(record | {"itemsize": len(content) + 1})


@lru_cache(maxsize=1024)
def _tail(vectors: tuple[tuple[str, float], ...], *entries: tuple[str, int]) -> Any:
    """A PMT dict is a linked list, so many can end in the same entries."""
    count = dict(entries)["count"]
    filled = {name: pmt.make_f64vector(count, value) for name, value in reversed(vectors)}
    return pmts.dictionary(**dict(entries), **filled)


def to_messages(fields: dict[str, np.ndarray]) -> list[Any]:
    """`fields` are a batch's, with `index`, `offset` and perhaps `rx_time`."""
    shared_names = [name for name in _SHARED if name in fields]
    kinds = sum(fields[name] * 2 ** (bit + 1) for bit, name in enumerate(shared_names))
    # Most tones are steady, and their vectors of zeros are shared too.
    details = [name for name in _USUALLY_ZERO if name in fields]
    kinds += np.any([abs(fields[name]) > 0 for name in details], axis=(0, 2)) if details else 1
    messages: list[Any] = [None] * len(fields["count"])
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        shared = {name: fields[name][rows[0]].item() for name in shared_names}
        vectors = {} if kind % 2 else dict.fromkeys(details, 0.0)
        group = {
            name: values[rows] if values.ndim == 1 else values[rows, : shared["count"]]
            for name, values in fields.items()
            if name not in shared and name not in vectors
        }
        for name in _USUALLY_ALIKE if len(rows) >= _FEWEST_ALIKE and shared["count"] else ():
            if name in group and (group[name] == group[name][0, 0]).all():
                vectors[name] = float(group.pop(name)[0, 0])
        blank, record = _template(tuple((n, v.dtype.kind, v.shape[1:]) for n, v in group.items()))
        content = bytearray(blank * len(rows))
        records = np.frombuffer(content, record)
        for name, values in group.items():
            if name == "rx_time":
                for part in ("seconds", "fraction"):
                    records[name][part] = values[part]
            elif values.ndim == 3:
                records[name]["values"] = values
            else:
                records[name] = values
        batch = pmt.deserialize_str(serial.list_head(len(rows)) + bytes(content))
        tail, last = _tail(tuple(vectors.items()), *shared.items()), len(group) - 1
        for place, row in enumerate(cast(list[int], rows.tolist())):
            messages[row] = message = pmt.vector_ref(batch, place)
            pmt.set_cdr(pmt.nthcdr(last, message), tail)
    return messages


def from_message(message: Any) -> dict[str, Any]:
    """`pmt.to_python`, several times faster for an estimate."""
    content = {}
    if not pmt.is_dict(message):
        raise ValueError(f"expected an estimate, not {str(message)[:80]}")
    while not pmt.is_null(message):
        entry, message = pmt.car(message), pmt.cdr(message)
        name, value = pmt.symbol_to_string(pmt.car(entry)), pmt.cdr(entry)
        if pmt.is_f64vector(value):
            content[name] = np.array(pmt.f64vector_elements(value))
        elif pmt.is_s32vector(value):
            content[name] = np.array(pmt.s32vector_elements(value), np.int32)
        elif pmt.is_c64vector(value):
            content[name] = np.array(pmt.c64vector_elements(value), complex)
        else:
            content[name] = pmt.to_python(value)
    if not content.keys() >= _REQUIRED:
        raise ValueError(f"expected an estimate, not a dict of {', '.join(content)}")
    return content
