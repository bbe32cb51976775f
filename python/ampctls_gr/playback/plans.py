"""A hop plan from flags, and from what a recording says."""

from typing import Any

from ..radar.hop_plan import HopPlan
from .settings import PLAN, flag_of

_FLAG_OF = {"sample_rate": "--rate", "center_freq": "--center"}


def plan_from(flags: Any, known: dict[str, Any]) -> HopPlan:
    """The flags override what is `known`."""
    given = {name: getattr(flags, name) for name in PLAN.split()}
    given |= {"sample_rate": flags.rate, "center_freq": flags.center}
    values = {name: v for source in (known, given) for name, v in source.items() if v is not None}
    needed = "sample_rate", "center_freq", "step", "pulses", "pulse_width", "pri"
    lacking = [_FLAG_OF.get(name) or flag_of(name) for name in needed if name not in values]
    if lacking:
        raise ValueError(f"the hop plan needs {', '.join(lacking)}")
    return HopPlan(**values)
