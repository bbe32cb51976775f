"""Tells text from samples, and finds its encoding."""

import codecs
import json
from functools import lru_cache


def encoding_of(opening: bytes) -> str:
    encoding = json.detect_encoding(opening)
    try:
        codecs.getincrementaldecoder(encoding)().decode(opening)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


@lru_cache(maxsize=1)  # several readers ask in turn
def as_text(opening: bytes) -> str | None:
    """None unless nearly all of it is plain, and it has lines or words."""
    text = codecs.getincrementaldecoder(encoding_of(opening))("replace").decode(opening)
    has_breaks = any(mark in text for mark in "\n\r, ;")
    if not has_breaks or len(text.encode("ascii", "ignore")) <= 0.8 * len(text):
        return None
    is_plain = all(c.isprintable() or c.isspace() or c in "\x1a\ufeff\ufffd" for c in set(text))
    return text if is_plain else None
