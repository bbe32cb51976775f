"""Puts one target that accelerates in place of the several steady ones that imitate it.

Its echo's phase bends over the burst, which spreads it over neighbouring velocities at one range.
The bend is a third axis of its place: the velocity cells that it sweeps in a burst. Its velocity is
that at the burst's middle.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.special

from ...foundation.lists import listed
from ...models import Model
from ...models.base import Fields
from .. import fast, whole_band
from ..options import Options
from .joint_fit import JointFit, as_entries, refine

_SAME_RANGE, _NEAR_VELOCITY = 0.5, 3  # resolution cells
# The grid of velocities and bends around a steady target, in cells. It may lie at a sweep's end.
_SHIFTS, _BENDS = np.array(
    [
        (n / 2, sign * bend)
        for bend in (1, 2, 3, 4, 6, 8, 10)
        for sign in (-1, 1)
        for n in range(-bend, bend + 1)
    ]
    + [(0, 1e-6)]
).T
_WIDE_BENDS = np.array([-10.0, -8, -6, -4, -2, 2, 4, 6, 8, 10])
# Power's mean square over its squared mean is 2 for noise, and nearer 1 where one echo leads.
_LEVEL = 1.6
_MOST_ROUNDS = 4


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`, and with each target's `bend`."""
    fits = whole_band.solve(model, options, rows, phase, threads, covariance_of)
    fits["bend"] = np.zeros_like(fits["snr"])
    if options.count or options.steady or covariance_of or phase.shape[-1] == 1 or not len(rows):
        return fits
    grid = _grid_for(phase.reshape(-1, *phase.shape[-2:])[0, :, 1].tobytes())

    def improve(row: np.intp, start: np.ndarray | None = None) -> None:
        burst = _Burst(model, options, rows[row], fast.phase_of(phase, row), grid)
        burst.improve({name: values[row : row + 1] for name, values in fits.items()}, start)

    heard = np.flatnonzero(fits["count"] > 0)
    empty = np.flatnonzero((fits["count"] == 0) & (fits["residual_power"] > 0))
    if len(heard):
        most, scale = fits["count"].max(), np.sqrt(fits["noise_power"][heard, None, None]) + 1e-300
        steady = fits["position"][heard, :most], fits["amplitude"][heard, :most] / scale
        gains = grid.gains(rows[heard] / scale, fast.phase_of(phase, heard), *steady)
        for row in heard[(gains > -np.log(options.false_alarm)).any(axis=1)]:
            improve(row)
    if len(empty) and rows.shape[1] >= fast.SHORTEST_ENVELOPE:  # in fewer, noise passes for a bend
        own = rows[empty], fast.phase_of(phase, empty)
        for n, start in _hidden_targets(model, options, *own, threads):
            improve(empty[n], start)
    return fits


def _hidden_targets(
    model: Model, options: Options, rows: np.ndarray, phase: np.ndarray, threads: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Rows and places of lone targets that a bend spreads too far for a steady one to be found."""
    power = np.abs(rows / np.abs(rows).max(axis=(1, 2), keepdims=True)) ** 2
    is_level = np.mean(power**2, axis=(1, 2)) < _LEVEL * np.mean(power, axis=(1, 2)) ** 2
    bend = with_bend(phase.reshape(-1, *phase.shape[-2:])[0])[:, 2:]
    straight = np.exp(-2j * np.pi * _WIDE_BENDS[:, None, None] * bend)
    for n in listed(np.flatnonzero(is_level)):
        one = replace(options, count=1)
        found = fast.solve(model, one, rows[n] * straight, fast.phase_of(phase, n), threads, None)
        best = found["residual_power"].argmin()
        if found["snr"][best, 0] * rows[n].size > _penalty(options, *rows[n].shape):
            yield n, np.append(found["position"][best, 0], _WIDE_BENDS[best])


def _penalty(options: Options, pulses: int, looks: int) -> float:
    """What noise gains at the best of all places; a search has a few points in each cell."""
    return scipy.special.gammainccinv(looks, options.false_alarm / 4 / pulses**2)


def with_bend(phase: np.ndarray) -> np.ndarray:
    """With a further column, from one burst's phase whose last is the time."""
    times = (phase[:, -1] - phase[:, -1].mean()) / np.sqrt(12 * phase[:, -1].var())
    return np.column_stack([phase, (times**2 - np.mean(times**2)) / 2])


def free_axes(places: np.ndarray) -> np.ndarray:
    """A mask for `refine`, which keeps the steady targets steady."""
    is_free = np.ones(places.shape, bool)
    is_free[:, 2] = places[:, 2] != 0
    return is_free


def _are_near(phase: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Which steady targets (..., K, 2) may be parts of one, (..., K, K)."""
    cells = np.sqrt(12 * phase.reshape(-1, 2).var(axis=0))
    gaps = places[..., None, :, :] - places[..., None, :]
    is_near = np.abs((gaps[..., 0] + 0.5) % 1 - 0.5) * cells[0] < _SAME_RANGE
    return is_near & (np.abs(gaps[..., 1]) * cells[1] < _NEAR_VELOCITY)


class _Grid:
    def __init__(self, times: np.ndarray) -> None:
        self._steps = np.column_stack([0 * _BENDS, _SHIFTS / np.sqrt(12 * times.var()), _BENDS])
        turns = with_bend(times[:, None]) @ self._steps[:, 1:].T
        self._atoms = np.exp(-2j * np.pi * turns) / np.sqrt(len(times))

    def _energies(self, stopped: np.ndarray) -> np.ndarray:
        """(N, G), from looks (N, L, M) in which the steady target is a constant."""
        match = np.abs(stopped.reshape(-1, len(self._atoms)) @ self._atoms) ** 2
        return match.reshape(*stopped.shape[:2], -1).sum(axis=1)

    def best_step(self, stopped: np.ndarray) -> np.ndarray:
        return self._steps[self._energies(stopped.T[None]).argmax()]

    def gains(
        self, rows: np.ndarray, phase: np.ndarray, places: np.ndarray, amplitudes: np.ndarray
    ) -> np.ndarray:
        """The energy that a bend adds to each steady target, (N, K).

        It is infinite beside another, which may have taken up all that the bend left.
        """
        atoms = np.exp(2j * np.pi * places @ phase.swapaxes(-1, -2))
        is_there = np.isfinite(places[..., 0])
        atoms[~is_there], amplitudes = 0, np.where(is_there[..., None], amplitudes, 0)
        left = rows.swapaxes(1, 2) - amplitudes.swapaxes(1, 2) @ atoms
        row, k = np.nonzero(is_there)
        stopped = left[row] * atoms[row, k, None].conj() + amplitudes[row, k, :, None]
        energies = self._energies(stopped)
        gains = np.zeros(is_there.shape)
        gains[row, k] = energies.max(axis=1) - energies[:, -1]
        return np.where(np.triu(_are_near(phase, places), 1).any(axis=2), np.inf, gains)


@lru_cache(maxsize=8)
def _grid_for(times: bytes) -> _Grid:
    return _Grid(np.frombuffer(times))


class _Burst:
    """`samples` is (M, L), with a look for each antenna."""

    def __init__(
        self, model: Model, options: Options, samples: np.ndarray, phase: np.ndarray, grid: _Grid
    ) -> None:
        self._model, self._options, self._samples, self._grid = model, options, samples, grid
        self._phase, self._bent = phase, with_bend(phase)
        self._penalty = _penalty(options, *samples.shape)

    def improve(self, fits: Fields, start: np.ndarray | None) -> None:
        """Bends one more target for as long as that is likelier. `fits` has this burst's row."""
        places = self._steady_places(fits)
        cost = fits["residual_power"][0] * self._samples.size
        first = fit = JointFit(places, fits["amplitude"][0, : len(places)], cost, np.empty(0), True)
        for _ in range(self._options.width):
            trials = self._trials(fit) if len(fit.places) else [self._fitted(np.array([start]))]
            is_misfit = fits["misfit"][0] and len(fit.places) == self._options.width
            better = next((own for own in trials if self._is_likelier(own, fit, is_misfit)), None)
            if better is None:
                break
            fit = self._with_others_anew(better)
        if fit is not first:
            self._write(fit, fits)

    def _trials(self, fit: JointFit) -> Iterator[JointFit]:
        is_bent = fit.places[:, 2] != 0
        if is_bent.all():
            return
        bent, steady, amplitudes = (
            fit.places[is_bent],
            fit.places[~is_bent],
            fit.amplitude[~is_bent],
        )
        rest, scale = (
            self._samples - self._echo(bent, fit.amplitude[is_bent]),
            self._noise(fit) ** 0.5,
        )
        gains = self._grid.gains(
            rest[None] / scale, self._phase, steady[None, :, :2], amplitudes[None] / scale
        )
        untried = gains[0] > -np.log(self._options.false_alarm)
        for k, is_part in enumerate(_are_near(self._phase, steady[:, :2])):
            if untried[k]:
                untried &= ~is_part
                own = rest - self._echo(steady[~is_part], amplitudes[~is_part])
                stopped = own / scale * np.exp(-2j * np.pi * self._bent @ steady[k])[:, None]
                start = steady[k] + self._grid.best_step(stopped)
                yield self._fitted(np.vstack([bent, start, steady[~is_part]]))

    @staticmethod
    def _steady_places(fits: Fields) -> np.ndarray:
        count = fits["count"][0]
        return np.column_stack([fits["position"][0, :count], np.zeros(count)])

    def _echo(self, places: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * self._bent @ places.T) @ amplitudes

    def _fitted(self, places: np.ndarray) -> JointFit:
        return refine(self._samples, self._bent, None, places, free_axes(places))

    def _with_others_anew(self, fit: JointFit) -> JointFit:
        """What a bend left may have hidden steady targets, or have passed for some."""
        count, options = int(np.count_nonzero(fit.places[:, 2])), self._options
        for _ in range(_MOST_ROUNDS * (count < options.width)):
            rest = self._samples - self._echo(fit.places[:count], fit.amplitude[:count])
            settings = replace(options, max_count=options.width - count)
            found = fast.solve(self._model, settings, rest[None], self._phase, 1, None)
            least = np.abs(fit.amplitude).max() / 10 ** (options.dynamic_range_db / 20)
            steady = self._steady_places(found)
            steady = steady[found["magnitude"][0, : len(steady)] > least]
            before, fit = fit, self._fitted(np.vstack([fit.places[:count], steady]))
            if len(fit.places) in (len(before.places), options.width):
                break
        return fit

    def _noise(self, fit: JointFit) -> float:
        freedom = self._samples.size - len(fit.places) * (1 + self._samples.shape[1]) - 0.5
        return self._options.noise_power or max(fit.cost / max(freedom, 0.5), 1e-300)

    def _is_likelier(self, fit: JointFit, steadier: JointFit, is_misfit: bool) -> bool:
        spared = len(steadier.places) - len(fit.places)
        if is_misfit:  # more than noise is left, and any further parameter takes up a little
            return fit.cost < steadier.cost / (1 if spared > 0 else 2)
        noises = self._noise(fit), self._noise(steadier)
        # This is the log-likelihood ratio, whether the noise is known or measured.
        noise = np.diff(noises)[0] / np.log(noises[1] / noises[0]) if np.ptp(noises) else noises[0]
        gain = (steadier.cost - fit.cost) / noise
        return gain + spared * self._penalty > -np.log(self._options.false_alarm)

    def _write(self, fit: JointFit, fits: Fields) -> None:
        noise, low = self._noise(fit), self._model.domain.low[0]
        magnitude = np.sqrt(np.mean(np.abs(fit.amplitude) ** 2, axis=1))
        found = {
            "position": np.column_stack([(fit.places[:, 0] - low) % 1 + low, fit.places[:, 1]]),
            "bend": fit.places[:, 2],
            "covariance": noise * as_entries(fit.covariance, 2),
            "amplitude": fit.amplitude,
            "magnitude": magnitude,
            "snr": magnitude**2 / noise,
        }
        for name, values in found.items():
            fits[name][0] = np.nan
            fits[name][0, : len(values)] = values[np.argsort(-magnitude)]
        fits["count"][0], fits["converged"][0] = len(magnitude), fit.converged
        fits["misfit"][0] &= len(magnitude) == self._options.width
        fits["noise_power"][0], fits["residual_power"][0] = noise, fit.cost / self._samples.size
