"""Checks what a caller gives to be estimated, and brings it into the solvers' form."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from ..models import Model
from ..models.stepped_frequency import checked_codes


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise TypeError(
            "model must be a Model, such as a Harmonic, LinearArray or SteppedFrequency, "
            f"not {type(model).__name__}"
        )


def check_shape(name: str, shape: tuple[int, ...], model: Model, leading: tuple[str, ...]) -> None:
    own = shape[len(leading) :]
    if len(own) not in (1, 2) or own[0] != model.length or 0 in own:
        start = ", ".join([*leading, str(model.length)])
        raise ValueError(f"{name} must have shape ({start}) or ({start}, L), not {shape}")
    if np.prod(own) > checks.MAX_VALUES:
        raise ValueError(f"{name} may hold {checks.MAX_VALUES} values per snapshot, not {own}")


def as_complex(values: np.ndarray, model: Model) -> np.ndarray:
    if values.dtype.kind not in "iufc":
        raise ValueError(f"samples must be real or complex numbers, not {values.dtype}")
    if model.real and values.dtype.kind == "c" and np.nan_to_num(values.imag).any():
        raise ValueError("the model has real=True but the samples are complex")
    single = values.dtype.itemsize <= (8 if values.dtype.kind == "c" else 2)
    single = single or (values.dtype.kind == "f" and values.dtype.itemsize == 4)
    return np.ascontiguousarray(values, np.complex64 if single else np.complex128)


def phase_of(model: Model, codes: ArrayLike | None, rows: int) -> np.ndarray:
    if codes is None:
        return model.phase
    if model.hop_code is None:
        raise ValueError("codes needs a SteppedFrequency model")
    codes = np.asarray(codes)
    if codes.shape != (rows, model.length):
        raise ValueError(f"codes must have shape ({rows}, {model.length}), not {codes.shape}")
    return model.phase_for(checked_codes("codes", codes))


def as_covariance(covariance: ArrayLike, model: Model) -> np.ndarray:
    matrix = np.asarray(covariance)
    if matrix.shape != (model.length,) * 2:
        raise ValueError(f"covariance must be {model.length} × {model.length}, not {matrix.shape}")
    if model.columns > 1:
        raise ValueError("a radar with several gates or antennas takes no covariance")
    matrix = as_complex(matrix, model)
    if not np.isfinite(matrix).all():
        raise ValueError("covariance holds NaN or Inf")
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.conj().T).max() > 1e-4 * size:
        raise ValueError("covariance must be Hermitian")
    if np.linalg.eigvalsh(matrix)[0] < -1e-4 * size * len(matrix):
        raise ValueError("covariance must be positive semidefinite")
    return matrix
