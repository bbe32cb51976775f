"""The file that a map program polls, or a log of bearings."""

import re
import time
from collections.abc import Sequence
from pathlib import Path

from ..foundation.storage import FileError, PathLike, check_writable, write_atomically
from .bearings import Bearing
from .map_formats import aggregator_xml, check_kraken_name, kraken_csv

_FORMATS = {".xml": aggregator_xml, ".html": kraken_csv, ".csv": kraken_csv}
_OPENING = re.compile(rb"<DATA>|\d+, [\d.]+, |\Z")  # of either format, or of an empty file


class MapFile:
    """An .xml (DF Aggregator) or .html (the KrakenSDR app) holds the latest bearings, and is
    replaced whole. A .csv is a log of the app's lines.

    At least `interval` seconds lie between writes, and of what comes meanwhile the last is kept.
    Without `overwrite`, only an earlier .xml or .html of bearings is replaced.
    """

    def __init__(self, path: PathLike, overwrite: bool = False, interval: float = 0.1) -> None:
        self.path, self.interval = Path(path), interval
        suffix = self.path.suffix.lower()
        if suffix not in _FORMATS:
            raise FileError(
                path, "must end in .xml (DF Aggregator), .html (the KrakenSDR app) or .csv (a log)"
            )
        self._format, self.is_log = _FORMATS[suffix], suffix == ".csv"
        check_writable(path, overwrite or self._holds_latest_bearings())
        self.writes = 0
        self._waiting: Sequence[Bearing] = ()
        self._next_write = 0.0

    def _holds_latest_bearings(self) -> bool:
        if self.is_log or not self.path.is_file():
            return False
        with self.path.open("rb") as file:
            return bool(_OPENING.match(file.read(64)))

    def check_name(self, name: str) -> None:
        """Refuses a station's name now, rather than at the first bearing."""
        if self._format is kraken_csv:
            check_kraken_name(name)

    def add(self, bearings: Sequence[Bearing]) -> None:
        """With none, the last bearings stay, under their own time and place."""
        if bearings and not bearings[0].station.is_placed:
            raise ValueError("a bearing needs the station's latitude and longitude")
        self._waiting = bearings or self._waiting
        if time.monotonic() >= self._next_write:
            self.flush()

    def flush(self) -> None:
        bearings, self._waiting = self._waiting, ()
        if not bearings:
            return
        self._next_write = time.monotonic() + self.interval
        if self.is_log:
            with self.path.open("a" if self.writes else "w", encoding="utf-8") as file:
                file.write(self._format(bearings))
        else:
            write_atomically(self.path, self._format(bearings), sync=False)
        self.writes += 1
