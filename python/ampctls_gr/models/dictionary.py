"""A user's own family of atoms."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from .base import Domain, Fields, Model


class Dictionary(Model):
    """Any smooth atoms with one or two real parameters, for `method="paper"`.

    Each keyword names a parameter and lists its grid points. `atoms` takes those keywords, each
    an array of K values, and returns (M, K). `derivatives` takes the same and returns one such
    array for each parameter, in the keywords' order.
    """

    has_own_atoms = True

    def __init__(
        self,
        atoms: Callable[..., np.ndarray],
        derivatives: Callable[..., Sequence[np.ndarray]],
        **grid: ArrayLike,
    ) -> None:
        if len(grid) not in (1, 2):
            raise ValueError(
                f"a Dictionary needs a grid for one or two parameters, not {len(grid)}"
            )
        self.axes = tuple(checks.real_array(name, axis, fewest=1) for name, axis in grid.items())
        self.units = dict.fromkeys(grid, "")
        self._atoms, self._derivatives = atoms, derivatives
        probe = np.tile([axis[0] for axis in self.axes], (3, 1))
        shape = self.evaluate(probe).shape
        if shape[1:] != (3,):
            raise ValueError(f"atoms must return (M, K) for K = 3 values, not {shape}")
        if self.differentiate(probe).shape != (len(grid), *shape):
            raise ValueError(f"derivatives must return {len(grid)} arrays shaped as the atoms")
        self.phase = np.zeros((shape[0], len(grid)))  # only its shape has a meaning
        self.domain = Domain((-np.inf, -np.inf), (np.inf, np.inf))

    def evaluate(self, position: np.ndarray) -> np.ndarray:
        return np.asarray(self._atoms(**dict(zip(self.units, position.T))), complex)

    def differentiate(self, position: np.ndarray) -> np.ndarray:
        slopes = np.asarray(self._derivatives(**dict(zip(self.units, position.T))), complex)
        return slopes[None] if slopes.ndim == 2 else slopes

    def atoms(self, **values: ArrayLike) -> np.ndarray:
        return self.evaluate(self.positions_of(**values))

    def locate(self, **values: np.ndarray) -> np.ndarray:
        return np.column_stack([values[name] for name in self.units])

    def report(self, position: np.ndarray, covariance: np.ndarray) -> Fields:
        fields = {}
        for axis, name in enumerate(self.units):
            fields[name] = position[..., axis]
            fields[f"{name}_std"] = np.sqrt(covariance[..., 2 * axis])
        return fields

    def arguments(self) -> dict[str, Any]:
        raise TypeError("a Dictionary holds functions, so it cannot be stored or displayed")

    def __repr__(self) -> str:
        return f"Dictionary({', '.join(self.units)})"
