"""The `--map` of a replay."""

import argparse
from collections.abc import Iterator

from ..models.base import Fields
from ..playback.parts import Replay
from ..recordings.bearings import USUAL_NAME, Station, array_of, bearings_of
from ..recordings.map_file import MapFile
from ..recordings.result_logs import records_of
from .flowgraphs import uninterrupted


class ReplayMap:
    def __init__(self, flags: argparse.Namespace) -> None:
        if not flags.station:
            raise ValueError("--map needs the station's position; give --station LAT LON")
        latitude, longitude = flags.station
        name = USUAL_NAME if flags.station_name is None else flags.station_name
        # --heading is the array's, and comes with the results.
        self._station = Station(latitude, longitude, name=name)
        self.file = MapFile(flags.map, flags.overwrite)
        self.file.check_name(name)
        if self.file.is_log:
            self.file.interval = 0  # a recording comes faster than it was made

    def notes_on(self, replay: Replay) -> Iterator[str]:
        """What has to be assumed. It refuses a replay that has no bearings."""
        if replay.model.mode not in ("doa", "emitters"):
            raise ValueError("--map needs bearings, which --mode doa and --mode emitters give")
        array = array_of(replay.model)
        if array.heading is None:
            yield "assuming that the array faces north; --heading changes that"
        if not (_frequency(replay, 0) or array.frequency):
            yield "the map gets no true frequency; --center gives the tuning"

    def add(self, fields: Fields, replay: Replay) -> None:
        records = [record for record in records_of(fields) if record["count"]]
        for record in records if self.file.is_log else records[-1:]:
            frequency = _frequency(replay, record["offset"])
            with uninterrupted():
                self.file.add(bearings_of(record, replay.model, self._station, frequency))


def _frequency(replay: Replay, offset: int) -> float:
    """The tuning, or the middle of a band, which keeps its offset from the tuning."""
    tuning = replay.recording.state_at(offset).center_freq or 0.0
    band = replay.estimator.get("band")
    centre = replay.estimator.get("center_freq")
    centre = replay.recording.center_freq or 0.0 if centre is None else centre
    return tuning + (sum(band) / 2 - centre if band else 0)
