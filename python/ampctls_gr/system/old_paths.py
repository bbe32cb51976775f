"""Keeps the import path of each released module that has moved."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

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


class _OldPaths(MetaPathFinder, Loader):
    """Gives the very module under its old name, and imports it only when asked."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())


def old_attribute(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`, since its modules were also its attributes."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"{package} has no {name!r}")
    return importlib.import_module(f"{package}.{name}")
