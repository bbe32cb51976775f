"""The calls into the native fits of plane waves."""

from typing import Any

import numpy as np

from ...models import Model
from ...models.base import Fields
from ..fast import native
from ..options import Options

# Sources beyond the count are fitted too, since they would pull the others away.
_LEAST_ROOM = 8


def room_for(options: Options) -> int:
    return max(options.width, _LEAST_ROOM)


def _field(model: Model) -> Any:
    domain = model.domain
    return native().Field(domain.shape, domain.low[0], domain.high[0], domain.periodic)


def _settings(options: Options, fewest: int) -> Any:
    dynamic_range, error = (
        10 ** (options.dynamic_range_db / 10),
        np.radians(options.channel_error or 0),
    )
    fewest = options.count or fewest
    return native().WaveOptions(
        fewest, room_for(options), options.false_alarm, dynamic_range, error
    )


def fit_vectors(
    model: Model,
    options: Options,
    vectors: np.ndarray,
    variances: np.ndarray,
    rank: np.ndarray,
    phase: np.ndarray,
    threads: int,
    is_signal: bool = True,
) -> Fields:
    """The first `rank` of the unit `vectors` (N, M, R) are used. Their entries have `variances`.

    Unless the first `is_signal` for sure, it has to prove that by being a plane wave.
    """
    room, settings = room_for(options), _settings(options, int(is_signal))
    vectors, variances = vectors[..., :room], variances[:, :room]
    return native().fit_waves(_field(model), vectors, variances, rank, phase, settings, threads)


def fit_faint(model: Model, options: Options, covariance: np.ndarray, phase: np.ndarray) -> Fields:
    """Sources in a diffuse background, from one covariance. Their power is `faint_power`."""
    powers = np.diag(covariance).real
    coherence = covariance / np.sqrt(np.outer(powers, powers))
    fits = native().fit_faint_waves(_field(model), coherence, phase, _settings(options, 0))
    fits["faint_power"] *= powers.mean()
    noise = powers * max(1 - np.nansum(fits["faint_power"]) / powers.mean(), 1e-3)
    return fits | {
        "count": np.isfinite(fits["faint_power"]).sum(),
        "noise": noise,
        "noise_power": noise.mean(),
    }
