"""Picks the samples, their rate and their times out of a file of named arrays."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from .recording import Capture, Recording
from .sample_times import set_times
from .spool import Spool

_RATES = "fs", "sr", "rate", "sample_rate", "samplerate", "samp_rate", "sampling_rate"
_TUNINGS = "fc", "center_freq", "centre_freq", "center_frequency", "centerfrequency"
_VAGUE = "rate", "fc"  # may also be a shaft's speed, or a filter's cut-off
_TIMES = "t", "time", "times"
_FEWEST_VALUES = 3


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def recording_of(
    shapes: Mapping[str, tuple[int, ...]],
    variable: str | None,
    open_array: Callable[[str], Recording],
    load: Callable[[str], np.ndarray],
) -> Recording:
    """`shapes` are those of the arrays of numbers."""

    def named(spellings: tuple[str, ...], size: int) -> list[str]:
        """Those in the samples' own structure, if it has any."""
        own = [
            name
            for name in shapes
            if _last_part(name) in spellings and math.prod(shapes[name]) == size
        ]
        return [name for name in own if name.rpartition(".")[0] == chosen.rpartition(".")[0]] or own

    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= _FEWEST_VALUES]
    signals = [name for name in arrays if _last_part(name) not in _TIMES] or arrays
    listed = ", ".join(f"{name[:40]} {shapes[name]}" for name in signals[:12])
    if not arrays:
        raise ValueError("holds no array of numbers, and pickles are never loaded")
    if variable is None and len(signals) > 1:
        raise ValueError(f"holds several arrays; choose with --variable from {listed}")
    if variable is not None and variable not in arrays:
        raise ValueError(f"has no array {variable!r}; choose with --variable from {listed}")
    chosen = variable or signals[0]
    recording = open_array(chosen)

    def setting(meaning: str, flag: str, spellings: tuple[str, ...], least: float) -> float | None:
        values = {name: float(load(name).real.ravel()[0]) for name in named(spellings, 1)}
        values = {name: value for name, value in values.items() if least < value < math.inf}
        plain = {
            name: value for name, value in values.items() if _last_part(name) not in _VAGUE
        } or values
        if len(set(plain.values())) > 1:
            listed = " or ".join(f"{name}, {value:.12g} Hz," for name, value in plain.items())
            recording.notes.append(f"its {listed} may be the {meaning}; {flag} says which")
            return None
        for name, value in plain.items():
            recording.notes.append(f"taking its {name}, {value:.12g} Hz, for the {meaning}")
            return value
        return None

    tuning = setting("tuning", "--center", _TUNINGS, -math.inf)
    recording.captures = [Capture(0, tuning, None, setting("rate", "--rate", _RATES, 0))]
    times = next(iter(named(_TIMES, recording.length)), None)
    if times and times != chosen and recording.sample_rate is None:
        recording.notes.append(f"taking its {times} for the times in seconds")
        spool = Spool(float)
        spool.append(load(times).real.ravel())
        set_times(recording, spool)
    return recording
