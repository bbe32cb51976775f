"""MATLAB's and Octave's .mat files up to version 7, which SciPy reads whole."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...foundation import checks
from .. import variables
from ..recording import Recording
from ..request import Reader, Request, one_line
from ..spool import spooled
from .npy import note_channels


def _arrays(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in content.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "iufc":
            yield prefix + name, np.asarray(value)


def _read(request: Request) -> Recording:
    import scipy.io  # slow to load

    try:
        with request.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("error")  # it warns of a variable that it cannot read
            arrays = dict(_arrays(scipy.io.loadmat(file, simplify_cells=True)))
    except Exception as error:
        raise ValueError(f"is no readable MATLAB file: {one_line(error)}") from None

    def open_array(name: str) -> Recording:
        values = arrays[name]
        if values.ndim > 2:
            raise ValueError(f"{name} must have one axis, or two with channels, not {values.shape}")
        rows = values.reshape(len(values), -1)
        rows = rows.T if rows.shape[1] > len(rows) else rows
        checks.whole("the number of channels", rows.shape[1], 1, checks.MAX_CHANNELS)
        return note_channels(Recording(request.path, [spooled(request.path, rows)]), request.iq)

    shapes = {name: values.shape for name, values in arrays.items()}
    return variables.recording_of(shapes, request.variable, open_array, lambda name: [arrays[name]])


def _knows(request: Request) -> bool:
    return request.opening.startswith(b"MATLAB 5.0")


READER = Reader("MATLAB", _knows, (".mat",), _read, has_variables=True)
