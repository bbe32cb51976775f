"""The default method: a call into the native solver."""

import numpy as np

from ..models import Model
from ..models.base import Fields
from .options import Options

try:
    from .. import _native
except ImportError as error:
    raise ImportError(
        f"the native solver of ampctls_gr did not load ({error}). Build it for this Python with "
        "scripts/setup or pip install ."
    ) from error


def problem_of(model: Model) -> "_native.Problem":
    domain = model.domain
    return _native.Problem(
        domain.shape, domain.low, domain.high, domain.periodic, model.real, model.fit_dc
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
    return _native.solve(
        problem_of(model),
        rows,
        phase,
        count=options.most_components(model, length, snapshots),
        width=options.width,
        choose_count=options.count is None,
        false_alarm=options.false_alarm,
        noise_power=options.noise_power,
        dynamic_range=10 ** (options.dynamic_range_db / 10),
        threads=threads,
        covariance_of=covariance_of,
    )
