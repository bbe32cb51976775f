"""harminv through its C library, so that no process start is timed."""

import ctypes
import ctypes.util
from typing import NamedTuple

import numpy as np

_library = ctypes.CDLL(ctypes.util.find_library("harminv"))
_library.harminv_data_create.restype = ctypes.c_void_p
for _name in ("freq", "decay", "freq_error"):
    getattr(_library, f"harminv_get_{_name}").restype = ctypes.c_double


class Mode(NamedTuple):
    frequency: float  # cycles per sample
    decay: float  # per sample
    error: float  # relative


def harminv_modes(row, band=(-0.5, 0.5), basis=None):
    samples = np.ascontiguousarray(row.conj(), complex)  # its tones turn the other way
    edges = map(ctypes.c_double, band)
    data = _library.harminv_data_create(len(row), samples.ctypes, *edges, basis or len(row) // 2)
    data = ctypes.c_void_p(data)
    _library.harminv_solve(data)
    getters = _library.harminv_get_freq, _library.harminv_get_decay, _library.harminv_get_freq_error
    modes = [
        Mode(*(get(data, k) for get in getters))
        for k in range(_library.harminv_get_num_freqs(data))
    ]
    _library.harminv_data_destroy(data)
    return modes
