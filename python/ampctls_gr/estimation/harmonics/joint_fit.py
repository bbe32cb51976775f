"""Ties a family's partials to their fundamental, and fits the amplitudes there."""

import numpy as np

from ...models import Harmonic
from ...models.base import Fields
from .grouping import Family

# Atoms times samples. Tones in a longer snapshot lie so far apart that a refit changes nothing.
_MOST_PRODUCTS = 1 << 20
_DRIFT_TOLERANCE = 0.05  # a vibrato's curvature bends the partials' drifts a little differently


def tie(tones: Fields, family: Family, model: Harmonic) -> None:
    """Moves the partials of one snapshot's `tones`, each about the time of its frequency."""
    members, orders = family.members, family.orders
    frequency = model.center_freq + orders * family.fundamental
    drift, drift_std = _shared_drift(tones["drift"][members], tones["drift_std"][members], orders)
    pivot = tones["frequency_time"][members]
    turns = (frequency - tones["frequency"][members]) * (pivot + model.times.min())
    turns -= (drift - tones["drift"][members]) * pivot * pivot / 2
    tones["amplitude"][members] = (tones["amplitude"][members].T * np.exp(-2j * np.pi * turns)).T
    tones["frequency"][members] = frequency
    tones["frequency_std"][members] = orders * family.fundamental_std
    tones["drift"][members], tones["drift_std"][members] = drift, drift_std


def _shared_drift(
    drift: np.ndarray, std: np.ndarray, orders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each order's share of one drift, if the partials that show a drift agree on it."""
    shown = std > 0
    if shown.sum() < 2:
        return drift, std
    each, errors = drift[shown] / orders[shown], std[shown] / orders[shown]
    weights = (errors.min() / errors) ** 2
    shared = np.average(each, weights=weights)
    if (abs(each - shared) > 4 * errors + _DRIFT_TOLERANCE * abs(shared)).any():
        return drift, std
    return orders * shared, orders * errors.min() / np.sqrt(weights.sum())


def refit_amplitudes(
    tones: Fields, y: np.ndarray, model: Harmonic, kept: np.ndarray | None, residual_power: float
) -> float:
    """Least squares for all `tones` at their tied frequencies. Gives the new residual power.

    The tones stay as they are if this leaves more than noise explains. The samples then hold what
    these atoms lack, such as keying, impulses or partials that miss their multiples.
    """
    count, times = len(tones["frequency"]), model.times[:, None]
    if count * model.length > _MOST_PRODUCTS:
        return residual_power
    elapsed = times - times.min()
    if kept is not None:
        y, times, elapsed = y[kept], times[kept], elapsed[kept]
    turns = (tones["frequency"] - model.center_freq) * times
    turns += tones["drift"] * elapsed * (elapsed / 2 - tones["frequency_time"])
    with np.errstate(all="ignore"):
        atoms = np.exp(2j * np.pi * turns - tones["decay"] * elapsed)
        if model.real:
            atoms, y = np.hstack([atoms.real, -atoms.imag]), y.real
        atoms = np.hstack([atoms, np.ones((len(y), int(model.fit_dc)))])
        try:
            sizes = np.linalg.solve(atoms.conj().T @ atoms, atoms.conj().T @ y)
        except np.linalg.LinAlgError:
            return residual_power
        left = np.mean(abs(y - atoms @ sizes) ** 2)
    # Each tie costs noise's share of one value on average; this allows for the spread of that.
    if not left <= residual_power * (1 + (4 * count + 10) / len(y)):
        return residual_power
    amplitude = sizes[:count] + 1j * sizes[count : 2 * count] if model.real else sizes[:count]
    tones["snr_db"] += 20 * np.log10(abs(amplitude) / tones["magnitude"])
    tones["amplitude"], tones["magnitude"] = amplitude, abs(amplitude)
    return float(left)
