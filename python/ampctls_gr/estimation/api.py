"""`estimate` and its forms for batches and covariance matrices."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from ..models import AntennaArray, Emitters, Model
from ..models.stepped_frequency import checked_codes
from . import fast
from .options import Options
from .results import Estimate, EstimateBatch
from .solver import gate_count, solve


def estimate(
    y: ArrayLike,
    model: Model,
    count: int | None = None,
    max_count: int = 8,
    false_alarm: float = 1e-3,
    noise_power: float | None = None,
    method: str = "fast",
    **options: Any,
) -> Estimate:
    """The components in `y`: (M,) samples, or (M, L) for L looks at the same sources.

    count: how many to find. None chooses up to `max_count`, so that noise alone gives a component
        in a share `false_alarm` of snapshots.
    noise_power: of one sample. None measures it from the residual.
    dynamic_range_db: with `count=None`, how far below the strongest a component may lie (60).
    noise: for tones, "auto" follows the noise floor and leaves impulses out; "white" assumes one
        level, as a given `noise_power` does.
    steady: for tones, True fits no drift, decay or keying.
    channel_error: an array's RMS phase error per channel in degrees, with a gain error of like
        size. It enters the count and the standard errors.
    band, ignore_dc: for an array whose looks are samples in time, only what lies in (low, high)
        Hz, given `sample_rate` and `center_freq`; and without each receiver's DC spike.
    missing: indices or a mask of samples to leave out. A masked array works too.
    method: "fast", or "paper" for the algorithm as published. That takes `grid_size`,
        `grid_sigma`, `noise_sigma`, `iterations`, `stop_residual`, `stop_ratio` and `history`.
    """
    if type(y) is np.ndarray and isinstance(model, Model) and model.tone_axis and not model.real:
        try:
            tones = _tone_solver(
                model, count, max_count, false_alarm, noise_power, method, **options
            )
        except TypeError:  # an option that cannot be hashed, or is unknown
            tones = None
        if tones and (fields := tones.single(y)):
            return Estimate(fields, model.units)
    y = np.asanyarray(y)
    _check_shape("y", y.shape, model, leading=())
    rows = y[None]
    found = estimate_batch(
        rows, model, count, max_count, false_alarm, noise_power, method, **options
    )[0]
    if not found.valid:
        if np.ma.is_masked(y) and np.isfinite(np.ma.compressed(y)).all():
            raise ValueError("y has too few samples that are not masked")
        raise ValueError("y holds NaN or Inf; name samples that are absent in missing=")
    return found


@lru_cache(maxsize=8, typed=True)
def _tone_solver(model: Model, *usual: Any, **others: Any) -> Any:
    """Checks a model and its options once."""
    names = "count", "max_count", "false_alarm", "noise_power", "method"
    return fast.tone_solver(model, Options.of(**dict(zip(names, usual)), **others))


def estimate_batch(
    rows: ArrayLike,
    model: Model,
    count: int | None = None,
    max_count: int = 8,
    false_alarm: float = 1e-3,
    noise_power: float | None = None,
    method: str = "fast",
    threads: int = 1,
    codes: ArrayLike | None = None,
    **options: Any,
) -> EstimateBatch:
    """`estimate` for each of `rows`, (N, M) or (N, M, L). The results do not depend on `threads`.

    A row with NaN or Inf gives count 0 and `valid` False. For a radar whose code changes, `codes`
    is (N, M), one for each row.
    """
    settings = Options.of(
        count=count,
        max_count=max_count,
        false_alarm=false_alarm,
        noise_power=noise_power,
        method=method,
        **options,
    )
    threads = checks.whole("threads", threads, 1, 1024)
    rows = np.asanyarray(rows)
    _check_shape("rows", rows.shape, model, leading=("N",))
    samples, phase = _as_complex(np.ma.getdata(rows), model), _phase_of(model, codes, len(rows))
    if np.ma.is_masked(rows):
        return _solve_masked(model, settings, samples, np.ma.getmaskarray(rows), phase)
    return solve(model, settings, samples, phase, threads)


def estimate_covariance(
    covariance: ArrayLike, model: Model, snapshots: int, **options: Any
) -> Estimate:
    """`estimate` from Y Yᴴ / L, the (M, M) covariance of L = `snapshots` snapshots.

    Phases are lost in a covariance, so `amplitude` holds the RMS magnitudes.
    """
    matrix = np.asarray(covariance)
    check_model(model)
    if matrix.shape != (model.length,) * 2:
        raise ValueError(f"covariance must be {model.length} × {model.length}, not {matrix.shape}")
    if gate_count(model) > 1:
        raise ValueError("a radar with several gates cannot be estimated from a covariance")
    snapshots = checks.whole("snapshots", snapshots, 1, 2**31 - 1)
    matrix = _as_complex(matrix, model)
    if not np.isfinite(matrix).all():
        raise ValueError("covariance holds NaN or Inf")
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.conj().T).max() > 1e-4 * size:
        raise ValueError("covariance must be Hermitian")
    if np.linalg.eigvalsh(matrix)[0] < -1e-4 * size * len(matrix):
        raise ValueError("covariance must be positive semidefinite")
    return solve(model, Options.of(**options), matrix[None], model.phase, 1, snapshots)[0]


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


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise TypeError(
            "model must be a Harmonic, LinearArray, PlanarArray or SteppedFrequency, "
            f"not {type(model).__name__}"
        )


def _check_shape(name: str, shape: tuple[int, ...], model: Model, leading: tuple[str, ...]) -> None:
    check_model(model)
    own = shape[len(leading) :]
    if len(own) not in (1, 2) or own[0] != model.length or 0 in own:
        start = ", ".join([*leading, str(model.length)])
        raise ValueError(f"{name} must have shape ({start}) or ({start}, L), not {shape}")
    if np.prod(own) > checks.MAX_LENGTH:
        raise ValueError(f"{name} may hold {checks.MAX_LENGTH} values per snapshot, not {own}")


def _as_complex(values: np.ndarray, model: Model) -> np.ndarray:
    if values.dtype.kind not in "iufc":
        raise ValueError(f"samples must be real or complex numbers, not {values.dtype}")
    if model.real and values.dtype.kind == "c" and np.nan_to_num(values.imag).any():
        raise ValueError("the model has real=True but the samples are complex")
    single = values.dtype.itemsize <= (8 if values.dtype.kind == "c" else 2)
    single = single or (values.dtype.kind == "f" and values.dtype.itemsize == 4)
    return np.ascontiguousarray(values, np.complex64 if single else np.complex128)


def _phase_of(model: Model, codes: ArrayLike | None, rows: int) -> np.ndarray:
    if codes is None:
        return model.phase
    if model.hop_code is None:
        raise ValueError("codes needs a SteppedFrequency model")
    codes = np.asarray(codes)
    if codes.shape != (rows, model.length):
        raise ValueError(f"codes must have shape ({rows}, {model.length}), not {codes.shape}")
    return model.phase_for(checked_codes("codes", codes))


def _solve_masked(
    model: Model, options: Options, rows: np.ndarray, masked: np.ndarray, phase: np.ndarray
) -> EstimateBatch:
    """Solves together the rows that lack the same samples."""
    absent = np.asarray(masked.reshape(*masked.shape[:2], -1).any(axis=2))
    kept = options.kept_samples(model.length)
    if kept is not None:
        absent[:, np.delete(np.arange(model.length), kept)] = True
    result = solve(model, options, np.full_like(rows, np.nan), phase)
    snapshots = 1 if gate_count(model) > 1 else rows[0, 0].size
    patterns, groups = np.unique(absent, axis=0, return_inverse=True)
    for group, pattern in enumerate(patterns):
        try:
            options.most_components(model, int((~pattern).sum()), snapshots)
        except ValueError:
            continue  # too few samples are left: these rows stay invalid
        members = groups.ravel() == group
        own_phase = phase[members] if phase.ndim == 3 else phase
        part = solve(model, replace(options, missing=pattern), rows[members], own_phase)
        for name, values in part.fields.items():
            result.fields[name][members] = values
    return result
