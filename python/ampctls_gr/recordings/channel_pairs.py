"""Tells I and Q from two channels of audio."""

import numpy as np

from .recording import Recording

_SEGMENT, _SEGMENTS = 512, 48
_MIRRORED = 0.8  # audio, alike or not, scores near 1, and I/Q near 0


def settle_pairs(recording: Recording, iq: bool | None) -> None:
    """For real channels that the file does not explain."""
    channels = recording.channels
    if iq is None and channels == 2:
        iq = _mirroring(recording) < _MIRRORED
        recording.notes.append(
            "assuming that its two channels are I and Q; --stereo reads them as audio"
            if iq
            else "as I and Q its two channels would mirror each tone, so they are read as audio; "
            "--iq changes that"
        )
    elif iq is None and channels % 2 == 0:
        recording.notes.append(f"assuming {channels} real channels; --iq reads them as I/Q pairs")
    recording.pairs_are_iq = bool(iq)


def _mirroring(recording: Recording) -> float:
    """The share of the spectrum that is locked in phase to its mirror image."""
    size = min(_SEGMENT, max(recording.length // 8, 1))
    count = min(_SEGMENTS, recording.length // size)
    starts = np.arange(count) * (recording.length // count)
    rows = np.array([recording.read(int(start), size) for start in starts], float)
    recording.close()
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    rows -= rows.mean(axis=2, keepdims=True)
    spectra = np.fft.fft((rows[:, 0] + 1j * rows[:, 1]) * np.hanning(size))
    mirrored = (spectra * spectra[:, -np.arange(size)]).sum(axis=0)
    return float(abs(mirrored).sum() / max((abs(spectra) ** 2).sum(), 1e-300))
