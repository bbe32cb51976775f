"""Warns of each flag that the mode, the file or another flag leaves without effect."""

import warnings
from collections.abc import Iterator

from .parts import Replay
from .settings import OPTIONS, Settings, flag_of


def warn_of_unused(replay: Replay, flags: Settings) -> None:
    given, told = flags.changed(), set()
    for name, reason in _reasons(replay, flags):
        if name in given and name not in told:
            told.add(name)
            is_negated = name in OPTIONS and getattr(flags, name) is False
            flag = flag_of(name).replace("--", "--no-" if is_negated else "--")
            warnings.warn(f"{replay.recording.path}: {flag} is ignored {reason}", stacklevel=2)


def _reasons(replay: Replay, flags: Settings) -> Iterator[tuple[str, str]]:
    mode, model = replay.model.mode, getattr(replay.model, "array", replay.model)
    for name in flags.unused_in(mode):
        yield name, f"in the mode {mode}" if mode else f"for a {type(model).__name__}"
    conditions = {
        "with --count": (flags.count and mode != "emitters", "max_count dynamic_range_db"),
        "for a sweep": (mode == "sweep", "rate center"),
        "with --pulses": (mode == "rsf" and flags.pulses, "length"),
        'by the method "paper"': (flags.method == "paper", "noise steady"),
        "with --positions": (flags.positions, "radius spacing"),
        "with --radius": (flags.radius is not None, "spacing"),
        "without --spacing, --radius or --positions": (
            flags.spacing is flags.radius is flags.positions is None,
            "metres",
        ),
        "by this array": (not hasattr(model, "elevation"), "elevation"),
        "without one channel per antenna": (
            mode == "doa" and replay.recording.channels == 1,
            "band ignore_dc use_channels",
        ),
    }
    for reason, (holds, names) in conditions.items():
        yield from ((name, reason) for name in names.split() if holds)
