"""The plans that `estimate` and `estimate_batch` keep between calls."""

import threading
from functools import lru_cache
from typing import Any

from ..models import Model
from .options import Options
from .plan import Plan

# A workspace takes up to about 1.2 kB for each sample and thread, so this is at most 120 MB.
MOST_SAMPLES = 3 << 15
_LEAST_SAMPLES = 1 << 13  # what the workspaces of the local fits count as, at any length

_USUAL = "count", "max_count", "false_alarm", "noise_power", "method"
_lock = threading.Lock()
_samples_kept = 0


def new_plan(model: Model, threads: int, /, *usual: Any, **others: Any) -> Plan:
    """`usual` holds the options that `estimate` names, in its order."""
    return Plan(model, Options.of(**dict(zip(_USUAL, usual)), **others), threads)


@lru_cache(maxsize=MOST_SAMPLES // _LEAST_SAMPLES, typed=True)
def kept_plan(model: Model, threads: int, /, *usual: Any, **others: Any) -> Plan:
    """Raises a TypeError if the plan cannot be kept: it is too large, or an option is mutable.

    A full cache is emptied. That leaves a hit free of bookkeeping, which a short fit would feel.
    """
    global _samples_kept
    plan = new_plan(model, threads, *usual, **others)
    samples = (model.length + _LEAST_SAMPLES) * plan.threads
    if samples > MOST_SAMPLES:
        raise TypeError("the plan is too large to keep")
    with _lock:
        if _samples_kept + samples > MOST_SAMPLES:
            kept_plan.cache_clear()
            _samples_kept = 0
        _samples_kept += samples
    return plan
