"""Picks the samples, their rate and their times out of a file of named arrays."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from .recording import Capture, Recording
from .sample_times import set_times
from .spool import Spool

_RATES = "fs", "sr", "rate", "sample_rate", "samplerate", "samp_rate", "sampling_rate"
_TUNINGS = "fc", "center_freq", "centre_freq", "center_frequency", "centerfrequency"
_TIMES = "t", "time", "times"
_FEWEST_VALUES = 3


def recording_of(
    shapes: Mapping[str, tuple[int, ...]],
    variable: str | None,
    open_array: Callable[[str], Recording],
    load: Callable[[str], np.ndarray],
) -> Recording:
    """`shapes` are those of the arrays of numbers."""

    def named(spellings: tuple[str, ...], size: int) -> str | None:
        own = (name for name in shapes if name.rpartition(".")[2].lower() in spellings)
        return next((name for name in own if math.prod(shapes[name]) == size), None)

    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= _FEWEST_VALUES]
    signals = [name for name in arrays if name.rpartition(".")[2].lower() not in _TIMES] or arrays
    listed = ", ".join(f"{name[:40]} {shapes[name]}" for name in signals[:12])
    if not arrays:
        raise ValueError("holds no array of numbers, and pickles are never loaded")
    if variable is None and len(signals) > 1:
        raise ValueError(f"holds several arrays; choose with --variable from {listed}")
    if variable is not None and variable not in arrays:
        raise ValueError(f"has no array {variable!r}; choose with --variable from {listed}")
    chosen = variable or signals[0]
    recording, values = open_array(chosen), []
    for meaning, spellings, least in ("tuning", _TUNINGS, -math.inf), ("rate", _RATES, 0):
        name = named(spellings, 1)
        value = float(load(name).real.ravel()[0]) if name else math.nan
        values.append(value if least < value < math.inf else None)
        if values[-1] is not None:
            recording.notes.append(f"taking its {name}, {value:.12g} Hz, for the {meaning}")
    recording.captures = [Capture(0, values[0], None, values[1])]
    times = named(_TIMES, recording.length)
    if times and times != chosen and recording.sample_rate is None:
        recording.notes.append(f"taking its {times} for the times in seconds")
        spool = Spool(float)
        spool.append(load(times).real.ravel())
        set_times(recording, spool)
    return recording
