"""Bearings as DF Aggregator and the KrakenSDR app read them; docs/arrays.md lists the fields."""

import re
from collections.abc import Sequence
from xml.sax.saxutils import escape

from .bearings import Bearing


def _degrees(angle: float) -> str:
    return f"{round(angle, 2) % 360:.2f}"


def _elements(**contents: object) -> str:
    return "".join(f"<{tag}>{content}</{tag}>" for tag, content in contents.items())


def aggregator_xml(bearings: Sequence[Bearing]) -> str:
    """The format holds one bearing, so it is the first."""
    bearing, station = bearings[0], bearings[0].station
    # DF Aggregator crosses two stations' bearings only if their frequencies are equal.
    hertz = round(bearing.frequency, -3 if bearing.frequency_is_estimate else 0)
    location = _elements(
        LATITUDE=f"{station.latitude:.7f}",
        LONGITUDE=f"{station.longitude:.7f}",
        HEADING=_degrees(bearing.heading),
        SPEED=f"{station.speed:.2f}",
    )
    content = _elements(
        STATION_ID=escape(station.name),
        TIME=round(1000 * bearing.time),
        GPS_TIME=0,
        FREQUENCY=f"{hertz / 1e6:.6f}",
        LOCATION=location,
        DOA=_degrees(bearing.direction),
        PWR=f"{bearing.power_db + 100:.1f}",
        CONF=round(100 * bearing.confidence),
        LATENCY=0,
        PROCESSING_TIME=0,
        ADC_OVERDRIVE=0,
        NUM_CORRELATED_SOURCES=0,
        SNR_DB=f"{bearing.snr_db:.1f}",
    )
    return _elements(DATA=content) + "\n"


def check_kraken_name(name: str) -> None:
    """Readers split at commas and undo no quoting. Browsers and spreadsheets open the file too."""
    if re.search(r'[,"<>&]|^\s*[=+@-]', name):
        raise ValueError(
            f"the KrakenSDR app's format cannot carry the station's name {name!r}: it may hold "
            'none of , " < > & and start with none of = + - @'
        )


def kraken_csv(bearings: Sequence[Bearing]) -> str:
    """One line for each."""
    return "".join(map(_kraken_line, bearings))


def _kraken_line(bearing: Bearing) -> str:
    station = bearing.station
    check_kraken_name(station.name)
    cells = [
        round(1000 * bearing.time),
        _degrees(bearing.direction),
        f"{bearing.confidence:.2f}",
        f"{bearing.power_db:.1f}",
        round(bearing.frequency),
        bearing.layout,
        0,  # the latency
        station.name,
        f"{station.latitude:.7f}",
        f"{station.longitude:.7f}",
        *[_degrees(bearing.heading)] * 2,  # by GPS, and by compass
        "GPS",
        *"RRRR",  # reserved
        *(f"{level:.2f}" for level in bearing.lobe().tolist()),
    ]
    return ", ".join(map(str, cells)) + " \n"
