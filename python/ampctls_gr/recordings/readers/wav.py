"""WAV files, as sound programs and SDR programs write them.

Plain samples are read here, because libsndfile stops at the first data chunk and trusts its length,
and SDR files allow neither. It decodes all the other encodings.
"""

import re
import struct
import warnings
from pathlib import Path
from typing import IO

from ...foundation.storage import FileError
from ...streaming.timeline import Time
from .. import file_names
from ..recording import Capture, Recording
from ..request import Reader
from ..sample_file import SampleFile, SampleType
from . import audio

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNFILLED = 0, 0x7FFFFFFF, 0xFFFFFFFF
_MOST_CHUNK_BYTES = 1 << 16


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read(path: Path, iq: bool | None) -> Recording:
    with path.open("rb") as file:
        if not is_wav(file.read(12)):
            raise FileError(path, "has no WAV header")
        chunks, extents = _walk(path, file)
    if len(chunks.get(b"fmt ", b"")) < 16:
        raise FileError(path, "has no complete fmt chunk")
    code, channels, rate, _, frame, bits = struct.unpack("<HHIIHH", chunks[b"fmt "][:16])
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunks[b"fmt "][24:26], "little")
    bits = 8 * (frame // channels) if channels and frame else bits  # 12 bits are stored in 16
    if bits in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(code, ()):
        letter = "f" if code == _FLOAT else "u" if bits == 8 else "i"
        samples = SampleFile(path, SampleType.full_scale(letter, bits, False), channels, extents)
    else:
        samples = audio.decoded(path)[0]
    tuning, time = _read_auxi(chunks.get(b"auxi", b""))
    recording = Recording(path, [samples], [Capture(0, None, time, float(rate) or None)])
    return audio.describe(recording, iq, bool({b"auxi", b"kiwi"} & chunks.keys()), tuning)


def _walk(path: Path, file: IO[bytes]) -> tuple[dict[bytes, bytes], list[tuple[int, int]]]:
    """The first chunk of each name, and where all the samples are."""
    chunks: dict[bytes, bytes] = {}
    extents: list[tuple[int, int]] = []
    end, place = path.stat().st_size, 12
    while place + 8 <= end and len(chunks) < 1000:
        file.seek(place)
        name, size = struct.unpack("<4sI", file.read(8))
        place += 8
        if not re.fullmatch(rb"[\w ]{4}", name):
            break
        if name != b"data":
            chunks.setdefault(name, file.read(min(size, _MOST_CHUNK_BYTES)))
        else:
            if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            if size in _UNFILLED and not _is_chunk(file.read(8), end - place - 8):
                size = end - place
            elif size > end - place:
                warnings.warn(f"{path}: ends before the length in its header", stacklevel=2)
            else:
                size = _true_size(path, file, place, size, end)
            extents.append((place, min(size, end - place)))
        place += size + size % 2
    return chunks, extents


def _is_chunk(header: bytes, room: int) -> bool:
    fits = int.from_bytes(header[4:], "little") <= room
    return bool(re.fullmatch(rb"[A-Za-z][\w ]{3}", header[:4])) and fits


def _true_size(path: Path, file: IO[bytes], place: int, size: int, end: int) -> int:
    """The field has 32 bits and wraps, and a recorder that is killed leaves an old value in it."""

    def is_end(after: int) -> bool:
        file.seek(after + after % 2)
        header = file.read(8)
        is_tag = header.startswith((b"ID3", b"TAG"))
        # A last chunk of samples may be cut short.
        return end - after < 8 or is_tag or header[:4] == b"data" or _is_chunk(header, end - after)

    for whole in size + (end - place - size) // 2**32 * 2**32, size:
        if is_end(place + whole):
            return whole
    if end - place - size < _MOST_CHUNK_BYTES:
        return size
    warnings.warn(f"{path}: goes on past the length in its header; reading it all", stacklevel=2)
    return end - place


def _read_auxi(auxi: bytes) -> tuple[float | None, Time | None]:
    """The tuning, and the time of the first sample."""
    if auxi.lstrip(b"\xff\xfe").startswith(b"<"):  # SDR Console writes XML here
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', auxi.replace(b"\0", b""))
        return float(match[1]) if match else None, None
    if len(auxi) < 36:
        return None, None
    year, month, _, day, hour, minute, second, milli, centre = struct.unpack("<8H16xI", auxi[:36])
    time = file_names.utc_time(year, month, day, hour, minute, second)
    return float(centre) or None, time and time.plus(milli / 1000)


READER = Reader(
    "WAV",
    lambda request: is_wav(request.opening),
    (".wav",),
    lambda request: read(request.path, request.iq),
)
