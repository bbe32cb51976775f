"""What a replay can be told, and which of it each mode makes use of."""

from dataclasses import dataclass, field, fields, make_dataclass
from pathlib import Path
from typing import Any

from ..estimation.options import TABLE
from ..foundation import checks

OPTIONS = {name: option for name, option in TABLE.items() if option.help}  # those with a flag
_EVERY_MODE = "mode rate center format channels iq variable start duration threads track"
GEOMETRY = "spacing radius clockwise positions metres heading elevation"
_ARRAY = f"length hop speed use_channels calibration {GEOMETRY}"
PLAN = (
    "step pulses pulse_width pri seed new_code_each_burst retune settling "
    "gates gate_start gate_width"
)
_RADAR = "length calibration velocity_span loop_delay find_train clutter_memory background"
_USED_IN = {
    "harmonic": "length hop channel",
    "doa": _ARRAY,
    "emitters": _ARRAY,
    "rsf": f"{PLAN} {_RADAR} use_channels {GEOMETRY}",
    "sweep": "velocity_factor",
}
MODES = tuple(_USED_IN)
_EstimatorFlags: Any = make_dataclass(
    "_EstimatorFlags",
    [(name, Any, field(default=None, kw_only=True)) for name in OPTIONS],
    frozen=True,
)


@dataclass(frozen=True)
class Settings(_EstimatorFlags):
    """The flags of `ampctls replay`. None leaves a choice to the file, or to the default."""

    mode: str | None = None
    length: int | str | None = None
    hop: int | None = None
    start: float = 0.0
    duration: float | None = None
    threads: int = 1

    rate: float | None = None
    center: float | None = None
    format: str | None = None
    channels: int | None = None
    channel: int | None = None
    iq: bool | None = None
    variable: str | None = None

    track: bool | None = None

    spacing: float | None = None
    radius: float | None = None
    clockwise: bool | None = None
    positions: Path | None = None
    metres: bool = False
    speed: float | None = None
    heading: float | None = None
    use_channels: list[int] | None = None
    elevation: float | None = None
    calibration: Path | None = None

    step: float | None = None
    pulses: int | None = None
    pulse_width: float | None = None
    pri: float | None = None
    seed: int | None = None
    new_code_each_burst: bool | None = None
    retune: bool | None = None
    settling: float | None = None
    gates: int | None = None
    gate_start: float | None = None
    gate_width: float | None = None
    velocity_span: float | None = None
    loop_delay: float | None = None
    find_train: bool | None = None
    clutter_memory: int | None = None
    background: Path | None = None

    velocity_factor: float | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [own.name for own in fields(cls)]

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        for name in options.keys() - cls.names():
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(cls.names())}")
        for name in options.keys() & {"positions", "calibration", "background"}:
            options[name] = options[name] and Path(options[name])
        if options.get("band") is not None:
            options["band"] = checks.interval("band", options["band"])
        if options.get("mode") is not None:
            checks.one_of("mode", options["mode"], MODES)
        return cls(**options)

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.positions, self.calibration, self.background) if path]

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def changed(self) -> list[str]:
        return [f.name for f in fields(self) if getattr(self, f.name) != f.default]

    def unused_in(self, mode: str) -> list[str]:
        used = f"{_EVERY_MODE} {_USED_IN.get(mode, 'hop channel')}".split()
        used += [name for name, option in OPTIONS.items() if mode in (option.modes or [mode])]
        return [name for name in self.changed() if name not in used]


def flag_of(name: str) -> str:
    return (OPTIONS[name].flag if name in OPTIONS else "") or f"--{name.replace('_', '-')}"
