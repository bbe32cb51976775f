"""PMT's serial form, which has been the same since GNU Radio 3.10.1.

One `deserialize_str` is many times faster than building a dict or a vector through PMT's calls.
"""

import struct
from typing import Any

import numpy as np
import pmt

END = b"\x06"  # of a dict
# For a NumPy kind: how a number is stored, and its code. `pmt.to_python` reads these vectors.
_ELEMENTS = {"b": ("u1", 0), "u": ("u1", 0), "i": (">i4", 5), "f": (">f8", 9), "c": (">c16", 11)}
_SCALARS = {"i": (">i8", 13), "f": (">f8", 4)}
_STORED = {code: stored for stored, code in _ELEMENTS.values()}
_UNIFORM_HEAD = struct.Struct(">BBIBB")  # a mark, the code, the length, and one byte of padding

# A tuple of whole seconds and a fraction.
TIME = np.dtype([("", "V6"), ("seconds", ">u8"), ("", "V1"), ("fraction", ">f8")])
BLANK_TIME = b"\x0c\0\0\0\x02\x0b" + bytes(8) + b"\x04" + bytes(8)


def key(name: str) -> bytes:
    """Begins an entry of a dict. Its value follows."""
    return b"\x09\x07\x02" + struct.pack(">H", len(name)) + name.encode()


def list_head(length: int) -> bytes:
    """Of a vector of any PMTs."""
    return b"\x08" + struct.pack(">I", length)


def scalar_head(kind: str) -> tuple[bytes, str]:
    """With the NumPy type of what follows."""
    stored, code = _SCALARS[kind]
    return bytes([code]), stored


def vector_head(kind: str, length: int) -> tuple[bytes, str]:
    """With the NumPy type of what follows."""
    stored, code = _ELEMENTS[kind]
    return _UNIFORM_HEAD.pack(10, code, length, 1, 0), stored


def vector(values: np.ndarray) -> bytes:
    head, stored = vector_head(values.dtype.kind, values.size)
    return head + values.astype(stored, copy=False).tobytes()


def values_of(uniform_vector: Any) -> np.ndarray:
    content = pmt.serialize_str(uniform_vector)
    return np.frombuffer(content, _STORED[content[1]], offset=_UNIFORM_HEAD.size)
