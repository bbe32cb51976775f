"""KrakenSDR's .iqf: Heimdall frames, each a header and then one channel's samples after another."""

import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...foundation import checks
from ...streaming.timeline import Time
from ..recording import BREAK, Capture, Recording
from ..request import Reader, Request
from ..sample_file import SampleFile, SampleType

_SYNC = struct.pack("<I", 0x2BF7B95A)
_HEADER = struct.Struct("<4xI20xI8xQ8xQI4xQ4xI12xI132xII776xI")
_DATA = 0  # the other kinds of frame are the noise source's, or empty
_TYPES = {32: SampleType("f", 32, True), 8: SampleType("u", 8, True, zero=127.5, scale=1 / 128)}
_MOST_CHANNELS = 32


class _Frame(NamedTuple):
    kind: int
    channels: int
    tuning: int
    rate: int
    length: int
    milliseconds: int
    number: int
    bits: int
    delays_aligned: int
    phases_aligned: int
    version: int
    start: int

    @property
    def row_bytes(self) -> int:
        return self.length * self.bits // 4


def _frames(path: Path) -> Iterator[_Frame]:
    size = path.stat().st_size
    with path.open("rb") as file:
        while header := file.read(_HEADER.size):
            if not _SYNC.startswith(header[:4]):
                raise ValueError(f"has no Heimdall header at byte {file.tell() - len(header)}")
            frame = _Frame._make((*_HEADER.unpack(header.ljust(_HEADER.size)), file.tell()))
            end = frame.start + frame.channels * frame.row_bytes
            if len(header) < _HEADER.size or end > size:
                warnings.warn(f"{path}: ignoring a last frame that is cut short", stacklevel=2)
                return
            yield frame
            file.seek(end)


def _read(request: Request) -> Recording:
    path, every = request.path, list(_frames(request.path))
    frames = [frame for frame in every if frame.kind == _DATA and frame.length]
    if not frames:
        raise ValueError("holds no whole frame of antenna samples")
    first = frames[0]
    checks.whole("the number of channels", first.channels, 1, _MOST_CHANNELS)
    if first.bits not in _TYPES or not all(frame.rate for frame in frames):
        raise ValueError(f"unknown datatype: {first.bits} bits at {first.rate} S/s")
    if any((frame.channels, frame.bits) != (first.channels, first.bits) for frame in frames):
        raise ValueError("its frames differ in their channels or their type of samples")
    extents = [
        [(f.start + n * f.row_bytes, f.row_bytes) for f in frames] for n in range(first.channels)
    ]
    recording = Recording(path, [SampleFile(path, _TYPES[first.bits], 1, own) for own in extents])
    recording.clockwise = True
    _add_captures(recording, frames)
    if len(frames) < len(every):
        recording.notes.append(
            f"leaving out {len(every) - len(frames)} calibration or empty frames"
        )
    if any(f.version and not (f.delays_aligned and f.phases_aligned) for f in frames):
        warnings.warn(
            f"{path}: its channels were not all aligned, so doubt directions", stacklevel=2
        )
    return recording


def _add_captures(recording: Recording, frames: list[_Frame]) -> None:
    """The stamps are the host's, so the frames' numbers say whether one follows another."""
    recording.captures, start, before = [], 0, None
    for frame in frames:
        tuned = frame.tuning, frame.rate
        if not before or (frame.number, tuned) != (before.number + 1, (before.tuning, before.rate)):
            seconds, milliseconds = divmod(frame.milliseconds, 1000)
            time = Time(seconds, milliseconds / 1000) if 0 < seconds < 10**11 else None
            recording.captures.append(Capture(start, float(frame.tuning), time, float(frame.rate)))
            recording.marks += [(start, BREAK)] * bool(before)
        start, before = start + frame.length, frame


READER = Reader("KrakenSDR", lambda request: request.opening[:4] == _SYNC, (".iqf",), _read)
