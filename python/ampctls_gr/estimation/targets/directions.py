"""Range, velocity and direction in one fit.

The pursuit finds the occupied cells of range and velocity, with the antennas as its looks. The
array's own search finds the plane waves in each cell, and its error. All are then fitted together.
"""

from dataclasses import replace
from typing import cast

import numpy as np
import scipy.special

from ...models import AntennaArray, Model, SteppedFrequency
from ...models.base import Fields
from ..arrays import waves
from ..fast import phase_of
from ..options import Options
from . import acceleration
from .joint_fit import as_entries, refine

# Waves that are this many times stronger than their cell only cancel each other.
_MOST_CANCELLING = 3
# Where the targets are no points, waves in one cell that are this alike are one body's. So are
# cells that lie within about half of the resolution.
_ALIKE, _ALIKE_CELLS = 0.9, 0.6
# Noise that is this many times louder toward the strongest cell came with that cell.
_SHARED = 1.4


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`, with one amplitude for each target, and the array's fields."""
    array = cast(AntennaArray, cast(SteppedFrequency, model).array)
    if rows.shape[2] != array.length:
        raise ValueError(f"a burst needs one column for each of {array.length} antennas")
    cells = acceleration.solve(
        model, replace(options, count=None, max_count=options.width), rows, phase, threads, None
    )
    if options.count:  # cells of noise make up the number, but only where none is split
        short = np.flatnonzero(cells["count"] < options.count)
        spare = acceleration.solve(
            model, options, rows[short], phase_of(phase, short), threads, None
        )
    fits = {name: values.copy() for name, values in cells.items()}
    fits["amplitude"] = np.full_like(cells["amplitude"][..., :1], complex(np.nan, np.nan))
    shape = *fits["snr"].shape, array.phase.shape[1]
    fits |= array.report(np.full(shape, np.nan), np.full((*shape[:2], 3), np.nan))
    for row in np.flatnonzero(cells["valid"]):
        burst = _Burst(array, options, rows[row], phase_of(phase, row))
        found = burst.targets(_row_of(cells, row))
        if options.count and len(found.get("snr", ())) < options.count:
            found = burst.targets(_row_of(spare, np.searchsorted(short, row)))
        count = fits["count"][row] = min(len(found.get("snr", ())), options.width)
        for name, values in found.items():
            if np.ndim(values):
                fits[name][row, :count], fits[name][row, count:] = values[:count], np.nan
            else:
                fits[name][row] = values
    fits["position"][..., 0] = (
        fits["position"][..., 0] - model.domain.low[0]
    ) % 1 + model.domain.low[0]
    return fits


def _row_of(cells: Fields, row: np.intp) -> Fields:
    """Where there are velocities, the bend becomes a third axis of the positions."""
    own = {name: values[row] for name, values in cells.items()}
    if own["position"].shape[1] > 1:
        own["position"] = np.column_stack([own["position"], own["bend"]])
    return own


class _Burst:
    def __init__(
        self, array: AntennaArray, options: Options, samples: np.ndarray, phase: np.ndarray
    ) -> None:
        self._array, self._options, self._samples = array, options, samples
        self._axes = phase.shape[1]
        self._phase = acceleration.with_bend(phase) if self._axes > 1 else phase

    def targets(self, cells: Fields, may_split: bool = True) -> Fields:
        """Strongest first."""
        if not cells["count"]:
            return {}
        array, axes = self._array, self._phase.shape[1]
        cells = self._beyond_shared_noise(self._one_for_each_body(cells))
        noise = float(max(cells["noise_power"], 1e-14 * np.mean(np.abs(self._samples) ** 2)))
        seen, variances = self._waves_in(cells, noise, may_split)
        cell, wave = np.nonzero(np.isfinite(seen["position"][..., 0]))
        if not len(cell):
            return {}
        first = array.report(seen["position"][cell, wave], seen["covariance"][cell, wave])
        starts = np.column_stack([cells["position"][cell], *(first[name] for name in array.units)])
        fit = refine(self._samples, self._phase, array, starts, self._free(starts))
        fit = fit._replace(amplitude=fit.amplitude[:, 0])
        waves_of = array.atoms(**dict(zip(array.units, fit.places[:, axes:].T)))
        is_alike = np.abs(waves_of.conj().T @ waves_of) > _ALIKE * array.length
        echoes = np.exp(2j * np.pi * self._phase @ fit.places[:, :axes].T)
        has_met = np.abs(echoes.conj().T @ echoes) > _ALIKE * len(echoes)
        is_alike &= has_met | (cell[:, None] == cell)
        is_one_body = cells["misfit"] and np.tril(is_alike, -1).any()
        cancels = np.any(np.abs(fit.amplitude) > _MOST_CANCELLING * cells["magnitude"][cell])
        if may_split and (is_one_body or cancels):
            return self.targets(cells, may_split=False)
        place = array.locate(**dict(zip(array.units, fit.places[:, axes:].T)))
        found = array.report(place, seen["covariance"][cell, wave])
        # The array's error moves a direction as so much more noise would.
        widening = 1 + 2 * seen["error"][cell] ** 2 / array.length / variances[cell]
        for n, name in enumerate(array.units, axes):
            found[f"{name}_std"] = np.minimum(
                np.sqrt(noise * widening * fit.covariance[:, n, n]), 180
            )
        if "bearing" in found:
            found["bearing_std"] = found[f"{next(iter(array.units))}_std"]
        magnitude, louder = (
            np.abs(fit.amplitude),
            cells.get("louder", np.ones(len(variances)))[cell],
        )
        found |= {
            "position": fit.places[:, : self._axes],
            "covariance": noise * louder[:, None] * as_entries(fit.covariance, self._axes),
            "amplitude": fit.amplitude[:, None],
            "magnitude": magnitude,
            "snr": magnitude**2 / noise,
        }
        found = {name: values[np.argsort(-magnitude)] for name, values in found.items()}
        return found | {
            "misfit": cells["misfit"] | seen["misfit"][0],
            "converged": cells["converged"] & fit.converged,
            "residual_power": np.float64(fit.cost) / self._samples.size,
        }

    def _one_for_each_body(self, cells: Fields) -> Fields:
        if not cells["misfit"] or self._options.count:
            return cells
        places = cells["position"][: int(cells["count"])]
        atoms = np.exp(2j * np.pi * self._phase @ places.T)
        is_twin = np.tril(np.abs(atoms.conj().T @ atoms) > _ALIKE_CELLS * len(atoms), -1).any(
            axis=1
        )
        return self._refitted(cells, places[~is_twin]) if is_twin.any() else cells

    def _refitted(self, cells: Fields, places: np.ndarray) -> Fields:
        places = refine(self._samples, self._phase, None, places, self._free(places)).places
        amplitudes = self._fitted(places)[0]
        magnitudes = np.sqrt(np.mean(np.abs(amplitudes) ** 2, axis=1))
        kept = {"position": places, "amplitude": amplitudes, "magnitude": magnitudes}
        return cells | kept | {"count": np.array(len(places))}

    def _free(self, places: np.ndarray) -> np.ndarray | bool:
        return acceleration.free_axes(places) if self._axes > 1 else True

    def _beyond_shared_noise(self, cells: Fields) -> Fields:
        """A reference's noise, or an oscillator's, is the same at all antennas. It is no misfit,
        but a cell must stand out from it, and it is `louder` toward some cells.
        """
        options, count, (pulses, antennas) = self._options, int(cells["count"]), self._samples.shape
        freedom = pulses - 2 * count - antennas + 1
        if options.count or options.noise_power or count == options.width or freedom < antennas:
            return cells
        amplitudes, scatter = self._fitted(cells["position"][:count])
        whitened = amplitudes @ np.linalg.pinv(scatter).T
        gains = pulses * np.sum(amplitudes.conj() * whitened, axis=1).real
        chances = scipy.special.betainc(freedom, antennas, 1 / (1 + gains)) * 10 * pulses**2
        is_kept = (chances < options.false_alarm) | (np.arange(count) == 0)
        places = cells["position"][:count][is_kept]
        amplitudes, scatter = self._fitted(places)
        powers = np.linalg.eigvalsh(scatter)
        is_white = powers[-1] <= powers.mean() * (1 + np.sqrt(antennas / pulses)) ** 2
        # Noise that a strong cell brings along lies toward that cell.
        sizes = np.sum(np.abs(amplitudes) ** 2, axis=1)
        louder = np.sum(amplitudes.conj() * (amplitudes @ scatter.T), axis=1).real / (
            sizes * powers.mean() + 1e-300
        )
        if (is_white and not cells["misfit"]) or not (
            louder[0] > _SHARED and powers[0] > 1e-12 * powers[-1]
        ):
            return cells
        return self._refitted(cells, places) | {"misfit": np.array(False), "louder": louder}

    def _fitted(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's value at each antenna, and the antennas' scatter matrix of what is left."""
        atoms = np.exp(2j * np.pi * self._phase @ places.T)
        amplitudes = np.linalg.lstsq(atoms, self._samples, rcond=None)[0]
        left = self._samples - atoms @ amplitudes
        return amplitudes, left.T @ left.conj()

    def _waves_in(self, cells: Fields, noise: float, may_split: bool) -> tuple[Fields, np.ndarray]:
        """With the variance that noise gives each entry of a cell's unit vector."""
        count, options = int(cells["count"]), self._options
        atoms = np.exp(2j * np.pi * self._phase @ cells["position"][:count].T)
        noise *= np.max(cells.get("louder", 1))  # lest what the antennas share pass for a wave
        spread = noise * np.diag(np.linalg.pinv(atoms.conj().T @ atoms)).real
        amplitudes = cells["amplitude"][:count]
        sizes = np.linalg.norm(amplitudes, axis=1) + 1e-150
        vectors, variances = (amplitudes / sizes[:, None])[..., None], spread / sizes**2
        array, rank = self._array, np.ones(count, int)
        # Within a range of 1 dB no cell holds a second wave.
        own = replace(
            options, count=None, dynamic_range_db=options.dynamic_range_db if may_split else 1
        )
        seen = waves.fit_vectors(array, own, vectors, variances[:, None], rank, array.phase, 1)
        is_single = seen["count"] == 1
        if count > 1 and is_single.any() and not options.channel_error:
            # All cells are heard through one array, so the cleanest tells the others its error.
            error = np.hypot(seen["error"], np.sqrt(array.length * variances / 8))[is_single].min()
            own = replace(own, channel_error=float(np.clip(np.degrees(error), 1e-6, 30)))
            seen = waves.fit_vectors(array, own, vectors, variances[:, None], rank, array.phase, 1)
        return seen, variances
