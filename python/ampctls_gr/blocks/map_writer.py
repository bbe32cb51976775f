"""Bearings into the file that a map program polls."""

from dataclasses import replace
from typing import Any

from ..foundation import checks
from ..foundation.storage import PathLike
from ..models import Model
from ..models.base import Fields
from ..recordings.bearings import USUAL_NAME, Station, array_of, bearings_of
from ..recordings.map_file import MapFile
from ..recordings.result_logs import Record, records_of
from .plumbing import messages, pmts
from .plumbing.base import MessageSink

_COMMANDS = "latitude", "longitude", "heading", "speed", "frequency"


class map_writer(MessageSink):
    """Writes the bearings on the port `estimates`, which also takes `batches`, for a map.

    array: the estimator's array, or its `Emitters`.
    path: .xml for DF Aggregator or .html for the KrakenSDR app, which hold the latest bearings;
        or .csv for a log of the app's lines. It is written at most ten times a second.
    latitude, longitude: degrees north and east. Nothing is written while one is None.
    heading: degrees clockwise from north. It replaces the array's; None leaves that, or north.
    speed: the station's, in m/s.
    frequency: Hz, for estimates that have none of their own. None takes the array's.
    name: the station's.
    overwrite: replace a log, or a file that holds something other than bearings.

    `latitude`, `longitude`, `heading`, `speed` and `frequency` are also commands, and have setters.
    """

    def __init__(
        self,
        array: Model,
        path: PathLike,
        latitude: float | None = None,
        longitude: float | None = None,
        heading: float | None = None,
        speed: float = 0.0,
        frequency: float | None = None,
        name: str = USUAL_NAME,
        overwrite: bool = False,
    ) -> None:
        super().__init__("map_writer")
        self._array, self._file = array_of(array), MapFile(path, overwrite)
        self.station = Station(latitude, longitude, heading, speed, name)
        self._file.check_name(name)
        self.set_frequency(frequency)
        self.accept_commands()

    def set_latitude(self, latitude: float | None) -> None:
        self.station = replace(self.station, latitude=latitude)

    def set_longitude(self, longitude: float | None) -> None:
        self.station = replace(self.station, longitude=longitude)

    def set_heading(self, heading: float | None) -> None:
        self.station = replace(self.station, heading=heading)

    def set_speed(self, speed: float) -> None:
        self.station = replace(self.station, speed=speed)

    def set_frequency(self, frequency: float | None) -> None:
        self.frequency = None if frequency is None else checks.within("frequency", frequency, 0)

    def handle_command(self, message: Any) -> None:
        """All or nothing: half of a fix would put the station where it never was."""
        try:
            changes = pmts.to_commands(message)
            for name, value in changes.items():
                checks.finite(checks.one_of("a command", name, _COMMANDS), value)
            frequency = changes.pop("frequency", self.frequency)
            station = replace(self.station, **changes)
            self.set_frequency(frequency)
            self.station = station
        except Exception as error:
            self.logger.error(f"command refused: {error}")

    def take(self, message: Any) -> None:
        self._add(messages.from_message(message))

    def take_batch(self, fields: Fields) -> None:
        heard = fields["count"].nonzero()[0]
        last = heard[-1] if len(heard) else 0
        self._add(next(records_of({name: v[last : last + 1] for name, v in fields.items()})))

    def _add(self, record: Record) -> None:
        station = self.station
        if station.is_placed:
            self._file.add(bearings_of(record, self._array, station, self.frequency))
        elif record["count"]:
            self.warn_now_and_then("bearings are left out until latitude and longitude are set")

    def stop(self) -> bool:
        super().stop()
        try:
            self._file.flush()
        except (OSError, ValueError) as error:
            self.fail(error)
        return True
