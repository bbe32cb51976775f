"""Small values to and from PMTs, in the forms that UHD and the stock blocks use."""

from typing import Any

import numpy as np
import pmt

from ...foundation import checks
from ...streaming.timeline import Time
from . import keys, serial

TIMES = np.dtype([("seconds", np.int64), ("fraction", float)])


def from_time(time: Time) -> Any:
    return pmt.make_tuple(pmt.from_uint64(time.seconds), pmt.from_double(time.fraction))


def to_time(value: Any) -> Time:
    if pmt.is_tuple(value) and pmt.length(value) == 2 and pmt.is_uint64(pmt.tuple_ref(value, 0)):
        seconds, fraction = pmt.to_uint64(pmt.tuple_ref(value, 0)), pmt.tuple_ref(value, 1)
        if pmt.is_real(fraction) and 0 <= pmt.to_double(fraction) < 1:
            return Time(seconds, pmt.to_double(fraction))
    return Time.of("the rx_time tag", pmt.to_python(value))


def to_rate(value: Any) -> float:
    return checks.positive("the rx_rate tag", pmt.to_python(value))


def to_frequency(value: Any) -> float:
    return checks.finite("the rx_freq tag", pmt.to_python(value))


def from_bytes(content: bytes) -> Any:
    """A u8 vector by way of its serial form; a symbol would be kept for ever."""
    return pmt.deserialize_str(serial.vector(np.frombuffer(content, np.uint8)))


def to_bytes(vector: Any) -> bytes:
    return serial.values_of(vector).tobytes()


def dictionary(**entries: Any) -> Any:
    """Entries that are None are left out."""
    result = pmt.make_dict()
    for name, value in entries.items():
        if isinstance(value, Time):
            value = from_time(value)
        if value is not None:
            value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
            result = pmt.dict_add(result, pmt.intern(name), value)
    return result


def timed_tune(frequency: float, time: Time, direction: str) -> Any:
    """A gr-uhd command. Its time is a pair, unlike a tag's; `direction` forces the tune."""
    when = pmt.cons(pmt.from_uint64(time.seconds), pmt.from_double(time.fraction))
    return dictionary(freq=float(frequency), time=when, direction=direction)


def end_of_timed_commands() -> Any:
    return dictionary(time=pmt.PMT_NIL)


def to_commands(message: Any) -> dict[str, Any]:
    """From a dict, a (name . value) pair as Qt's controls send, or a name alone."""
    content = pmt.to_python(message)
    if isinstance(content, str):
        return {content: None}
    if isinstance(content, tuple) and len(content) == 2 and isinstance(content[0], str):
        return {content[0]: content[1]}
    if isinstance(content, dict):
        return content
    raise ValueError(f"a command must be a dict, a pair or a symbol, not {message}")


def burst_stamp(index: int, offset: int, elapsed: float, time: Time | None, recorded: bool) -> Any:
    """The `snapshot` tag of a burst; `dictionary` is too slow to call for each."""
    stamp = pmt.dict_add(pmt.PMT_NIL, keys.INDEX, pmt.from_long(index))
    stamp = pmt.dict_add(stamp, keys.OFFSET, pmt.from_long(offset))
    stamp = pmt.dict_add(stamp, keys.TIME, pmt.from_double(elapsed))
    if time is not None:
        stamp = pmt.dict_add(stamp, keys.RX_TIME, from_time(time))
    return pmt.dict_add(stamp, keys.RECORDED, pmt.PMT_T) if recorded else stamp
