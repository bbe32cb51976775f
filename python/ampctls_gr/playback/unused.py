"""Warns of each flag that the mode, the file or another flag leaves without effect."""

import warnings
from pathlib import Path
from typing import Any

from ..models import Model
from .parts import Replay
from .settings import GEOMETRY, OPTIONS, Settings, flag_of

_Conditions = dict[str, tuple[Any, str]]  # a reason: whether it holds, and for which flags


def warn_of_unused(replay: Replay, flags: Settings) -> None:
    mode, model = replay.model.mode, getattr(replay.model, "array", replay.model)
    place = f"in the mode {mode}" if mode else f"for a {type(model).__name__}"
    conditions: _Conditions = {
        place: (True, " ".join(flags.unused_in(mode))),
        "with --count": (flags.count and mode != "emitters", "max_count dynamic_range_db"),
        "for a sweep": (mode == "sweep", "rate center"),
        "with --pulses": (mode == "rsf" and flags.pulses, "length"),
        'by the method "paper"': (flags.method == "paper", "noise steady"),
        "for a radar with one antenna": (mode == "rsf" and model is None, GEOMETRY),
        **_of_geometry(model, flags),
        "without one channel per antenna": (
            mode == "doa" and replay.recording.channels == 1,
            "band ignore_dc use_channels",
        ),
    }
    _warn(replay.recording.path, flags, conditions)


def warn_of_unused_geometry(path: Path, array: Model, flags: Settings) -> None:
    _warn(path, flags, _of_geometry(array, flags))


def _of_geometry(model: Model, flags: Settings) -> _Conditions:
    return {
        "with --positions": (flags.positions, "radius spacing clockwise"),
        "with --radius": (flags.radius is not None, "spacing"),
        "without --radius": (flags.radius is None, "clockwise"),
        "without --spacing, --radius or --positions": (
            flags.spacing is flags.radius is flags.positions is None,
            "metres",
        ),
        "by this array": (not hasattr(model, "elevation"), "elevation"),
    }


def _warn(path: Path, flags: Settings, conditions: _Conditions) -> None:
    untold = flags.changed()
    for reason, (holds, names) in conditions.items():
        for name in names.split():
            if holds and name in untold:
                untold.remove(name)
                is_negated = name in (*OPTIONS, "clockwise") and getattr(flags, name) is False
                flag = flag_of(name).replace("--", "--no-" if is_negated else "--")
                warnings.warn(f"{path}: {flag} is ignored {reason}", stacklevel=3)
