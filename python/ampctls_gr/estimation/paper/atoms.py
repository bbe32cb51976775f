"""A grid, and the atoms on and off it. Positions are (N, K, d)."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...models import Dictionary, Domain

_MOST_ENTRIES = 1 << 25  # of a dictionary held in memory


def _check_size(entries: float) -> None:
    if entries > _MOST_ENTRIES:
        raise ValueError(
            f"the paper's dictionary needs {entries:.0f} entries and the limit is {_MOST_ENTRIES}: "
            'lower grid_size or use method="fast"'
        )


class Atoms(ABC):
    def __init__(self, axes: list[np.ndarray]) -> None:
        _check_size(math.prod(map(len, axes)))
        self.grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))

    @abstractmethod
    def at(self, position: np.ndarray) -> np.ndarray:
        """Φ, (N, M, K)."""

    @abstractmethod
    def slopes(self, position: np.ndarray) -> np.ndarray:
        """∂Φ/∂g, (N, M, K, d)."""

    @abstractmethod
    def correlations(self, residual: np.ndarray) -> np.ndarray:
        """Their magnitudes at every grid point, (N, grid)."""


class PhaseAtoms(Atoms):
    """exp(j2π T g): the tones of Section III and the radar echoes of Section IV."""

    def __init__(self, phase: np.ndarray, domain: Domain, sizes: np.ndarray | None) -> None:
        """`phase` is (M, d) or (N, M, d). Without `sizes`, grid points are one bin apart."""
        self._phase = phase if phase.ndim == 3 else phase[None]
        axes = []
        for axis in range(phase.shape[-1]):
            low, width = domain.low[axis], domain.high[axis] - domain.low[axis]
            # The radar's second column is m, stretched a little by each hop.
            bins = np.ptp(self._phase[..., axis], axis=1).min() + 1
            stretched = axis == 1 and domain.periodic
            bins = phase.shape[-2] if stretched else bins
            size = max(round(bins * width), 1) if sizes is None else int(sizes[axis])
            _check_size(size * phase.shape[-2])
            axes.append((np.ceil(low * size / width - 1e-9) + np.arange(size)) * width / size)
        super().__init__(axes)
        self._axes = axes
        self._inside = domain.shape == "box" or np.hypot(*self.grid.T) <= domain.high[0]

    def at(self, position: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * (self._phase @ position.swapaxes(1, 2)))

    def slopes(self, position: np.ndarray) -> np.ndarray:
        return 2j * np.pi * self._phase[:, :, None] * self.at(position)[..., None]

    def correlations(self, residual: np.ndarray) -> np.ndarray:
        first, *second = (
            np.exp(-2j * np.pi * self._phase[..., n, None] * axis)
            for n, axis in enumerate(self._axes)
        )
        weighted = residual[..., None] * (second[0] if second else 1)
        return np.abs(first.swapaxes(1, 2) @ weighted).reshape(len(residual), -1) * self._inside


class OwnAtoms(Atoms):
    def __init__(self, dictionary: Dictionary, kept: np.ndarray | None) -> None:
        super().__init__(list(dictionary.axes))
        _check_size(len(self.grid) * dictionary.length)
        self._dictionary = dictionary
        self._kept = slice(None) if kept is None else kept
        on_grid = self.at(self.grid[None])[0]
        self._unit_atoms = on_grid / np.maximum(np.linalg.norm(on_grid, axis=0), 1e-300)

    def at(self, position: np.ndarray) -> np.ndarray:
        rows, count, axes = position.shape
        columns = self._dictionary.evaluate(position.reshape(-1, axes))[self._kept]
        return columns.reshape(-1, rows, count).swapaxes(0, 1)

    def slopes(self, position: np.ndarray) -> np.ndarray:
        rows, count, axes = position.shape
        columns = self._dictionary.differentiate(position.reshape(-1, axes))[:, self._kept]
        return columns.reshape(axes, -1, rows, count).transpose(2, 1, 3, 0)

    def correlations(self, residual: np.ndarray) -> np.ndarray:
        return np.abs(residual @ self._unit_atoms.conj())
