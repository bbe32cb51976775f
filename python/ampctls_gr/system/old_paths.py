"""Keeps the import path of each released module that has moved."""

import importlib
import sys
from types import ModuleType

_PLUMBING = "base", "keys", "messages", "pmts", "stream_reader", "vector_tags"
_READERS = "gnuradio_meta", "npy", "raw", "wav"
MOVED = {
    f"ampctls_gr.{old}": f"ampctls_gr.{new}"
    for old, new in {
        **{name: f"foundation.{name}" for name in ("checks", "storage", "tables")},
        **{name: f"system.{name}" for name in ("gnuradio_advice", "installation")},
        **{f"blocks.{name}": f"blocks.plumbing.{name}" for name in _PLUMBING},
        **{f"recordings.{name}": f"recordings.readers.{name}" for name in _READERS},
        "estimation.doubts": "system.old_names",
        "estimation.solver": "system.old_names",
        "blocks.plumbing.courier": "blocks.plumbing.sender",
        "recordings.sigmf_reader": "recordings.readers.sigmf",
        **{
            f"cli.replay_{name}": f"playback.{name}" for name in ("arrays", "parts", "run", "setup")
        },
    }.items()
}


def forward(old: str) -> None:
    """For the small file at an old path, which makes way for the very module that has moved."""
    sys.modules[old] = importlib.import_module(MOVED[old])


def old_attribute(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`, since its modules were also its attributes."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"{package} has no {name!r}")
    return importlib.import_module(f"{package}.{name}")
