"""A result record as lines of bearing from a station, in the terms that map programs use."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..foundation import checks
from ..models import AntennaArray, LinearArray, Model, PanelArray
from .result_logs import Record

USUAL_NAME = "ampctls"
_FIRST_DATE = 946_684_800  # the year 2000; a radio that was never set counts from 0
_DEGREES = np.arange(360)
_NARROWEST = 1.0  # degrees; a narrower peak would fall between the lobe's entries
_LOBE_FLOOR = 1e-4  # of the strongest peak's power
_BEHIND = 0.8  # a line's mirror image is a little lower, so that the highest peak is the bearing
_MISFIT_SHARE = 0.1  # of the confidence
_LEAST_POWER_DB = -100.0


@dataclass(frozen=True)
class Station:
    """Degrees north and east, or None while they are not known; `speed` is in m/s.

    `heading` means what an array's does, and replaces it. None leaves the array's own, or north.
    """

    latitude: float | None = None
    longitude: float | None = None
    heading: float | None = None
    speed: float = 0.0
    name: str = USUAL_NAME

    def __post_init__(self) -> None:
        for name, most in ("latitude", 90), ("longitude", 180), ("heading", 360):
            if getattr(self, name) is not None:
                checks.within(name, getattr(self, name), -most, most)
        checks.within("speed", self.speed, 0)
        if not (isinstance(self.name, str) and self.name.strip() and self.name.isprintable()):
            raise ValueError(f"the station's name must be printable text, not {self.name!r}")

    @property
    def is_placed(self) -> bool:
        return self.latitude is not None and self.longitude is not None


class Peak(NamedTuple):
    direction: float  # degrees counter-clockwise from the heading
    std: float
    power: float

    def shape(self) -> np.ndarray:
        off = (_DEGREES - self.direction + 180) % 360 - 180
        return np.exp(-0.5 * off**2 / (self.std**2 + _NARROWEST**2))


@dataclass(frozen=True)
class Bearing:
    """What was heard on one frequency. It points at the first of `peaks`, the strongest."""

    station: Station
    heading: float  # clockwise from north
    time: float  # seconds since 1970
    frequency: float  # Hz
    frequency_is_estimate: bool
    layout: str  # "ULA" for a line, "UCA" for a ring, or "Custom"
    peaks: list[Peak]
    snr_db: float
    misfit: bool

    @property
    def direction(self) -> float:
        return self.peaks[0].direction

    @property
    def power_db(self) -> float:
        return float(10 * np.log10(max(self.peaks[0].power, 10 ** (_LEAST_POWER_DB / 10))))

    @property
    def confidence(self) -> float:
        """The first peak's height over its mean round the circle, in dB: 0 to 21.6."""
        mean = self.peaks[0]._replace(direction=0).shape().mean()
        return float(-10 * np.log10(mean)) * (_MISFIT_SHARE if self.misfit else 1)

    def lobe(self) -> np.ndarray:
        """For each whole degree of `direction`, the dB above the lowest."""
        strongest = self.peaks[0].power or 1.0
        powers = np.max([peak.power / strongest * peak.shape() for peak in self.peaks], axis=0)
        levels = 10 * np.log10(np.maximum(powers, _LOBE_FLOOR))
        return levels - levels.min()


def array_of(model: Model | None) -> AntennaArray:
    array = getattr(model, "array", model)
    if not isinstance(array, AntennaArray):
        raise ValueError(f"a map needs an array's bearings, and a {type(model).__name__} has none")
    return array


def bearings_of(
    record: Record, model: Model, station: Station, frequency: float | None = None
) -> list[Bearing]:
    """One for each emitter, or one for all the directions of a snapshot; none without a source.

    `frequency`, or else the array's, stands in where the record has none.
    """
    if not record["count"]:
        return []
    array = array_of(model)
    directions, stds = _directions(record, array)
    heading = station.heading
    if heading is None:
        # From the record, since the estimator may have been given another model meanwhile.
        heading = record["bearing"][0] + directions[0] if "bearing" in record else 0.0
    seconds, fraction = record.get("rx_time", (0, 0.0))
    moment = seconds + fraction if seconds >= _FIRST_DATE else time.time()
    powers = np.square(record["magnitude"])
    peaks = [[Peak(*values)] for values in zip(directions, stds, powers)]
    if isinstance(array, LinearArray) and array.sector is None:
        for own in peaks:
            own.append(Peak(180 - own[0].direction, own[0].std, _BEHIND * own[0].power))
    of_emitters = "frequency" in record
    if not of_emitters:
        peaks = [[peak for own in peaks for peak in own]]
    return [
        Bearing(
            station,
            heading % 360,
            moment,
            record["frequency"][k] if of_emitters else frequency or array.frequency or 0.0,
            of_emitters,
            _layout(array),
            own,
            record["snr_db"][k],
            bool(record.get("misfit")),
        )
        for k, own in enumerate(peaks)
    ]


def _directions(record: Record, array: AntennaArray) -> tuple[np.ndarray, np.ndarray]:
    """From the array's own angle, which no heading has touched."""
    name = "angle" if isinstance(array, LinearArray) else "azimuth"
    if name not in record:
        raise ValueError(f"these estimates have no {name}, so are not a {type(array).__name__}'s")
    angles = np.asarray(record[name], float)
    turned = -angles if name == "angle" else angles - 90 * isinstance(array, PanelArray)
    return turned % 360, np.fmin(np.asarray(record[f"{name}_std"], float), 180)


def _layout(array: AntennaArray) -> str:
    if isinstance(array, LinearArray):
        return "ULA"
    radii = np.linalg.norm(array.positions - array.positions.mean(axis=0), axis=1)
    is_ring = np.ptp(radii) < 0.01 * radii.max() and not isinstance(array, PanelArray)
    return "UCA" if is_ring else "Custom"
