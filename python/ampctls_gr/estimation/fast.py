"""The default method: a call into the native solver."""

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from ..models import Model
from ..models.base import Fields
from .options import Options

if TYPE_CHECKING:
    from .. import _native


def native() -> Any:
    """Loaded on first use, so that `ampctls doctor` can start where the extension is broken."""
    try:
        return importlib.import_module("ampctls_gr._native")
    except ImportError as error:
        raise ImportError(
            f"the native solver of ampctls_gr did not load ({error}); ampctls doctor names the fix"
        ) from error


def problem_of(model: Model) -> "_native.Problem":
    domain = model.domain
    return native().Problem(
        domain.shape,
        domain.low,
        domain.high,
        domain.periodic,
        model.real,
        model.fit_dc,
        model.time_span,
        model.has_band,
        model.starts,
    )


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """Positions, amplitudes and powers for rows (N, M, L), as the binding names them."""
    length, snapshots = rows.shape[1], covariance_of or rows.shape[2]
    return native().solve(
        problem_of(model),
        rows,
        phase,
        count=options.most_components(model, length, snapshots),
        width=options.width,
        choose_count=options.count is None,
        false_alarm=options.false_alarm,
        noise_power=options.noise_power,
        dynamic_range=10 ** (options.dynamic_range_db / 10),
        follow_floor=options.noise == "auto" and not model.has_white_noise,
        steady=options.steady,
        threads=threads,
        covariance_of=covariance_of,
    )
