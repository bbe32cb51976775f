"""Opens a capture by what its name and its first bytes say."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..foundation import checks
from ..foundation.storage import FileError, PathLike
from . import gnuradio_meta, npy, raw, sigmf_reader, wav
from .recording import Recording


def open_recording(
    path: PathLike | Sequence[PathLike],
    format: str | None = None,
    sample_rate: float | None = None,
    center_freq: float | None = None,
    channels: int | None = None,
    iq: bool | None = None,
) -> Recording:
    """One file, or a list with one file an antenna. The arguments override the file.

    format: the sample type of a raw or SigMF file, such as "cs16".
    channels: how many a raw file interleaves.
    iq: whether pairs of real channels are I and Q.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    checks.whole("the number of files", len(paths), 1, checks.MAX_CHANNELS)
    if sample_rate is not None:
        sample_rate = checks.positive("sample_rate", sample_rate)
    if center_freq is not None:
        center_freq = checks.finite("center_freq", center_freq)
    if channels is not None:
        channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
    each = [_open_named(one, format, channels, iq) for one in paths]
    recording = each[0]
    for other in each[1:]:
        _join(recording, other, sample_rate is None)
    if sample_rate is not None and sample_rate != recording.sample_rate:
        # At another rate, later time stamps would all look like gaps.
        first, *rest = recording.captures
        recording.captures = [replace(first, sample_rate=sample_rate)] + [
            replace(c, sample_rate=None, time=None if first.sample_rate else c.time) for c in rest
        ]
    if center_freq is not None:
        recording.captures = [replace(c, center_freq=center_freq) for c in recording.captures]
    return recording


def _open_named(path: Path, format: str | None, channels: int | None, iq: bool | None) -> Recording:
    try:
        recording = _open(path, format, channels, iq)
        if iq and recording.is_real:
            recording.pairs_are_iq = True
        if recording.pairs_are_iq and sum(part.channels for part in recording.parts) % 2:
            raise ValueError("has an odd number of channels, which cannot be I/Q pairs")
        if channels not in (None, recording.channels) and not recording.pairs_are_iq:
            raise ValueError(f"has {recording.channels} channels, not {channels}")
        return recording
    except FileError:
        raise
    except ValueError as error:
        raise FileError(path, str(error)) from None
    except OSError as error:
        raise FileError(error.filename or path, error.strerror or str(error)) from None


def _open(path: Path, format: str | None, channels: int | None, iq: bool | None) -> Recording:
    name, datatype = path.name.lower(), raw.sample_type(format or "")
    if format and datatype is None:
        raise FileError(path, f"unknown datatype {format!r}; use {raw.USUAL_NAMES} or a SigMF type")
    if path.name and not path.is_file():
        if sigmf_reader.beside(path, sigmf_reader.META).is_file():
            return sigmf_reader.read_pair(path, datatype)
        if sigmf_reader.beside(path, ".sigmf").is_file():
            return sigmf_reader.read_archive(sigmf_reader.beside(path, ".sigmf"), datatype)
    if path.exists() and not path.is_file():
        raise FileError(path, "is a folder" if path.is_dir() else "is not a regular file")
    with path.open("rb") as file:
        start = file.read(12)
    if not start:
        raise FileError(path, "is empty")
    if name.endswith(sigmf_reader.ARCHIVES):
        return sigmf_reader.read_archive(path, datatype)
    if name.endswith((sigmf_reader.META, sigmf_reader.DATA)):
        stem = path.with_suffix("")
        if not format or sigmf_reader.beside(stem, sigmf_reader.META).exists():
            return sigmf_reader.read_pair(stem, datatype)
    if format:
        return raw.read(path, datatype, channels)
    if wav.is_wav(start) or name.endswith(".wav"):
        return wav.read(path, iq)
    if start.startswith(b"\x93NUMPY") or name.endswith(".npy"):
        return npy.read(path, iq)
    if gnuradio_meta.is_header(start) or name.endswith(".hdr"):
        return gnuradio_meta.read(path.with_suffix("") if name.endswith(".hdr") else path, path)
    if path.with_name(f"{path.name}.hdr").is_file():
        return gnuradio_meta.read(path, path.with_name(f"{path.name}.hdr"))
    return raw.read(path, None, channels)


def _join(recording: Recording, other: Recording, rates_matter: bool) -> None:
    if rates_matter and other.sample_rate != recording.sample_rate:
        raise FileError(other.path, f"its sample rate differs from that of {recording.path}")
    if (other.is_real, other.pairs_are_iq) != (recording.is_real, recording.pairs_are_iq):
        raise FileError(other.path, f"its kind of samples differs from that of {recording.path}")
    if other.length != recording.length:
        warnings.warn(f"{other.path}: the files differ in length; using the shortest", stacklevel=3)
    recording.parts += other.parts
    checks.whole("the number of channels", recording.channels, 1, checks.MAX_CHANNELS)
