"""What SDR programs write into a file's name."""

import re
from datetime import datetime, timezone

from ..streaming.timeline import Time
from .recording import Capture

_FLOAT = r"\d{1,12}(?:\.\d{1,12})?(?:e[+-]?\d\d?)?"
_TUNING = rf"(?P<tuning>{_FLOAT}) ?(?P<tuning_unit>[kMG]?)Hz"
_RECORDERS = {
    "gqrx": r"gqrx_\d{8}_\d{6}_(?P<tuning>\d{1,12})_(?P<rate>\d{1,12})_fc",
    "KiwiSDR": r"\d{8}T\d{6}Z_(?P<tuning>\d{1,12})_",
    "SDR#, HDSDR or SDRuno": rf"(?:\d{{8}}_\d{{6}}Z?|^\d\d-\d\d-\d\d)_{_TUNING}(?![a-z])",
    "SDR++": rf"baseband_{_TUNING}_\d\d-\d\d-\d\d",
    "SDR Console": rf"\d\d-[a-z]{{3}}-\d{{4}} \d{{6}}\.\d{{3}} {_TUNING}",
    "SatDump": rf"\d\d-\d\d-\d\d_(?P<rate>\d{{1,12}})SPS_{_TUNING}",
    "rtl_433": rf"(?:^|[_-])(?P<tuning>{_FLOAT})(?P<tuning_unit>(?-i:[MG]))(?:Hz)?"
    rf"_(?P<rate>{_FLOAT})(?P<rate_unit>k|M(?=sps))(?:sps)?(?![a-z])",
    "osmocom": rf"-f(?P<tuning>{_FLOAT})-s(?P<rate>{_FLOAT})-t\d{{14}}",
}
_ANY_HERTZ = re.compile(rf"(?:^|[_ .-]){_TUNING}(?![a-z])", re.IGNORECASE)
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


def _hertz(match: re.Match[str], name: str) -> float | None:
    parts = match.groupdict()
    if name not in parts:
        return None
    digits, _, power = parts[name].lower().partition("e")
    return float(f"{digits}e{int(power or 0) + _POWERS[parts.get(f'{name}_unit', '').lower()]}")


def recognise(name: str) -> tuple[Capture, str]:
    """What the name says, and the recorder that writes such names, or ""."""
    date = _UTC.search(name)
    time = utc_time(*map(int, date.groups()[:6])) if date else None
    for recorder, pattern in _RECORDERS.items():
        if match := re.search(pattern, name, re.IGNORECASE):
            return Capture(
                0, _hertz(match, "tuning"), time, _hertz(match, "rate") or None
            ), recorder
    return Capture(0, time=time), ""


def capture_of(name: str) -> Capture:
    return recognise(name)[0]


def any_frequency(name: str) -> float | None:
    """It could as well be the rate, or a tone's."""
    match = _ANY_HERTZ.search(name)
    return _hertz(match, "tuning") if match else None


def note_on(capture: Capture, source: str) -> str:
    rate = f" and the rate {capture.sample_rate:.12g} S/s" if capture.sample_rate else ""
    return f"taking the tuning {capture.center_freq:.12g} Hz{rate} from {source}"


def is_gqrx(name: str) -> bool:
    return recognise(name)[1] == "gqrx"
