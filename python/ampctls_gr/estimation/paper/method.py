"""`method="paper"`: settings, stopping rules and results for Algorithm 2."""

from typing import Any, NamedTuple, cast

import numpy as np

from ...foundation import checks
from ...models import Dictionary, Model
from ...models.base import Fields
from ...models.fields import ENVELOPE_COLUMNS
from ..options import Options
from .atoms import Atoms, OwnAtoms, PhaseAtoms
from .ctls import adjoint, solve
from .pursuit import Constants, State, amp_ctls

_CHUNK_ENTRIES = 1 << 21


class Iteration(NamedTuple):
    """One entry of a result's `history`. Loop 0 is the fit just after an atom was added."""

    atoms: int
    loop: int
    values: Fields  # the model's quantities, in the order in which the atoms were added
    residual_norm: float


def constants_for(model: Model, options: Options) -> Constants:
    """Section V's, where the options are silent."""
    usual = Constants(grid_sigma=model.paper_grid_sigma, iterations=model.paper_iterations)
    sigma = _each_axis("grid_sigma", options.grid_sigma, model, checks.positive)
    return Constants(
        usual.grid_sigma if sigma is None else sigma,
        options.noise_sigma or usual.noise_sigma,
        usual.iterations if options.iterations is None else options.iterations,
    )


def _each_axis(name: str, value: Any, model: Model, check: Any) -> np.ndarray | None:
    if value is None:
        return None
    axes, values = model.phase.shape[1], np.ravel(value).tolist()
    if len(values) not in (1, axes):
        raise ValueError(f"{name} must be one number, or one for each of {axes} parameters")
    return np.resize([check(name, entry) for entry in values], axes)


def _atoms_for(model: Model, options: Options, phase: np.ndarray) -> Atoms:
    if model.has_own_atoms:
        if options.grid_size is not None:
            raise ValueError("grid_size has no meaning for a Dictionary, which has its own grid")
        return OwnAtoms(cast(Dictionary, model), options.kept_samples(model.length))
    sizes = _each_axis("grid_size", options.grid_size, model, lambda n, v: checks.whole(n, v, 1))
    return PhaseAtoms(phase, model.domain, sizes)


def solve_batch(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`. The published method fits no envelope, and does not test its residual."""
    fits = solve_rows(model, options, rows, phase)
    envelope = np.repeat(0 * fits["magnitude"][..., None], ENVELOPE_COLUMNS, axis=-1)
    return fits | {"envelope": envelope, "misfit": np.zeros(len(rows), bool)}


def solve_rows(model: Model, options: Options, rows: np.ndarray, phase: np.ndarray) -> Fields:
    """The same arrays as the native solver's."""
    if rows.shape[2] > 1 or model.fit_dc or model.domain.shape == "ring":
        raise ValueError(
            'method="paper" takes one complex snapshot; it has no form for several looks, '
            "real=True, ignore_dc or a fixed elevation"
        )
    total, length, width = len(rows), rows.shape[1], options.width
    axes, valid = phase.shape[-1], np.isfinite(rows).all(axis=(1, 2))
    fits = {
        "count": np.zeros(total, np.int64),
        "position": np.full((total, width, axes), np.nan),
        "covariance": np.full((total, width, 2 * axes - 1), np.nan),
        "amplitude": np.full((total, width, 1), complex(np.nan, np.nan)),
        "residual_power": np.full(total, np.nan),
        "converged": valid.copy(),
        "valid": valid,
    }
    if options.history:
        fits["history"] = np.empty(total, object)
    atoms = _atoms_for(model, options, model.phase if phase.ndim == 3 else phase)
    chunk = max(1, _CHUNK_ENTRIES // max(len(atoms.grid), 4 * length * width))
    for first in range(0, total, chunk):
        part = first + np.flatnonzero(valid[first : first + chunk])
        if len(part):
            atoms = _atoms_for(model, options, phase[part]) if phase.ndim == 3 else atoms
            with np.errstate(all="ignore"):  # Newton's method may diverge
                _pursue(model, options, rows[part, :, 0].astype(complex), atoms, fits, part)

    freedom = length - fits["count"] * (1 + axes / 2)
    noise = fits["residual_power"] * length / freedom
    fits["noise_power"] = np.where(valid, options.noise_power or noise, np.nan)
    fits["magnitude"] = np.abs(fits["amplitude"][..., 0])
    with np.errstate(all="ignore"):
        fits["covariance"] *= fits["noise_power"][:, None, None]
        fits["snr"] = fits["magnitude"] ** 2 / fits["noise_power"][:, None]
    return fits


def _pursue(
    model: Model, options: Options, y: np.ndarray, atoms: Atoms, fits: Fields, part: np.ndarray
) -> None:
    length, most = y.shape[1], options.most_components(model, y.shape[1], 1)
    norm = np.linalg.norm(y, axis=1)
    fits["residual_power"][part] = norm**2 / length
    enough = np.full(len(y), options.stop_residual or 0.0)
    if options.count is None and options.stop_residual is None:
        enough = norm * 10 ** (-options.dynamic_range_db / 20)
    going = norm > enough
    for row in part if options.history else ():
        fits["history"][row] = []
    stages = amp_ctls(y, atoms, constants_for(model, options))
    for count in range(1, most + 1):
        if not going.any():
            return
        states = next(stages)
        state = states[-1]
        going &= state.norm <= _largest_norm(options, norm, count, length, len(atoms.grid))
        _record(model, atoms, state, fits, part, going)
        for n in np.flatnonzero(going) if options.history else ():
            fits["history"][part[n]] += _iterations(model, states, int(n))
        norm = state.norm
        going &= norm > enough


def _largest_norm(
    options: Options, before: np.ndarray, count: int, length: int, points: int
) -> np.ndarray | float:
    """An atom that leaves more of the residual than this is dropped, and ends the pursuit.

    Step 7 prints this test the other way round; Section V-C says what is meant. The paper gives no
    threshold, so by default it is about what noise alone reaches at the rate `false_alarm`.
    """
    if options.stop_ratio is not None:
        return options.stop_ratio * before
    if options.count is not None or options.stop_residual is not None:
        return np.inf
    level = np.log(4 * points / options.false_alarm)
    if options.noise_power is not None:
        return np.sqrt(before**2 - level * options.noise_power)
    return before * np.exp(-level / (2 * max(length - 1.5 * count, 1)))


def _record(
    model: Model, atoms: Atoms, state: State, fits: Fields, part: np.ndarray, going: np.ndarray
) -> None:
    count, rows = state.amplitude.shape[1], part[going]
    position = state.position.copy()
    if model.domain.periodic:
        position[..., 0] -= np.floor(position[..., 0] - model.domain.low[0])
    order = np.argsort(-np.abs(state.amplitude), axis=1)[..., None]
    found = {
        "position": position,
        "amplitude": state.amplitude[..., None],
        "covariance": _covariance(atoms, state),
    }
    for name, values in found.items():
        fits[name][rows, :count] = np.take_along_axis(values, order, axis=1)[going]
    fits["count"][rows] = count
    fits["residual_power"][rows] = state.norm[going] ** 2 / state.residual.shape[1]
    fits["converged"][rows] = state.settled[going]


def _covariance(atoms: Atoms, state: State) -> np.ndarray:
    """The Cramér-Rao bound at the estimate, for a noise power of 1."""
    rows, count, axes = state.position.shape
    columns = atoms.at(state.position)
    slopes = atoms.slopes(state.position) * state.amplitude[:, None, :, None]
    slopes = slopes.reshape(rows, -1, count * axes)
    slopes = slopes - columns @ solve(adjoint(columns) @ columns, adjoint(columns) @ slopes)
    fisher = 2 * (adjoint(slopes) @ slopes).real
    inverse = solve(fisher, np.broadcast_to(np.eye(count * axes), fisher.shape))
    own = np.einsum("nkukv->nkuv", inverse.reshape(rows, count, axes, count, axes))
    first, second = np.triu_indices(axes)
    return np.where(first == second, np.abs(own[..., first, second]), own[..., first, second])


def _iterations(model: Model, states: list[State], row: int) -> list[Iteration]:
    steps = []
    for loop, state in enumerate(states):
        position = state.position[row]
        reported = model.report(position, np.zeros((len(position), 3)))
        values = {name: v for name, v in reported.items() if not name.endswith("_std")}
        steps.append(Iteration(len(position), loop, values, float(state.norm[row])))
        if state.settled[row]:
            break
    return steps
