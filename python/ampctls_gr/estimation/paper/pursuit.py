"""The iterative joint estimator (Section II-C) and Algorithm 2 (Section II-E)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import interruption
from .atoms import Atoms
from .ctls import ctls, least_squares

_SCARCELY = 1e-7  # a relative change of the residual's norm


@dataclass(frozen=True)
class Constants:
    """The defaults are those of Section V-A."""

    grid_sigma: float | np.ndarray = 0.005
    noise_sigma: float = 1.0
    iterations: int = 14


class State(NamedTuple):
    position: np.ndarray  # (N, K, d)
    amplitude: np.ndarray  # (N, K)
    residual: np.ndarray  # (N, M)
    settled: np.ndarray  # (N,): the iterative joint estimation (IJE) has stopped of its own accord

    @property
    def norm(self) -> np.ndarray:
        return np.linalg.norm(self.residual, axis=1)


def project(y: np.ndarray, atoms: Atoms, position: np.ndarray) -> State:
    columns = atoms.at(position)
    amplitude = least_squares(columns, y)
    residual = y - (columns @ amplitude[..., None])[..., 0]
    return State(position, amplitude, residual, np.zeros(len(y), bool))


def ije(y: np.ndarray, atoms: Atoms, start: np.ndarray, constants: Constants) -> list[State]:
    """The state at the start and after each loop."""
    states = [project(y, atoms, start)]
    while len(states) <= constants.iterations and not states[-1].settled.all():
        interruption.check()
        last = states[-1]
        moving = ~last.settled
        slopes = atoms.slopes(last.position)[moving] * constants.grid_sigma
        mismatch = ctls(y[moving], atoms.at(last.position)[moving], slopes, constants.noise_sigma)
        position = last.position.copy()
        position[moving] += mismatch.real * constants.grid_sigma  # Section III-B
        state = project(y, atoms, position)
        settled = np.abs(last.norm - state.norm) <= _SCARCELY * last.norm
        states.append(state._replace(settled=settled))
    return states


def amp_ctls(y: np.ndarray, atoms: Atoms, constants: Constants) -> Iterator[list[State]]:
    """Yields IJE's states for one atom, then two, and so on; the caller applies step 7.

    With no IJE loops, this is orthogonal matching pursuit.
    """
    rows = np.arange(len(y))[:, None]
    support: np.ndarray = np.zeros((len(y), 0), int)
    position, residual = atoms.grid[support], y
    while True:
        correlations = atoms.correlations(residual)
        correlations[rows, support] = -1  # these points have moved, and are in the fit
        best = correlations.argmax(axis=1)[:, None]
        support = np.hstack([support, best])
        states = ije(y, atoms, np.concatenate([position, atoms.grid[best]], axis=1), constants)
        position, residual = states[-1].position, states[-1].residual
        yield states
