"""Picks the samples, their rate and their times out of a file of named arrays."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .recording import Capture, Recording
from .sample_times import set_times
from .spool import Spool


class _Setting(NamedTuple):
    """Its names are patterns for lower-case letters and digits alone."""

    meaning: str
    flag: str
    plain: str
    vague: str  # may also be a shaft's speed, or a filter's cut-off


_RATE = _Setting(
    "rate",
    "--rate",
    r"fs|sr|srate|sfreq|fsamp\w*?|(adc|iq|rx)?samp(le|les|ling)?(rate|freq|frequency|persecond)",
    "rate",
)
_TUNING = _Setting(
    "tuning",
    "--center",
    r"(rf|rx)?(cent(er|re)|carrier)freq(uency)?|rxfreq|fcent(er|re)",
    "fc|cf|cent(er|re)",
)
_STEP = "dt|xinc|xdelta|wfincrement|samp(le|ling)?(interval|period)"
_TIMES = "t|times?"
_HERTZ = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FEWEST_VALUES = 3
_FASTEST = 1e9  # a larger number of unknown meaning is a date or a tuning, and no rate


def _scope(name: str) -> str:
    """The structure, group or dataset that it belongs to, with a separator at its end."""
    return name[: max(name.rfind("."), name.rfind("/")) + 1]


def _unit(name: str, pattern: str) -> float | None:
    """None unless the name is one of the pattern's."""
    word = re.sub(r"[^a-z\d]", "", name[len(_scope(name)) :].lower())
    match = re.fullmatch(rf"(?:{pattern})(?P<unit>[kmg]?hz|)", word)
    return _HERTZ[match["unit"]] if match else None


def recording_of(
    shapes: Mapping[str, tuple[int, ...]],
    variable: str | None,
    open_array: Callable[[str], Recording],
    load: Callable[[str], Iterable[np.ndarray]],
) -> Recording:
    """`shapes` are those of the arrays of numbers, and `load` gives one in pieces."""
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    chosen = _chosen(shapes, variable)
    recording = open_array(chosen)

    def related(size: int) -> list[str]:
        """Without the attributes of other arrays."""
        own = (name for name in sizes if sizes[name] == size and name != chosen)
        return [name for name in own if _scope(name)[:-1] not in sizes.keys() - {chosen}]

    numbers = {name: float(next(iter(load(name))).real.ravel()[0]) for name in related(1)}
    settings = _Settings(numbers, chosen, recording)
    recording.captures = [Capture(0, settings.tuning(), None, settings.rate())]
    times = _nearest([name for name in related(recording.length) if _unit(name, _TIMES)], chosen)
    if times and recording.sample_rate is None:
        recording.notes.append(f"taking its {times[0]} for the times in seconds")
        spool = Spool(float)
        for piece in load(times[0]):
            spool.append(piece.real.ravel())
        set_times(recording, spool)
    return recording


def _chosen(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= _FEWEST_VALUES]
    signals = [name for name in arrays if not _unit(name, _TIMES)] or arrays
    listed = ", ".join(f"{name[:60]} {shapes[name]}" for name in signals[:12])
    if not arrays:
        raise ValueError("holds no array of numbers, and pickles are never loaded")
    if variable is None:
        if len(signals) > 1:
            raise ValueError(f"holds several arrays; choose with --variable from {listed}")
        return signals[0]
    path = variable.strip("/").replace("/", ".")
    for ending in "", ".":  # its whole path, or else the end of only one
        meant = [
            name
            for name in arrays
            if (own := name.replace("/", ".")) == path or (ending and own.endswith(ending + path))
        ]
        if len(meant) == 1:
            return meant[0]
    raise ValueError(f"has no array {variable!r}; choose with --variable from {listed}")


def _is_around(name: str, chosen: str) -> bool:
    return f"{chosen}/".startswith(_scope(name))


def _nearest(names: Iterable[str], chosen: str) -> list[str]:
    """Those in the innermost structure around the samples that has any, or else all."""
    depths = {name: len(_scope(name)) if _is_around(name, chosen) else -1 for name in names}
    return [name for name, depth in depths.items() if depth == max(depths.values())]


class _Settings:
    """Says in the recording's notes which number it takes, or why it takes none."""

    def __init__(self, numbers: dict[str, float], chosen: str, recording: Recording) -> None:
        self._numbers, self._chosen, self._recording = numbers, chosen, recording

    def _named(self, pattern: str, least: float) -> dict[str, float]:
        hertz = {
            name: value * unit
            for name, value in self._numbers.items()
            if (unit := _unit(name, pattern)) and least < value < math.inf
        }
        return {name: hertz[name] for name in _nearest(hertz, self._chosen)}

    def tuning(self) -> float | None:
        plain, vague = (self._named(names, -math.inf) for names in (_TUNING.plain, _TUNING.vague))
        return self._settled(_TUNING, self._first_of(plain, vague))

    def rate(self) -> float | None:
        plain, vague = self._named(_RATE.plain, 0), self._named(_RATE.vague, 0)
        steps = self._named(_STEP, 1e-18)
        values = self._first_of(plain, steps, vague)
        if values is steps:
            values = {f"1 / {name}": float(f"{1 / step:.12g}") for name, step in steps.items()}
        if values is vague and vague:
            # Samples come faster than whatever they measure, so any larger number is a rival.
            values = vague | {
                name: value
                for name, value in self._numbers.items()
                if min(vague.values()) < value < _FASTEST
                and value != self._recording.length
                and not _unit(name, f"{_TUNING.plain}|{_TUNING.vague}")
            }
        return self._settled(_RATE, values)

    def _first_of(self, *choices: dict[str, float]) -> dict[str, float]:
        """Another structure's numbers count only where the samples' own has none."""
        own = [one for one in choices if any(_is_around(name, self._chosen) for name in one)]
        return next(filter(None, own or choices), {})

    def _settled(self, setting: _Setting, values: dict[str, float]) -> float | None:
        notes = self._recording.notes
        if len(set(values.values())) > 1:
            listed = " or ".join(f"{name}, {value:.12g} Hz," for name, value in values.items())
            notes.append(f"its {listed} may be the {setting.meaning}; {setting.flag} says which")
            return None
        for name, value in values.items():
            notes.append(f"taking its {name}, {value:.12g} Hz, for the {setting.meaning}")
            return value
        return None
