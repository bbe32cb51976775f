"""HDF5 files, among them MATLAB's version 7.3, read a piece at a time through h5py."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import variables
from ..decoded_samples import DecodedSamples, as_numbers, parts_of
from ..recording import Recording
from ..request import Reader, Request, library, one_line
from .npy import note_channels

_SIGNATURE = rb"MATLAB 7\.3|(.{512}|.{1024}|.{2048}|.{4096}|.{8192})?\x89HDF\r\n\x1a\n"
_NO_NUMBERS = b"char", b"logical", b"string", b"datetime", b"table"  # of MATLAB's classes
_CACHE_BYTES = 1 << 25  # a compressed chunk that does not fit is unpacked anew for each piece
_PIECE = 1 << 18


class _File:
    """Open only while it is read."""

    def __init__(self, path: Path) -> None:
        self._path, self._h5py = path, library("h5py", "h5py", "hdf5")
        self._file: Any = None
        self._datasets: dict[str, Any] = {}  # each has a cache of its own

    @property
    def root(self) -> Any:
        self._file = self._file or self._h5py.File(self._path, "r", rdcc_nbytes=_CACHE_BYTES)
        return self._file

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file, self._datasets = None, {}

    def contents(self) -> Iterator[tuple[str, Any]]:
        """The datasets of numbers, and each attribute that is one number."""
        found = [("", self.root)]
        self.root.visititems(lambda name, item: found.append((name, item)))
        for name, item in found:
            if name.startswith("#"):  # where MATLAB keeps its cells and objects
                continue
            if isinstance(item, self._h5py.Dataset) and _holds_numbers(item):
                yield name, item
            for key in item.attrs:
                with suppress(OSError, TypeError, ValueError):
                    number = float(np.asarray(item.attrs[key]).item())
                    yield f"{name}/{key}".lstrip("/"), np.array(number)

    def rows(self, name: str, first: int, count: int) -> np.ndarray:
        """(count, channels), along the longest axis."""
        if name not in self._datasets:
            self._datasets[name] = self.root[name]
        dataset = self._datasets[name]
        axis = int(np.argmax(dataset.shape))
        values = dataset[(slice(None),) * axis + (slice(first, first + count),)]
        return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)


def _holds_numbers(dataset: Any) -> bool:
    is_other = "MATLAB_empty" in dataset.attrs or dataset.attrs.get("MATLAB_class") in _NO_NUMBERS
    is_numeric = dataset.dtype.kind in "iufc" or bool(parts_of(dataset.dtype))
    return is_numeric and not is_other and dataset.shape is not None


def _recording_of(request: Request, file: _File) -> Recording:
    contents = dict(file.contents())

    def open_array(name: str) -> Recording:
        dataset = contents[name]
        if sum(size > 1 for size in dataset.shape) > 2:
            raise ValueError(
                f"{name} must have one axis, or two with channels, not {dataset.shape}"
            )
        shape = max(dataset.shape), dataset.size // max(dataset.shape)
        part = DecodedSamples(
            request.path, dataset.dtype, shape, partial(file.rows, name), file.close
        )
        return note_channels(Recording(request.path, [part]), request.iq)

    def load(name: str) -> Iterator[np.ndarray]:
        if contents[name].size == 1:
            yield as_numbers(np.asarray(contents[name][()]))
            return
        for first in range(0, contents[name].size, _PIECE):
            yield as_numbers(file.rows(name, first, _PIECE))

    shapes = {name: item.shape for name, item in contents.items()}
    return variables.recording_of(shapes, request.variable, open_array, load)


def _read(request: Request) -> Recording:
    with closing(_File(request.path)) as file:
        try:
            return _recording_of(request, file)
        except (OSError, KeyError, RuntimeError, TypeError) as error:
            raise ValueError(f"is no readable HDF5 file: {one_line(error)}") from None


def _knows(request: Request) -> bool:
    return bool(re.match(_SIGNATURE, request.opening, re.S))


READER = Reader("HDF5", _knows, (".h5", ".hdf5"), _read, has_variables=True)
