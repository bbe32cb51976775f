"""The default method: every call into the native solver."""

import importlib
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..models import Model
from ..models.base import Fields
from .options import Options

if TYPE_CHECKING:
    from .. import _native

SHORTEST_ENVELOPE, SHORTEST_FLOOR = 16, 64  # as in lib/tones/tone_heuristics.hpp


@cache
def native() -> Any:
    """Loaded on first use, so that `ampctls doctor` can start where the extension is broken."""
    try:
        return importlib.import_module("ampctls_gr._native")
    except ImportError as error:
        raise ImportError(
            f"the native solver of ampctls_gr did not load ({error}); ampctls doctor names the fix"
        ) from error


def phase_of(phase: np.ndarray, rows: Any) -> np.ndarray:
    """That of these rows, where each row has its own."""
    return phase[rows] if phase.ndim == 3 else phase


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
    settings = _settings(model, options, rows.shape[1], covariance_of or rows.shape[2])
    return native().solve(
        problem_of(model), rows, phase, **settings, threads=threads, covariance_of=covariance_of
    )


def _settings(model: Model, options: Options, length: int, snapshots: int) -> dict[str, Any]:
    return {
        "count": options.most_components(model, length, snapshots),
        "width": options.width,
        "choose_count": options.count is None,
        "false_alarm": options.false_alarm,
        "noise_power": options.noise_power,
        "dynamic_range": 10 ** (options.dynamic_range_db / 10),
        "follow_floor": options.noise == "auto" and not model.has_white_noise,
        "steady": options.steady,
    }


def tone_solver(model: Model, options: Options) -> "_native.ToneSolver | None":
    """For evenly sampled tones: a solver that keeps its plans, and gives the finished fields."""
    if model.tone_axis is None or options.method != "fast" or options.missing is not None:
        return None
    if model.starts or (model.has_band and model.length < SHORTEST_ENVELOPE):
        return None
    centre, rate = model.tone_axis
    settings = _settings(model, options, model.length, 1)
    return native().ToneSolver(problem_of(model), **settings, centre=centre, rate=rate)
