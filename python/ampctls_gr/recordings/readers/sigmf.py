"""SigMF recordings and collections.

The `sigmf` package maps and hashes a whole dataset, which a capture of many gigabytes cannot
afford, so samples are read here; the tests hold them to the package's.
"""

import hashlib
import math
import re
import warnings
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from ...foundation import checks, storage
from ...foundation.storage import FileError
from ...streaming.timeline import Time
from .. import file_names
from ..joining import join
from ..recording import BREAK, Capture, Recording
from ..request import Reader, Request
from ..sample_file import SampleFile, SampleType
from ..text_lines import as_text

META, DATA = ".sigmf-meta", ".sigmf-data"
COLLECTION = ".sigmf-collection"
_EXACT_ENOUGH = 1e-3  # seconds; a coarser date could hide a closed squelch
RECORDER = "gr-ampctls"
VERSION = 2  # of the ampctls: fields
_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d+))?(?:Z|([+-])(\d\d):?(\d\d))?", re.I
)


def beside(stem: Path, suffix: str) -> Path:
    """The file of this suffix, in lower or upper case."""
    lower, upper = (stem.with_name(stem.name + spelling) for spelling in (suffix, suffix.upper()))
    return upper if upper.exists() and not lower.exists() else lower


def read_pair(stem: Path, datatype: SampleType | None, meta: Path | None = None) -> Recording:
    meta, data = meta or beside(stem, META), beside(stem, DATA)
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
    return recording_of(meta, data, metadata, data.stat().st_size, datatype)


def streams_of(path: Path, text: str) -> dict[str, str]:
    """A collection's recordings, each with the hash of its metadata."""
    collection = storage.parse_json(path, text).get("collection")
    listed = collection.get("core:streams") if isinstance(collection, dict) else None
    streams = {}
    for entry in listed if isinstance(listed, list) else ():
        pair = [entry.get("name"), entry.get("hash")] if isinstance(entry, dict) else entry
        if not (isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str)):
            raise FileError(path, "each of its core:streams must have a name")
        name = Path(pair[0]).name.removesuffix(META)
        if name in streams or not name:
            raise FileError(path, f"lists the recording {name[:40]!r} twice, or without a name")
        streams[name] = str(pair[1] or "")
    checks.whole("the number of its core:streams", len(streams), 1, checks.MAX_CHANNELS)
    return streams


def collect(path: Path, streams: list[tuple[Recording, bytes, str]]) -> Recording:
    """From each recording, its metadata as stored, and the hash that the collection lists."""
    for number, (_, metadata, listed) in enumerate(streams):
        if listed and hashlib.sha512(metadata).hexdigest() != listed.lower():
            warnings.warn(
                f"{path}: the sha512 of stream {number}'s metadata is not the one that it lists",
                stacklevel=2,
            )
    recording = join([recording for recording, _, _ in streams])
    recording.side_files.append(recording.path)
    recording.path, recording.is_array = path, len(streams) > 1
    return recording


def _read(request: Request) -> Recording:
    path, ending = request.path, request.path.suffix.lower()
    if ending == COLLECTION or _opens_with(request, "collection"):
        streams = streams_of(path, storage.read_text(path))
        for name in streams:
            if not beside(path.parent / name, META).is_file():
                raise FileError(path, f"lists {name[:80]}{META}, which is missing")
        each = [read_pair(path.parent / name, request.datatype) for name in streams]
        return collect(path, [(r, r.path.read_bytes(), h) for r, h in zip(each, streams.values())])
    return read_pair(path.with_suffix(""), request.datatype, None if ending == DATA else path)


def _opens_with(request: Request, key: str) -> bool:
    text = as_text(request.opening) or ""
    return bool(re.match(rf'\s*{{\s*"{key}"\s*:', text)) and '"core:' in text


def _knows(request: Request) -> bool:
    """A dataset is whatever its metadata say, and may begin with anything."""
    stem, ending = request.path.with_suffix(""), request.path.suffix.lower()
    return (
        ending in (META, COLLECTION)
        or (ending == DATA and beside(stem, META).exists())
        or any(_opens_with(request, key) for key in ("global", "collection"))
    )


READER = Reader("SigMF", _knows, (DATA,), _read)


def _section(path: Path, metadata: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(metadata.get("global"), dict):
        raise FileError(path, 'has no "global" object')
    return metadata["global"]


def _objects(metadata: dict[str, Any], name: str) -> list[dict[str, Any]]:
    entries = metadata.get(name) or []
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise ValueError(f'"{name}" must be a list of objects')
    return entries


def recording_of(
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
    if isinstance(shared.get("core:sha512"), str) and shared["core:sha512"]:
        samples.expect_sha512(shared["core:sha512"])

    if "ampctls:version" not in shared:
        recording.marks = _breaks(entries, starts, recording.sample_rate)
    else:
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


def _breaks(entries: list[dict[str, Any]], starts: list[int], rate: float | None) -> list[Any]:
    """Captures that nothing shows to follow on, such as those after a squelch or a retune."""
    breaks, tuning = [], entries[0].get("core:frequency")
    for (before, began), (entry, start) in pairwise(zip(entries, starts)):
        (then, _), (now, precision) = (_datetime(e.get("core:datetime")) for e in (before, entry))
        late = now.since(then) - (start - began) / rate if now and then and rate else -math.inf
        if "core:global_index" in entry:
            is_placed = True
        elif now is None:
            is_placed = bool(entry.get("core:header_bytes"))
        else:
            is_placed = now != then and abs(late) <= precision <= _EXACT_ENOUGH
        is_retuned = entry.get("core:frequency", tuning) != tuning
        tuning = entry.get("core:frequency", tuning)
        if start > began and (is_retuned or not is_placed):
            breaks.append((start, BREAK))
    return breaks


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
        elif n and jump <= 0 and entry.get("core:datetime") == entries[n - 1].get("core:datetime"):
            time = None  # a date that is only repeated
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
