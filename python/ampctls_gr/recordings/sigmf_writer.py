"""Writes SigMF so that a recording is readable at every moment, and replays exactly."""

from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..foundation import storage
from ..streaming.timeline import Time
from .growing_json import GrowingJson
from .readers.sigmf import DATA, META, RECORDER, VERSION

_SPECIFICATION = "1.2.0"
_LAST_SECOND = 253402300799  # of the year 9999


def global_fields(datatype: str, channels: int = 1) -> dict[str, Any]:
    return {
        "core:datatype": datatype,
        "core:num_channels": channels,
        "core:version": _SPECIFICATION,
        "core:recorder": RECORDER,
    }


def declare_extension(shared: dict[str, Any]) -> dict[str, Any]:
    others = [e for e in shared.get("core:extensions", []) if e.get("name") != "ampctls"]
    ours = {"name": "ampctls", "version": f"{VERSION}.0.0", "optional": True}
    return shared | {"core:extensions": [*others, ours]}


def iso_time(time: Time) -> str:
    date = datetime.fromtimestamp(min(time.seconds, _LAST_SECOND), timezone.utc)
    return f"{date:%Y-%m-%dT%H:%M:%S}.{min(round(time.fraction * 1e9), 999_999_999):09}Z"


class SigmfWriter:
    """Call `save` before writing the samples that a new capture describes."""

    def __init__(self, path: storage.PathLike, channels: int, real: bool, overwrite: bool) -> None:
        stem = Path(path)
        stem = stem.with_suffix("") if stem.suffix.lower() in (META, DATA, ".sigmf") else stem
        if not stem.name:
            raise ValueError("path must name the recording")
        self.meta, self.data = (stem.with_name(stem.name + suffix) for suffix in (META, DATA))
        self._mode = "wb" if overwrite else "xb"
        self._check_writable()
        self._shared = global_fields("rf32_le" if real else "cf32_le", channels)
        self._shared = declare_extension(self._shared) | {"ampctls:version": VERSION}
        self._metadata = GrowingJson(self.meta, "global", ("captures", "annotations"))
        self._rate: float | None = None
        self._file: IO[bytes] | None = None
        self.length = 0

    def _check_writable(self) -> None:
        for path in (self.meta, self.data):
            storage.check_writable(path, overwrite=self._mode != "xb")

    def capture(
        self, position: int, sample_rate: float | None, center_freq: float | None, time: Time | None
    ) -> None:
        """Describes the next sample. `position` counts the missing samples too."""
        entry: dict[str, Any] = {"core:sample_start": self.length, "core:global_index": position}
        if center_freq is not None:
            entry["core:frequency"] = center_freq
        if time is not None:
            entry |= {"core:datetime": iso_time(time), "ampctls:rx_time": list(time)}
        if sample_rate is not None:
            self._rate = self._rate or self._shared.setdefault("core:sample_rate", sample_rate)
            if sample_rate != self._rate:
                entry["ampctls:sample_rate"] = self._rate = sample_rate
        self._metadata.append("captures", entry)

    def mark(self, key: str) -> None:
        entry = {"core:sample_start": self.length, "core:sample_count": 1, "ampctls:tag": key}
        self._metadata.append("annotations", entry)

    def save(self, setup: dict[str, Any], last: bool = False) -> None:
        self._open()
        self._metadata.save(self._shared | {"ampctls:setup": setup}, leave_room=not last)

    def write(self, channels: list[np.ndarray]) -> None:
        frames = channels[0] if len(channels) == 1 else np.stack(channels, axis=1)
        file = self._open()
        file.write(frames.astype(frames.dtype.newbyteorder("<"), copy=False).data)
        file.flush()
        self.length += len(frames)

    def _open(self) -> IO[bytes]:
        if self._file is None:
            self._check_writable()
            self._file = self.data.open(self._mode)
            self._mode = "ab"  # a flowgraph that is locked and unlocked goes on
        return self._file

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
