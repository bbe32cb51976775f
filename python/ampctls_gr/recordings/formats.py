"""Opens a capture by what its first bytes say, and failing that by its name."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..foundation import checks
from ..foundation.storage import FileError, PathLike
from .joining import join
from .readers import READERS, digital_rf, gnuradio_meta, raw, sigmf, sigmf_archive
from .recording import Recording
from .request import OPENING_BYTES, Reader, Request, one_line
from .sample_file import ARCHIVE_ERRORS


def open_recording(
    path: PathLike | Sequence[PathLike],
    format: str | None = None,
    sample_rate: float | None = None,
    center_freq: float | None = None,
    channels: int | None = None,
    iq: bool | None = None,
    variable: str | None = None,
) -> Recording:
    """One file, or a list with one file per antenna. The arguments override the file.

    format: the sample type of a raw or SigMF file, such as "cs16".
    channels: how many a raw file interleaves.
    iq: whether pairs of real channels are I and Q.
    variable: which array of a .mat, .npz or HDF5 file, channel of Digital RF, column of a text, or
        S parameter of a sweep.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    checks.whole("the number of files", len(paths), 1, checks.MAX_CHANNELS)
    if sample_rate is not None:
        sample_rate = checks.positive("sample_rate", sample_rate)
    if center_freq is not None:
        center_freq = checks.finite("center_freq", center_freq)
    if channels is not None:
        channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
    each = [_open_named(one, format, channels, iq, variable) for one in paths]
    recording = join(each, rates_matter=sample_rate is None)
    if sample_rate is not None and recording.times is not None:
        recording.times = None
        recording.notes[:] = [note for note in recording.notes if "uneven" not in note]
        warnings.warn(f"{recording.path}: --rate overrides its uneven times", stacklevel=2)
    if sample_rate is not None and sample_rate != recording.sample_rate:
        # At another rate, later time stamps would all look like gaps.
        first, *rest = recording.captures
        recording.captures = [replace(first, sample_rate=sample_rate)] + [
            replace(c, sample_rate=None, time=None if first.sample_rate else c.time) for c in rest
        ]
    if center_freq is not None:
        recording.captures = [replace(c, center_freq=center_freq) for c in recording.captures]
    return recording


def _open_named(
    path: Path, format: str | None, channels: int | None, iq: bool | None, variable: str | None
) -> Recording:
    try:
        datatype = raw.sample_type(format or "")
        if format and datatype is None:
            raise ValueError(f"unknown datatype {format!r}; use {raw.USUAL_NAMES} or a SigMF type")
        path = _file_meant(path)
        request = Request(path, _opening(path), datatype, channels, iq, variable)
        reader = digital_rf.READER if path.is_dir() else _reader_for(request)
        recording = reader.read(request)
        if variable is not None and not reader.has_variables:
            warnings.warn(f"{path}: --variable is ignored, as it holds only one", stacklevel=3)
        if iq is not None and not (recording.is_real or recording.pairs_are_iq):
            flag = "--iq" if iq else "--stereo"
            warnings.warn(f"{path}: {flag} is ignored, as its samples are complex", stacklevel=3)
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
    except ARCHIVE_ERRORS as error:
        raise FileError(path, f"is no readable archive: {one_line(error)}") from None
    except OSError as error:
        raise FileError(error.filename or path, error.strerror or str(error)) from None


def _file_meant(path: Path) -> Path:
    """A SigMF recording may be named by its stem."""
    if path.name and not path.is_file():
        for ending in sigmf.META, ".sigmf", sigmf.COLLECTION:
            if sigmf.beside(path, ending).is_file():
                return sigmf.beside(path, ending)
    if path.is_dir():
        if not digital_rf.channels_at(path):
            raise ValueError("is a folder")
    elif path.exists() and not path.is_file():
        raise ValueError("is not a regular file")
    return path


def _opening(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(OPENING_BYTES)


def _reader_for(request: Request) -> Reader:
    if not request.opening:
        raise ValueError("is empty")
    name = request.path.name.lower()
    known = next((reader for reader in READERS if reader.knows(request)), None)
    named = next(reader for reader in READERS if name.endswith(reader.endings))
    if request.datatype is None or known in (sigmf.READER, sigmf_archive.READER):
        return known or named
    if known:
        warnings.warn(
            f"{request.path}: looks like {known.name}, but --format reads all its bytes as samples",
            stacklevel=4,
        )
    return raw.READER


def possible_files(path: Path) -> list[Path]:
    """The file, and those that would belong to it, even if it cannot be opened."""
    if not path.name:
        return [path]
    stem = path.with_suffix("") if path.suffix.lower() in (sigmf.META, sigmf.DATA) else path
    pair = (sigmf.beside(stem, ending) for ending in (sigmf.META, sigmf.DATA))
    return [path, *pair, gnuradio_meta.detached_header(path)]
