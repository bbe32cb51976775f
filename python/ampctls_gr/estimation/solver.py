"""From checked samples to a result in physical units, by either method."""

from typing import cast

import numpy as np

from ..models import Model, SteppedFrequency
from ..models.base import Fields
from . import fast, gates, whole_band
from .arrays import emitters
from .arrays import solver as arrays
from .options import Options
from .paper import method as paper
from .results import EstimateBatch

_SOLVERS = {"doa": arrays.solve, "emitters": emitters.solve}
_IN_SPECTRUM = "frequency", "frequency_std", "bandwidth", "power"


def gate_count(model: Model) -> int:
    return model.gate_count


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int = 1,
    covariance_of: int | None = None,
) -> EstimateBatch:
    """`rows` is complex, (N, M) or (N, M, L); `phase` is (M, d) or (N, M, d)."""
    if rows.ndim == 2 and (tones := fast.tone_solver(model, options)):
        return EstimateBatch(tones.batch(np.ascontiguousarray(rows), threads), model.shown_units)
    options.check_for(model)
    one_amplitude = rows.ndim == 2 or covariance_of is not None or model.gate_count > 1
    rows = rows[..., None] if rows.ndim == 2 else rows
    kept = options.kept_samples(model.length)
    if kept is not None:
        rows, phase = rows[:, kept], phase[..., kept, :]
        rows = rows[:, :, kept] if covariance_of else rows
    if model.gate_count > 1:
        fits = _fit_gates(cast(SteppedFrequency, model), options, rows, phase, threads)
        snapshots = 1
    else:
        fits = _fit(model, options, rows, phase, threads, covariance_of)
        snapshots = covariance_of or rows.shape[2]
    in_spectrum = {name: fits[name] for name in _IN_SPECTRUM if name in fits}
    most = options.width
    if not in_spectrum:
        most = options.most_components(model, rows.shape[1], snapshots)

    amplitude = fits["amplitude"]
    origin = model.origin_turns(fits["position"])
    if origin is not None and covariance_of is None:
        amplitude = amplitude * np.exp(-2j * np.pi * np.nan_to_num(origin))[..., None]
    with np.errstate(divide="ignore"):
        snr_db = 10 * np.log10(fits["snr"])
    fields = {
        "count": fits["count"],
        **in_spectrum,
        **model.report(fits["position"], fits["covariance"]),
        "amplitude": amplitude[..., 0] if one_amplitude or in_spectrum else amplitude,
        "magnitude": fits["magnitude"],
        "snr_db": snr_db,
        "noise_power": fits["noise_power"],
        "residual_power": fits["residual_power"],
        "converged": fits["converged"],
        "valid": fits["valid"],
        "max_count_reached": (fits["count"] >= most) & (options.count is None),
        "misfit": fits["misfit"],
    }
    if "envelope" in fits:
        fields |= model.report_envelope(fits["envelope"])
    if "dead" in fits:
        channels = np.arange(model.length) if kept is None else kept
        dead = channels[np.argmax(fits["dead"], axis=1)]
        fields["dead_channel"] = np.where(fits["dead"].any(axis=1), dead, -1)
    history = fits.get("history")
    return EstimateBatch(fields, model.shown_units, None if history is None else list(history))


def _fit(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None = None,
) -> Fields:
    if options.method == "paper":
        fits = paper.solve_rows(model, options, rows, phase)
        # The published method fits no envelope, and does not test its residual.
        envelope = np.repeat(0 * fits["magnitude"][..., None], 4, axis=-1)
        return fits | {"envelope": envelope, "misfit": np.zeros(len(rows), bool)}
    if model.has_own_atoms:
        raise ValueError('a Dictionary needs method="paper"')
    usual = whole_band.solve if whole_band.is_needed(model, options, rows) else fast.solve
    method = _SOLVERS.get(model.mode, usual)
    return method(model, options, np.ascontiguousarray(rows), phase, threads, covariance_of)


def _fit_gates(
    model: SteppedFrequency, options: Options, rows: np.ndarray, phase: np.ndarray, threads: int
) -> Fields:
    _, pulses, count = rows.shape
    if count != gate_count(model):
        raise ValueError(f"a burst needs one column for each of {gate_count(model)} gates")
    fits = _fit(
        model,
        gates.options_for_one_gate(options, count),
        rows.transpose(0, 2, 1).reshape(-1, pulses, 1),
        phase.repeat(count, axis=0) if phase.ndim == 3 else phase,
        threads,
    )
    return gates.join(model, fits, rows, phase)
