"""SDRangel's .sdriq: a header of 32 bytes, then I and Q as 16 bits, or as 24 bits in 32."""

import struct
import warnings
import zlib

from ...streaming.timeline import Time
from ..recording import Capture, Recording
from ..request import Reader, Request
from ..sample_file import SampleFile, SampleType

_HEADER = struct.Struct("<IQQI4xI")
_TYPES = {16: SampleType.full_scale("i", 16, True), 24: SampleType("i", 32, True, scale=2.0**-23)}
_LATEST_SECONDS = 10**11  # early versions stamp in seconds, and later ones in milliseconds


def _is_sound(request: Request) -> bool:
    header = request.opening[: _HEADER.size]
    return len(header) == _HEADER.size and zlib.crc32(header[:-4]) == _HEADER.unpack(header)[-1]


def _read(request: Request) -> Recording:
    path = request.path
    if len(request.opening) < _HEADER.size:
        raise ValueError("is too short for an .sdriq header")
    rate, tuning, stamp, bits, _ = _HEADER.unpack_from(request.opening)
    if bits not in _TYPES or not rate:
        raise ValueError(f"has no .sdriq header: it names {bits} bits at {rate} S/s")
    if not _is_sound(request):
        warnings.warn(
            f"{path}: its header fails its CRC, so check the rate and tuning", stacklevel=2
        )
    seconds, milliseconds = divmod(stamp, 1000) if stamp > _LATEST_SECONDS else (stamp, 0)
    time = Time(seconds, milliseconds / 1000) if 0 < seconds < _LATEST_SECONDS else None
    extent = _HEADER.size, path.stat().st_size - _HEADER.size
    samples = SampleFile(path, _TYPES[bits], 1, [extent])
    return Recording(path, [samples], [Capture(0, float(tuning), time, float(rate))])


READER = Reader("SDRangel", _is_sound, (".sdriq",), _read)
