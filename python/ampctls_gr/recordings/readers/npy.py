"""NumPy's .npy and .npz files. Only the headers are parsed, so no pickle is ever loaded."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ...foundation import checks
from .. import variables
from ..recording import Recording
from ..request import Reader, Request, one_line
from ..sample_file import SampleFile, SampleType

Opener = Callable[[], IO[bytes]]


def _header(opener: Opener) -> tuple[tuple[int, ...], bool, Any, int]:
    """The shape, whether the order is Fortran's, the type, and where the values start."""
    with opener() as file:
        try:
            parse = npy_format.read_array_header_1_0
            if npy_format.read_magic(file) != (1, 0):
                parse = npy_format.read_array_header_2_0
                if int.from_bytes(file.read(4), "little") > 1 << 16:
                    raise ValueError("it is too long")
                file.seek(npy_format.MAGIC_LEN)
            shape, fortran_order, dtype = parse(file)
            return shape, fortran_order, dtype, file.tell()
        except (ValueError, TokenError, SyntaxError, TypeError) as error:
            raise ValueError(f"has no valid .npy header: {one_line(error)}") from None


def read(path: Path, iq: bool | None, size: int = 0, opener: Opener | None = None) -> Recording:
    shape, fortran_order, dtype, start = _header(opener or (lambda: path.open("rb")))
    if dtype.kind not in "iufc" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise ValueError(f"unknown datatype {dtype}; it must hold numbers, and no pickles")
    if len(shape) not in (1, 2):
        raise ValueError(f"must have one axis, or two with channels, not the shape {shape}")
    is_complex = dtype.kind == "c"
    bits = 8 * dtype.itemsize // (1 + is_complex)
    kind = SampleType("f" if is_complex else dtype.kind, bits, is_complex, dtype.str[0])

    slow, fast = (*shape, 1)[:2][:: -1 if fortran_order else 1]
    if slow * fast * kind.size > (size or path.stat().st_size) - start:
        raise ValueError(f"is too short for the shape {shape} in its header")
    if min(slow, fast) <= 0:
        raise ValueError("holds no samples")
    checks.whole("the number of channels", min(slow, fast), 1, checks.MAX_CHANNELS)
    row = fast * kind.size
    if fast <= slow:
        parts = [SampleFile(path, kind, fast, [(start, slow * row)], opener)]
    else:
        parts = [SampleFile(path, kind, 1, [(start + n * row, row)], opener) for n in range(slow)]
    return note_channels(Recording(path, parts), iq)


def note_channels(recording: Recording, iq: bool | None) -> Recording:
    channels = recording.channels
    if channels > 1 and not iq:
        hint = "; --iq reads them as I and Q" * (channels == 2 and recording.is_real and iq is None)
        recording.notes.append(f"assuming that the shorter axis is {channels} channels{hint}")
    return recording


def _read_zipped(request: Request) -> Recording:
    archive = zipfile.ZipFile(request.path)
    members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
    openers = {name: partial(archive.open, member) for name, member in members.items()}
    headers = {name: _header(opener) for name, opener in openers.items()}

    def open_array(name: str) -> Recording:
        return read(request.path, request.iq, members[name].file_size, openers[name])

    def load(name: str) -> Iterator[np.ndarray]:
        shape, _, dtype, start = headers[name]
        with openers[name]() as file:
            yield np.frombuffer(file.read(start + math.prod(shape) * dtype.itemsize)[start:], dtype)

    shapes = {name: shape for name, (shape, _, dtype, _) in headers.items() if dtype.kind in "iufc"}
    return variables.recording_of(shapes, request.variable, open_array, load)


def _is_zipped(request: Request) -> bool:
    name_size = int.from_bytes(request.opening[26:28], "little")
    return request.opening[:4] == b"PK\3\4" and request.opening[: 30 + name_size].endswith(b".npy")


READER = Reader(
    "NumPy",
    lambda request: request.opening.startswith(npy_format.MAGIC_PREFIX),
    (".npy",),
    lambda request: read(request.path, request.iq),
)
ZIPPED_READER = Reader("NumPy archive", _is_zipped, (".npz",), _read_zipped, has_variables=True)
