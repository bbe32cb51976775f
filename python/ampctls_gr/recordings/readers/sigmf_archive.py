"""SigMF archives. Their members are read in place, and nothing is unpacked."""

import re
import tarfile
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ...foundation import storage
from ..recording import Recording
from ..request import Reader, Request, one_line
from ..sample_file import ARCHIVE_ERRORS
from . import sigmf
from .sigmf import COLLECTION, DATA, META

ENDINGS = ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"
_PACKED = rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ\0|BZh[1-9]|.{257}ustar"
_FIRST_MEMBERS = 4


def _read(request: Request) -> Recording:
    path = request.path
    sizes, open_member = _members(request)

    def content(name: str) -> bytes:
        with open_member(name) as file:
            return bytes(file.read(storage.MAX_TEXT_BYTES + 1))

    def recording(meta: str) -> Recording:
        data = meta.removesuffix(META) + DATA
        if data not in sizes:
            raise ValueError(f"is metadata without data: {data} is missing")
        metadata = storage.parse_json(path, storage.decode(path, content(meta)))
        opener = partial(open_member, data)
        return sigmf.recording_of(path, path, metadata, sizes[data], request.datatype, opener)

    own = [name for name in sizes if "/._" not in f"/{name}"]
    metas = [name for name in own if name.endswith(META)]
    collection = next((name for name in own if name.endswith(COLLECTION)), None)
    if len(metas) == 1:
        return recording(metas[0])
    if collection is None:
        raise ValueError(f"must hold one recording or a collection, not {len(metas)}; unpack it")
    by_stem = {PurePosixPath(name).stem: name for name in metas}
    streams = sigmf.streams_of(path, storage.decode(path, content(collection)))
    for stem in streams.keys() - by_stem.keys():
        raise ValueError(f"lists {stem[:80]}{META}, which is missing")
    members = [(by_stem[stem], digest) for stem, digest in streams.items()]
    return sigmf.collect(path, [(recording(m), content(m), digest) for m, digest in members])


def _members(request: Request) -> tuple[dict[str, int], Callable[[str], Any]]:
    path = request.path
    if request.opening.startswith(b"PK"):
        zipped = zipfile.ZipFile(path)
        return {entry.filename: entry.file_size for entry in zipped.infolist()}, zipped.open
    with tarfile.open(path) as tar:
        files = {entry.name: entry for entry in tar if entry.isfile()}
        _check_sum(path, tar)

    def open_member(name: str) -> Any:
        # Members that shared a stream would unpack it from its start at every turn.
        own = tarfile.open(path)  # noqa: SIM115
        member: Any = own.extractfile(files[name])
        member.close = own.close
        return member

    return {name: entry.size for name, entry in files.items()}, open_member


def _check_sum(path: Path, tar: Any) -> None:
    """Listing the members has unpacked all but the end of the stream, where its sum is."""
    try:
        while tar.fileobj.read(1 << 20):
            pass
    except (OSError, *ARCHIVE_ERRORS) as error:
        warnings.warn(
            f"{path}: is damaged, and its samples may be too: {one_line(error)}", stacklevel=2
        )


def _knows(request: Request) -> bool:
    if not re.match(_PACKED, request.opening, re.S):
        return False
    if request.path.name.lower().endswith(ENDINGS):
        return True
    try:
        if request.opening.startswith(b"PK"):
            with zipfile.ZipFile(request.path) as zipped:
                return any(name.endswith(META) for name in zipped.namelist())
        with tarfile.open(request.path) as tar:
            first = (entry.name for entry, _ in zip(tar, range(_FIRST_MEMBERS)))
            return any(name.endswith((META, DATA, COLLECTION)) for name in first)
    except (OSError, ValueError, *ARCHIVE_ERRORS):
        return False


READER = Reader("a SigMF archive", _knows, ENDINGS, _read)
