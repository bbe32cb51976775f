"""SigMF recordings and archives.

The `sigmf` package maps and hashes a whole dataset, which a capture of many gigabytes cannot
afford, so samples are read here; the tests hold them to the package's.
"""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..foundation import checks, storage
from ..foundation.storage import FileError
from ..streaming.timeline import Time
from . import file_names
from .recording import Capture, Recording
from .sample_file import SampleFile, SampleType

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"
RECORDER = "gr-ampctls"
VERSION = 2  # of the ampctls: fields
_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d+))?(?:Z|([+-])(\d\d):?(\d\d))?", re.I
)
ARCHIVE_ERRORS = tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError


def beside(stem: Path, suffix: str) -> Path:
    """The file of this suffix, in lower or upper case."""
    lower, upper = (stem.with_name(stem.name + spelling) for spelling in (suffix, suffix.upper()))
    return upper if upper.exists() and not lower.exists() else lower


def read_pair(stem: Path, datatype: SampleType | None) -> Recording:
    meta, data = beside(stem, META), beside(stem, DATA)
    if not meta.exists():
        raise FileError(data, f"has no {meta.name} beside it; --format reads it as a raw file")
    # Our own recordings may hold any number of gaps and tags.
    text = storage.read_text(meta, unlimited_with=f'"core:recorder": "{RECORDER}"'.encode())
    metadata = storage.parse_json(meta, text)
    named = _section(meta, metadata).get("core:dataset")
    if isinstance(named, str) and (not data.exists() or (meta.parent / Path(named).name).exists()):
        data = meta.parent / Path(named).name
    if not data.is_file():
        raise FileError(meta, f"is metadata without data: {data.name} is missing")
    return _recording(meta, data, metadata, data.stat().st_size, datatype)


def read_archive(path: Path, datatype: SampleType | None) -> Recording:
    try:
        sizes, open_member = _members(path)
        metas = [name for name in sizes if name.endswith(META) and "/._" not in f"/{name}"]
        if len(metas) != 1:
            raise FileError(path, f"must hold one recording, not {len(metas)}")
        data = metas[0].removesuffix(META) + DATA
        if data not in sizes:
            raise FileError(path, f"is metadata without data: {data} is missing")
        with open_member(metas[0]) as file:
            text = storage.decode(path, file.read(storage.MAX_TEXT_BYTES + 1))
    except ARCHIVE_ERRORS as error:
        raise FileError(path, f"is no readable archive: {str(error).splitlines()[0]}") from None
    metadata = storage.parse_json(path, text)
    return _recording(path, path, metadata, sizes[data], datatype, partial(open_member, data))


def _members(path: Path) -> tuple[dict[str, int], Callable[[str], Any]]:
    """Members are read in place; nothing is unpacked."""
    if path.suffix.lower() == ".zip":
        zipped = zipfile.ZipFile(path)
        return {entry.filename: entry.file_size for entry in zipped.infolist()}, zipped.open
    tar = tarfile.open(path)  # noqa: SIM115 - it lives as long as the recording
    return {entry.name: entry.size for entry in tar if entry.isfile()}, tar.extractfile


def _section(path: Path, metadata: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(metadata.get("global"), dict):
        raise FileError(path, 'has no "global" object')
    return metadata["global"]


def _objects(metadata: dict[str, Any], name: str) -> list[dict[str, Any]]:
    entries = metadata.get(name) or []
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise ValueError(f'"{name}" must be a list of objects')
    return entries


def _recording(
    path: Path,
    data: Path,
    metadata: dict[str, Any],
    size: int,
    datatype: SampleType | None,
    opener: Callable[[], IO[bytes]] | None = None,
) -> Recording:
    shared = _section(path, metadata)
    datatype = datatype or SampleType.of_sigmf(shared.get("core:datatype"))
    if datatype is None:
        raise FileError(path, f"unknown datatype {str(shared.get('core:datatype'))[:40]!r}")
    channels = shared.get("core:num_channels", 1)
    channels = checks.whole("core:num_channels", channels, 1, checks.MAX_CHANNELS)
    offset = checks.whole("core:offset", shared.get("core:offset", 0))
    entries = _objects(metadata, "captures") or [{}]
    starts = [checks.whole("core:sample_start", e.get("core:sample_start", 0)) for e in entries]
    if starts != sorted(starts):
        raise FileError(path, "its captures are not in order")
    # Indices should count from core:offset, but many files count from 0.
    starts = [start - offset * (starts[0] >= offset) for start in starts]

    frame, end = datatype.size * channels, size
    end -= checks.whole("core:trailing_bytes", shared.get("core:trailing_bytes", 0))
    extents, place = [], 0
    for entry, start, following in zip(entries, [0, *starts[1:]], [*starts[1:], size]):
        place += checks.whole("core:header_bytes", entry.get("core:header_bytes", 0))
        extents.append((place, min((following - start) * frame, end - place)))
        place += (following - start) * frame
    samples = SampleFile(data, datatype, channels, extents, opener)
    recording = Recording(path, [samples], _captures(shared, entries, starts), metadata=metadata)

    if "ampctls:version" in shared:
        storage.check_version(path, shared["ampctls:version"], VERSION)
        recording.setup = shared.get("ampctls:setup", {})
        recording.setup_version = shared["ampctls:version"]
        recording.marks = [
            (
                checks.whole("core:sample_start", note.get("core:sample_start")),
                str(note["ampctls:tag"]),
            )
            for note in _objects(metadata, "annotations")
            if "ampctls:tag" in note
        ]
    return recording


def _optional(entry: dict[str, Any], name: str, check: Callable[[str, Any], Any]) -> Any:
    return None if entry.get(name) is None else check(name, entry[name])


def _captures(
    shared: dict[str, Any], entries: list[dict[str, Any]], starts: list[int]
) -> list[Capture]:
    rate = _optional(shared, "core:sample_rate", checks.positive)
    captures: list[Capture] = []
    known, missing = None, 0  # known: a position and its time
    for n, (entry, start) in enumerate(zip(entries, starts)):
        index = _optional(entry, "core:global_index", checks.whole)
        jump = index - start - missing if index is not None else 0
        missing += jump
        time, precision = _datetime(entry.get("core:datetime"))
        if "ampctls:version" in shared:
            time = _optional(entry, "ampctls:rx_time", Time.of)
        elif n and rate and (jump > 0 or known):
            position, then = known or (missing - jump, Time(0, 0.0))
            if not known:
                captures[0] = Capture(0, captures[0].center_freq, then, rate)
            expected = then.plus((start + missing - position) / rate)
            known = position, then
            # A rounded date is no gap, and an index is exact where a date may not be.
            if jump > 0 or time is None or abs(time.since(expected)) <= precision:
                time = expected if jump > 0 else None
        known = (start + missing, time) if time else known
        frequency = _optional(entry, "core:frequency", checks.finite)
        own_rate = _optional(entry, "ampctls:sample_rate", checks.positive)
        captures.append(Capture(start, frequency, time, own_rate or (None if n else rate)))
    return captures if starts[0] == 0 else [Capture(0, sample_rate=rate), *captures]


def _datetime(text: Any) -> tuple[Time | None, float]:
    """The time, and the size of its last digit."""
    match = _DATETIME.fullmatch(text) if isinstance(text, str) else None
    time = match and file_names.utc_time(*map(int, match.groups()[:6]))
    if not (match and time):
        return None, 0.0
    digits, sign, hours, minutes = match.groups("")[6:]
    zone = int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes)) if sign else 0
    return Time(max(time.seconds - zone, 0), 0.0).plus(float(f"0.{digits}")), 10.0 ** -len(digits)
