"""Puts recordings side by side, as the antennas of one."""

import warnings

from ..foundation import checks
from ..foundation.storage import FileError
from .recording import Recording


def join(each: list[Recording], rates_matter: bool = True) -> Recording:
    recording, *others = each
    for other in others:
        if rates_matter and other.sample_rate != recording.sample_rate:
            raise FileError(other.path, f"its sample rate differs from that of {recording.path}")
        if (other.is_real, other.pairs_are_iq) != (recording.is_real, recording.pairs_are_iq):
            raise FileError(
                other.path, f"its kind of samples differs from that of {recording.path}"
            )
        if other.length != recording.length:
            warnings.warn(
                f"{other.path}: the files differ in length; using the shortest", stacklevel=3
            )
        if len({other.center_freq, recording.center_freq} - {None}) > 1:
            warnings.warn(
                f"{other.path}: the files differ in tuning; using the first", stacklevel=3
            )
        recording.parts += other.parts
        recording.side_files += other.files
        recording.marks = sorted({*recording.marks, *other.marks})
        checks.whole("the number of channels", recording.channels, 1, checks.MAX_CHANNELS)
    return recording
