"""What GNU Radio's File Meta Sink writes, with the headers attached or in a .hdr file."""

import struct
from pathlib import Path
from typing import IO, Any

from ...foundation import checks
from ...foundation.storage import MAX_NESTING, FileError
from ...streaming.timeline import Time
from ..recording import Capture, Recording
from ..request import Reader, Request
from ..sample_file import SampleFile, SampleType

_TYPES = {
    0: ("i", 8),
    1: ("i", 16),
    2: ("i", 32),
    3: ("i", 32),
    4: ("i", 64),
    5: ("f", 32),
    6: ("f", 64),
}
_SCALARS = {3: ">i", 4: ">d", 5: ">2d", 11: ">Q", 13: ">q"}
_ELEMENT_BYTES = 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16
_PAIR, _DICT = 7, 9


def is_header(start: bytes) -> bool:
    return start[:4] in (b"\x09\x07\x02\0", b"\x07\x07\x02\0") and start[5:8].isalpha()


def read(data: Path, headers: Path) -> Recording:
    if not data.is_file():
        raise FileError(headers, f"is metadata without data: {data.name} is missing")
    try:
        segments = _segments(data, headers)
        first = segments[0][0]
        kind, bits = _TYPES[first["type"]]
        sample_type = SampleType.full_scale(kind, bits, bool(first["cplx"]))
        captures = _captures(segments, sample_type.size)
    except (
        struct.error,
        KeyError,
        OverflowError,
        ZeroDivisionError,
        IndexError,
        TypeError,
        AttributeError,
    ) as error:
        raise FileError(headers, f"has a damaged GNU Radio header ({error})") from None
    extents = [(start, size) for _, start, size in segments]
    return Recording(
        data, [SampleFile(data, sample_type, 1, extents)], captures, side_files=[headers]
    )


def _segments(data: Path, headers: Path) -> list[tuple[dict[str, Any], int, int]]:
    segments, place, end = [], 0, data.stat().st_size
    headers_end = headers.stat().st_size
    with headers.open("rb") as file:
        while file.tell() < headers_end:
            began = file.tell()
            header = _value(file)
            after = began + checks.whole("strt", header["strt"], file.tell() - began)
            if file.tell() < after:
                header = (_value(file) or {}) | header
            file.seek(after)
            place = after if data == headers else place
            size = checks.whole("bytes", header["bytes"])
            # A sink that was killed leaves its last length at 0.
            if size == 0 and not is_header(file.read(8)):
                size, after = end - place, headers_end
            segments.append((header, place, min(size, end - place)))
            place += size
            file.seek(max(place, after) if data == headers else after)
    return segments


def _captures(segments: list[tuple[dict[str, Any], int, int]], size: int) -> list[Capture]:
    captures: dict[int, Capture] = {}
    copied: list[Time] = []
    start = 0
    for header, _, length in segments:
        rate = checks.positive("rx_rate", header["rx_rate"])
        time = Time.of("rx_time", header["rx_time"])
        frequency = header.get("rx_freq")
        frequency = None if frequency is None else checks.finite("rx_freq", frequency)
        # The sink copies the last time into a new header, or counts on from it: that is no news.
        is_news = all(abs(time.since(other)) * rate > 0.5 for other in copied)
        earlier = captures[start].time if start in captures else None
        captures[start] = Capture(start, frequency, time if is_news else earlier, rate)
        start += length // size
        copied = [time, time.plus(length // header["size"] / rate)]
    return list(captures.values())


def _unpack(file: IO[bytes], layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _value(file: IO[bytes], depth: int = 0) -> Any:
    """One serialised PMT; a list of pairs comes back as a dict."""
    if depth > MAX_NESTING:
        raise ValueError(f"its header is nested more than {MAX_NESTING} levels deep")
    (tag,) = _unpack(file, "B")
    if tag in (0, 1, 6):
        return {0: True, 1: False, 6: None}[tag]
    if tag in _SCALARS:
        return _unpack(file, _SCALARS[tag])[0]
    if tag == 2:
        return file.read(*_unpack(file, ">H")).decode(errors="replace")
    if tag in (8, 12):
        return [_value(file, depth + 1) for _ in range(*_unpack(file, ">I"))]
    if tag == 10:
        element, count, padding = _unpack(file, ">BIB")
        file.seek(padding + count * _ELEMENT_BYTES[element & 0x7F], 1)
        return None
    if tag not in (_PAIR, _DICT):
        raise TypeError(f"unknown type {tag}")
    first, rest = _value(file, depth + 1), _value(file, depth + 1)
    if isinstance(first, tuple) and isinstance(first[0], str) and isinstance(rest, dict | None):
        return (rest or {}) | {first[0]: first[1]}
    return first, rest


def detached_header(data: Path) -> Path:
    return data.with_name(f"{data.name}.hdr")


def _knows(request: Request) -> bool:
    return is_header(request.opening) or detached_header(request.path).is_file()


def _read(request: Request) -> Recording:
    path = request.path
    if path.suffix.lower() == ".hdr":
        return read(path.with_suffix(""), path)
    return read(path, path if is_header(request.opening) else detached_header(path))


READER = Reader("GNU Radio metadata", _knows, (".hdr",), _read)
