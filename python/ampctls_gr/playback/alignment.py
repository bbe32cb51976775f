"""Warns of channels that are not aligned in time, since directions then mean nothing."""

import warnings
from contextlib import suppress
from typing import cast

import numpy as np

from ..estimation.array_calibration import ArrayCalibration
from ..estimation.calibration.delays import measure_delays
from ..models import AntennaArray
from ..recordings.sample_file import ARCHIVE_ERRORS
from .parts import Replay

_MOST_SAMPLES, _MOST_VALUES = 1 << 16, 1 << 19  # looked at, of each channel and of all
_SIGNIFICANT = 5  # standard errors
_LEAST_SAMPLES = 0.25
_LEAST_TURNS = 0.1  # across the signal; echoes tilt the phase of a narrow one by less


def warn_of_delays(replay: Replay, first: int, end: int) -> None:
    if replay.plan or not isinstance(replay.channel, list):
        return
    late = {}
    with suppress(ValueError, OSError, *ARCHIVE_ERRORS):  # playing it will name the fault
        late = _late_channels(replay, replay.channel, first, end)
    if late:
        each = ", ".join(f"channel {channel} by {delay:+.1f}" for channel, delay in late.items())
        warnings.warn(
            f"{replay.recording.path}: its channels are not aligned in time, so doubt directions. "
            f"They lag channel {replay.channel[0]}"
            f"{' even after the calibration' if replay.array_calibration else ''}, in samples: "
            f"{each}. Measure the delays with `ampctls calibrate`, and give its --calibration",
            stacklevel=2,
        )


def _late_channels(replay: Replay, channels: list[int], first: int, end: int) -> dict[int, float]:
    recording = replay.recording
    array = cast(AntennaArray, getattr(replay.model, "array", replay.model))
    count = min(end - first, _MOST_SAMPLES, _MOST_VALUES // len(channels))
    samples = recording.read(first, count)[channels]
    if replay.array_calibration:
        samples = ArrayCalibration.load(replay.array_calibration, array).apply(samples)
    if not np.isfinite(samples).all():
        return {}
    found = measure_delays(samples.astype(complex), (0 if recording.is_real else -0.5, 0.5))
    if found is None:
        return {}
    # The wave itself takes a period for each wavelength that it crosses.
    rate, tuned = recording.sample_rate, array.frequency or recording.center_freq
    period = rate / tuned if rate and tuned else 1 / found.low if recording.is_real else 0
    places = array.positions.reshape(len(channels), -1)
    excess = np.abs(found.samples) - period * np.linalg.norm(places - places[0], axis=1)
    least = max(_LEAST_SAMPLES, _LEAST_TURNS / (found.high - found.low))
    if not (excess > least + _SIGNIFICANT * found.std).any():
        return {}
    named = np.flatnonzero(excess > _LEAST_SAMPLES + _SIGNIFICANT * found.std)
    return {channels[row]: found.samples[row] for row in named}
