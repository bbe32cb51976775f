"""Joins the targets that steady ones need to imitate one that accelerates.

Its echo's phase bends over the burst, which spreads it over neighbouring velocities at one range.
Its velocity is then that at the burst's middle.
"""

import numpy as np

from ...models import Model
from ...models.base import Fields
from .. import whole_band
from ..fast import phase_of
from ..options import Options
from .joint_fit import JointFit, as_entries, refine

_SAME_RANGE, _NEAR_VELOCITY = 0.5, 3  # resolution cells
_BENDS = np.linspace(-12, 12, 49)  # velocity cells swept in a burst


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int,
    covariance_of: int | None,
) -> Fields:
    """As `fast.solve`."""
    fits = whole_band.solve(model, options, rows, phase, threads, covariance_of)
    if options.count or options.steady or rows.shape[2] > 1 or phase.shape[-1] == 1:
        return fits
    most = fits["count"].max(initial=0)
    if most < 2:
        return fits
    ranges, velocities = fits["position"][:, :most].transpose(2, 0, 1)
    hops = int(model.phase[:, 0].max() - model.phase[:, 0].min()) + 1
    is_near = np.abs((ranges[:, None] - ranges[..., None] + 0.5) % 1 - 0.5) < _SAME_RANGE / hops
    if np.count_nonzero(is_near) == fits["count"].sum():
        return fits
    is_near &= np.abs(velocities[:, None] - velocities[..., None]) < _NEAR_VELOCITY / model.length
    for row in np.flatnonzero(is_near.sum(axis=(1, 2)) > fits["count"]):
        count, own = fits["count"][row], phase_of(phase, row)
        _join(fits, row, rows[row, :, 0], own, is_near[row, :count, :count], options)
        fits["position"][row, :, 0] = (
            fits["position"][row, :, 0] - model.domain.low[0]
        ) % 1 + model.domain.low[0]
    return fits


def _join(
    fits: Fields,
    row: int,
    samples: np.ndarray,
    phase: np.ndarray,
    is_near: np.ndarray,
    options: Options,
) -> None:
    count, pulses = len(is_near), len(samples)
    head = int(np.argmax(is_near.sum(axis=1) > 1))
    members = np.linalg.matrix_power(is_near, count)[head]
    times = (phase[:, 1] - phase[:, 1].mean()) / np.sqrt(12 * phase[:, 1].var())
    bent = np.column_stack([phase, (times**2 - np.mean(times**2)) / 2])
    places = np.column_stack([fits["position"][row, :count], np.zeros(count)])
    others = (
        np.exp(2j * np.pi * bent @ places[~members].T) @ fits["amplitude"][row, :count, 0][~members]
    )
    places = np.vstack([_start(samples - others, bent, places[head]), places[~members]])
    before, penalty = fits["residual_power"][row] * pulses, -np.log(options.false_alarm)

    def fitted(starts: np.ndarray) -> JointFit:
        is_free = np.ones(starts.shape, bool)
        is_free[1:, 2] = False
        return refine(samples, bent, None, starts, is_free)

    def noise_of(fit: JointFit) -> float:
        return options.noise_power or max(fit.cost / (pulses - 2 * len(fit.places) - 0.5), 1e-300)

    fit = fitted(places)
    # What the steady fit left may have become targets elsewhere too.
    gains = pulses * np.abs(fit.amplitude) ** 2
    least = max(
        noise_of(fit) * (penalty + 2 * np.log(pulses)),
        gains.max() / 10 ** (options.dynamic_range_db / 10),
    )
    is_kept = (gains > least) | (np.arange(len(gains)) == 0)
    fit = fit if is_kept.all() else fitted(fit.places[is_kept])
    # Each steady target that is spared had four parameters with which to fit the noise.
    noise = options.noise_power or fits["noise_power"][row]
    if fit.cost > before + noise * (count - len(fit.places)) * penalty:
        return
    order, magnitude = np.argsort(-np.abs(fit.amplitude)), np.abs(fit.amplitude)
    found = {
        "position": fit.places[:, :2],
        "covariance": noise_of(fit) * as_entries(fit.covariance, 2),
        "amplitude": fit.amplitude[:, None],
        "magnitude": magnitude,
        "snr": magnitude**2 / noise_of(fit),
    }
    for name, values in found.items():
        fits[name][row] = np.nan
        fits[name][row, : len(order)] = values[order]
    fits["count"][row], fits["converged"][row], fits["misfit"][row] = (
        len(order),
        fit.converged,
        False,
    )
    fits["noise_power"][row], fits["residual_power"][row] = noise_of(fit), fit.cost / pulses


def _start(samples: np.ndarray, bent: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The best match of a grid of velocities and accelerations around this place."""
    shifts = np.linspace(-4, 4, 33) / np.sqrt(12 * bent[:, 1].var())
    steady = samples * np.exp(-2j * np.pi * bent @ place)
    match = (
        np.exp(-2j * np.pi * np.outer(shifts, bent[:, 1]))
        * steady
        @ np.exp(-2j * np.pi * np.outer(bent[:, 2], _BENDS))
    )
    shift, bend = np.unravel_index(np.argmax(np.abs(match)), match.shape)
    return place + np.array([0, shifts[shift], _BENDS[bend]])
