"""Tells a block at work that its flowgraph is being stopped.

GNU Radio asks a block's thread to end through Boost, and offers Python no way to see that.
"""

import ctypes
from collections.abc import Callable

from gnuradio.gr import gr_python

_REQUESTED = "_ZN5boost11this_thread22interruption_requestedEv"


def _find() -> Callable[[], bool]:
    try:
        asked = ctypes.PyDLL(gr_python.__file__)[_REQUESTED]
    except (OSError, AttributeError):
        return bool  # a stop then waits for the solve
    asked.restype = ctypes.c_bool
    return asked


is_asked_to_stop = _find()
