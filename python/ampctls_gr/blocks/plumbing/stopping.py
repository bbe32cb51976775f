"""Tells a block at work that its flowgraph is being stopped, where this build of GNU Radio can.

GNU Radio asks a block's thread to end through Boost, and offers Python no way to see that. Without
Boost's function nothing is lost, but a stop waits for the solve that is under way.
"""

import ctypes
from collections.abc import Callable

from gnuradio.gr import gr_python

_REQUESTED = "_ZN5boost11this_thread22interruption_requestedEv"


def find_stop_request(symbol: str = _REQUESTED) -> Callable[[], bool]:
    try:
        asked = ctypes.PyDLL(gr_python.__file__)[symbol]
    except (OSError, AttributeError):
        return lambda: False
    asked.restype = ctypes.c_bool
    return asked


is_asked_to_stop = find_stop_request()
