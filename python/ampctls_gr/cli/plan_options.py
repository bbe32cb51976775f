"""The flags that describe a hop plan."""

from typing import Any

from ..playback.plans import plan_from
from .arguments import number, whole_number

__all__ = ["add_arguments", "plan_from"]

_FLAGS: dict[str, tuple[Any, str]] = {
    "step": (number, "between hops, Hz"),
    "pulses": (whole_number, "in a burst"),
    "pulse_width": (number, "seconds, such as 1u"),
    "pri": (number, "seconds from pulse to pulse"),
    "seed": (whole_number, "of the hop code (0)"),
    "new_code_each_burst": (bool, "the code changes"),
    "retune": (bool, "hops are made by tuning the oscillator"),
    "settling": (number, "seconds for each retune (0)"),
    "gates": (whole_number, "range gates (1)"),
    "gate_start": (number, "seconds of delay (0)"),
    "gate_width": (number, "seconds (1 / step)"),
}


def add_arguments(group: Any) -> None:
    for name, (kind, text) in _FLAGS.items():
        how = {"action": "store_true"} if kind is bool else {"type": kind, "metavar": "N"}
        group.add_argument(f"--{name.replace('_', '-')}", default=None, help=text, **how)
