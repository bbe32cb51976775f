"""What a replay can be told, and which of it each mode makes use of."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..foundation import checks

_ESTIMATOR = "count max_count false_alarm noise_power dynamic_range_db method track"
_FILE = "mode rate center format channels iq variable start duration threads"
_ARRAY = (
    "length hop noise band ignore_dc spacing radius positions metres speed heading channel_error "
    "use_channels elevation calibration"
)
PLAN = (
    "step pulses pulse_width pri seed new_code_each_burst retune settling "
    "gates gate_start gate_width"
)
_RADAR = "length calibration velocity_span loop_delay find_train clutter_memory background"
_USED_IN = {
    "harmonic": "length hop channel noise steady band ignore_dc",
    "doa": _ARRAY,
    "emitters": _ARRAY,
    "rsf": f"{PLAN} {_RADAR}",
    "sweep": "steady velocity_factor",
}
MODES = tuple(_USED_IN)
_FLAGS = {"dynamic_range_db": "--dynamic-range"}


@dataclass(frozen=True)
class Settings:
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

    count: int | None = None
    max_count: int | None = None
    false_alarm: float | None = None
    noise_power: float | None = None
    noise: str | None = None
    steady: bool | None = None
    dynamic_range_db: float | None = None
    method: str | None = None
    track: bool | None = None
    band: tuple[float, float] | None = None
    ignore_dc: bool | None = None

    spacing: float | None = None
    radius: float | None = None
    positions: Path | None = None
    metres: bool = False
    speed: float | None = None
    heading: float | None = None
    channel_error: float | None = None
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
        return [field.name for field in fields(cls)]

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
        used = f"{_FILE} {_ESTIMATOR} {_USED_IN[mode]}".split()
        return [name for name in self.changed() if name not in used]


def flag_of(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")
