"""Notices that a file of raw samples begins with something else."""

import re

import numpy as np

from .sample_file import SampleType

_HEAD, _FEWEST_BYTES = 4096, 1024
_WORDS = re.compile(rb"[A-Za-z0-9 _=:,./\"{}\r\n-]{16}")
# A round number such as 0.7 repeats one byte.
_NAME = re.compile(rb"(?!(.)\1\1)[A-Za-z][A-Za-z0-9 _]{3,}.{0,3}\0", re.S)
_PADDING = re.compile(rb"[^\0]\0{32}")


def sign_of_header(content: bytes, kind: SampleType) -> str | None:
    """What the first bytes have and the others lack, if anything."""
    if len(content) < _FEWEST_BYTES:
        return None
    # A header may be longer than the part that is searched.
    split = min(_HEAD, len(content) // 4) // 16 * 16
    head, body = content[:split], content[len(content) // 32 * 16 :]
    if _WORDS.search(head[:1024]) and not _WORDS.search(body):
        return "text"
    if kind.kind == "f" and _has_integers(head, kind) and not _has_integers(body, kind):
        return "numbers of another type"
    if _PADDING.search(head[:512]) and not _PADDING.search(body) and any(body):
        return "fields padded with zeros"
    places = range(0, min(len(body), 1 << 16), kind.size)
    if _NAME.match(head) and sum(bool(_NAME.match(body, at)) for at in places) < len(places) / 2000:
        return "a name"
    return None


def _has_integers(content: bytes, kind: SampleType) -> bool:
    """Read as floats, small integers are subnormal, and most other things are absurdly large."""
    values = kind.stored(content)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return bool(np.any((sizes < np.finfo(values.dtype).tiny) | (sizes > 1e15)))
