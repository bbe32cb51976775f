"""What SDR programs write into a file's name."""

import re
from datetime import datetime, timezone

from ..streaming.timeline import Time
from .recording import Capture

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)
_KIWI = re.compile(r"\d{8}T\d{6}Z_(\d+)_", re.IGNORECASE)
_HERTZ = re.compile(r"(?:^|[_ -])(\d+(?:\.\d+)?) ?([kMG]?)Hz(?![a-z])", re.IGNORECASE)
_UTC = re.compile(r"(?<!\d)(\d{4})(\d\d)(\d\d)[_T](\d\d)(\d\d)(\d\d)(Z|_\d+_\d+_fc)", re.IGNORECASE)
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}


def utc_time(*date_and_time: int) -> Time | None:
    """From year, month, day, hour, minute and second; None if they are no date."""
    year, month, day, hour, minute, second = date_and_time
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
    except ValueError:
        return None
    return Time(int(moment.timestamp()), 0.0) if year >= 1970 else None


def capture_of(name: str) -> Capture:
    date = _UTC.search(name)
    time = utc_time(*map(int, date.groups()[:6])) if date else None
    if match := _GQRX.search(name):
        return Capture(0, float(match[1]), time, float(match[2]) or None)
    if match := _KIWI.search(name):
        return Capture(0, float(match[1]), time)
    if match := _HERTZ.search(name):
        return Capture(0, float(f"{match[1]}e{_POWERS[match[2].lower()]}"), time)
    return Capture(0, time=time)


def is_gqrx(name: str) -> bool:
    return bool(_GQRX.search(name))
