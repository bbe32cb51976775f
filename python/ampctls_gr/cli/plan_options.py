"""The flags that describe a hop plan."""

import argparse
from typing import Any

from ..radar.hop_plan import HopPlan
from .arguments import number, whole_number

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
_FLAG_OF = {"sample_rate": "--rate", "center_freq": "--center"}


def add_arguments(group: Any) -> None:
    for name, (kind, text) in _FLAGS.items():
        how = {"action": "store_true"} if kind is bool else {"type": kind, "metavar": "N"}
        group.add_argument(f"--{name.replace('_', '-')}", default=None, help=text, **how)


def plan_from(arguments: argparse.Namespace, known: dict[str, Any]) -> HopPlan:
    """The flags override what is `known`."""
    given = {name: getattr(arguments, name) for name in _FLAGS}
    given |= {"sample_rate": arguments.rate, "center_freq": arguments.center}
    values = {name: v for source in (known, given) for name, v in source.items() if v is not None}
    needed = "sample_rate", "center_freq", "step", "pulses", "pulse_width", "pri"
    lacking = [_FLAG_OF.get(n, f"--{n.replace('_', '-')}") for n in needed if n not in values]
    if lacking:
        raise ValueError(f"the hop plan needs {', '.join(lacking)}")
    return HopPlan(**values)
