"""Reads recordings of one source at known directions, and calibrates their array."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ..estimation.array_calibration import ArrayCalibration, calibrate_array
from ..estimation.calibration.measuring import RecordingError
from ..foundation import checks
from ..foundation.storage import FileError
from ..models import AntennaArray
from ..recordings import Recording
from ..recordings.sample_file import ARCHIVE_ERRORS
from .arrays import array_of_channels
from .settings import Settings

_MOST_SAMPLES = 1 << 20  # of each channel of one recording
_MOST_VALUES = 1 << 25  # of all recordings, which are in memory together


def array_of(recording: Recording, flags: Settings) -> AntennaArray:
    if recording.channels == 1:
        raise FileError(
            recording.path, "needs one channel per antenna; give --channels or --antennas"
        )
    setup = recording.setup
    try:
        stored = setup.get("estimator", {}).get("model") or setup.get("array") or {}
        stored = stored.get("array", stored)
        array = array_of_channels(recording, flags, stored)
    except FileError:
        raise
    except ValueError as error:
        raise FileError(recording.path, str(error)) from None
    except (TypeError, KeyError, AttributeError) as error:
        raise FileError(recording.path, f"its ampctls:setup is damaged: {error}") from None
    if not isinstance(array, AntennaArray):
        raise FileError(recording.path, "stores no array; give --spacing, --radius or --positions")
    return array


def calibrate_recordings(
    recordings: Sequence[Recording], array: AntennaArray, bearings: Sequence[float], flags: Settings
) -> ArrayCalibration:
    first = recordings[0]
    for other in recordings[1:]:
        for name in "channels", "sample_rate", "center_freq", "is_real":
            if getattr(other, name) != getattr(first, name):
                raise FileError(
                    other.path, f"differs from {first.path} in its channels, rate or tuning"
                )
    name = next(iter(array.units))
    limit = 90 if name == "angle" else 360
    directions = {name: [checks.within("--bearing", one, -limit, limit) for one in bearings]}
    if "elevation" in array.units:
        directions["elevation"] = [flags.elevation or 0.0]
    most = min(_MOST_SAMPLES, _MOST_VALUES // (array.length * len(recordings)))
    channels = flags.use_channels or list(range(array.length))
    takes = [_samples(recording, flags, most)[channels] for recording in recordings]
    try:
        return calibrate_array(
            takes,
            array,
            sample_rate=first.sample_rate,
            center_freq=first.center_freq or 0.0,
            band=flags.band,
            **directions,
        )
    except RecordingError as error:
        raise FileError(recordings[error.number].path, error.cause) from None
    except ValueError as error:
        raise FileError(first.path, str(error)) from None


def _samples(recording: Recording, flags: Settings, most: int) -> np.ndarray:
    first, end = recording.stretch(flags.start, flags.duration)
    # A retune gives the channels new phases.
    retunes = [
        c.start for c in recording.captures if c.center_freq not in (None, recording.center_freq)
    ]
    end = min([end, *retunes])
    if end <= first:
        raise FileError(recording.path, "is retuned before --start")
    try:
        with closing(recording):
            samples = recording.read(first, min(end - first, most))
    except (OSError, *ARCHIVE_ERRORS) as error:
        raise FileError(recording.path, str(error) or type(error).__name__) from None
    return samples.real if recording.is_real else samples
