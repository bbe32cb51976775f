"""WAV files, as sound programs and SDR programs write them.

The standard readers stop at the first data chunk and trust its length, and SDR files need neither.
"""

import re
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO

from ..foundation.storage import FileError
from . import file_names
from .recording import Capture, Recording
from .sample_file import SampleFile, SampleType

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
    if bits not in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(code, ()):
        raise FileError(path, f"unknown datatype: WAV format {code} with {bits} bits")
    kind = SampleType.full_scale("f" if code == _FLOAT else "u" if bits == 8 else "i", bits, False)

    notes = []
    is_audio = re.search(r"_(AF|am|usb|lsb|cw|nbfm)$", path.stem, re.IGNORECASE)
    says_iq = {b"auxi", b"kiwi"} & chunks.keys() or re.search(r"_(iq|rf)$", path.stem.lower())
    if iq is None:
        iq = channels == 2 and not is_audio
        if iq and not says_iq:
            notes.append("assuming that its two channels are I and Q; --stereo reads them as audio")
        elif channels > 2 and channels % 2 == 0:
            notes.append(f"assuming {channels} real channels; --iq reads them as I/Q pairs")
    capture = replace(file_names.capture_of(path.name), sample_rate=float(rate) or None)
    capture = _with_auxi(capture, chunks.get(b"auxi", b""))
    if not iq:
        capture = replace(capture, center_freq=None)
    samples = SampleFile(path, kind, channels, extents)
    return Recording(path, [samples], [capture], notes, pairs_are_iq=bool(iq))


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
            extents.append((place, min(size, end - place)))
        place += size + size % 2
    return chunks, extents


def _is_chunk(header: bytes, room: int) -> bool:
    fits = int.from_bytes(header[4:], "little") <= room
    return bool(re.fullmatch(rb"[A-Za-z][\w ]{3}", header[:4])) and fits


def _with_auxi(capture: Capture, auxi: bytes) -> Capture:
    if auxi.lstrip(b"\xff\xfe").startswith(b"<"):  # SDR Console writes XML here
        match = re.search(rb'RadioCenterFreq="(\d+)"', auxi.replace(b"\0", b""))
        return replace(capture, center_freq=float(match[1])) if match else capture
    if len(auxi) < 36:
        return capture
    year, month, _, day, hour, minute, second, milli, centre = struct.unpack("<8H16xI", auxi[:36])
    time = file_names.utc_time(year, month, day, hour, minute, second)
    # The field has 32 bits, so above 4.29 GHz only the name is right.
    if centre and (capture.center_freq or 0) < 2**32:
        capture = replace(capture, center_freq=float(centre))
    return replace(capture, time=time.plus(milli / 1000)) if time else capture
