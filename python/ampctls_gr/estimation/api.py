"""`estimate` and its forms for batches and covariance matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from ..foundation.docstrings import ending_with
from ..models import AntennaArray, Emitters, Model
from .inputs import as_covariance, check_model
from .options import TABLE, Options
from .plan import Plan
from .plan_cache import kept_plan, new_plan
from .results import Estimate, EstimateBatch

__all__ = ["check_model", "estimate", "estimate_batch", "estimate_covariance", "find_emitters"]


@ending_with({name: option.meaning for name, option in TABLE.items()})
def estimate(
    y: ArrayLike,
    model: Model,
    count: int | None = Options.count,
    max_count: int = Options.max_count,
    false_alarm: float = Options.false_alarm,
    noise_power: float | None = Options.noise_power,
    method: str = Options.method,
    **options: Any,
) -> Estimate:
    """The components in `y`: (M,) samples, or (M, L) for L looks at the same sources."""
    try:
        plan = kept_plan(model, 1, count, max_count, false_alarm, noise_power, method, **options)
    except TypeError:
        plan = None
    plan = plan or new_plan(model, 1, count, max_count, false_alarm, noise_power, method, **options)
    found = plan.estimate(y)
    if not found.fields["valid"]:
        if np.ma.is_masked(y) and np.isfinite(np.ma.compressed(y)).all():
            raise ValueError("y has too few samples that are not masked")
        raise ValueError("y holds NaN or Inf; name samples that are absent in missing=")
    return found


def estimate_batch(
    rows: ArrayLike,
    model: Model,
    count: int | None = Options.count,
    max_count: int = Options.max_count,
    false_alarm: float = Options.false_alarm,
    noise_power: float | None = Options.noise_power,
    method: str = Options.method,
    threads: int = 1,
    codes: ArrayLike | None = None,
    **options: Any,
) -> EstimateBatch:
    """`estimate` for each of `rows`, (N, M) or (N, M, L). The results do not depend on `threads`.

    A row with NaN or Inf gives count 0 and `valid` False. For a radar whose code changes, `codes`
    is (N, M), one for each row.
    """
    usual = count, max_count, false_alarm, noise_power, method
    try:
        plan = kept_plan(model, threads, *usual, **options)
    except TypeError:
        plan = None
    return (plan or new_plan(model, threads, *usual, **options)).estimate_batch(rows, codes)


def estimate_covariance(
    covariance: ArrayLike, model: Model, snapshots: int, **options: Any
) -> Estimate:
    """`estimate` from Y Yᴴ / L, the (M, M) covariance of L = `snapshots` snapshots.

    Phases are lost in a covariance, so `amplitude` holds the RMS magnitudes.
    """
    plan = Plan(model, Options.of(**options))
    snapshots = checks.whole("snapshots", snapshots, 1, 2**31 - 1)
    return plan.execute(as_covariance(covariance, model)[None], covariance_of=snapshots)[0]


def find_emitters(
    y: ArrayLike,
    array: AntennaArray,
    sample_rate: float,
    center_freq: float = 0.0,
    max_count: int = 32,
    **options: Any,
) -> Estimate:
    """Every signal in (M, L) samples of an array, with its `frequency`, `bandwidth`, `power` and
    direction. This is `estimate` with an `Emitters` model, and takes its options.
    """
    return estimate(y, Emitters(array, sample_rate, center_freq), max_count=max_count, **options)
