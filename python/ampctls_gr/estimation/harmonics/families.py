"""The stage that `harmonics=True` adds: from the tones of a batch to families and lone tones."""

import numpy as np

from ...models import Harmonic
from ...models.base import Fields
from ..options import Options
from . import joint_fit
from .grouping import Family, find_families, thd_of
from .sidebands import find_combs


def add_families(
    found: Fields,
    rows: np.ndarray,
    model: Harmonic,
    options: Options,
    kept: np.ndarray | None,
    covariance_of: int | None,
) -> None:
    """Changes `found` in place. The other arguments are those with which the plan found it."""
    shape = found["frequency"].shape
    found["fundamental"] = np.full(shape, np.nan)
    found["order"] = np.where(np.arange(shape[1]) < found["count"][:, None], 0, -1).astype(np.int32)
    found["thd"] = np.full(shape, np.nan)
    names = [name for name, values in found.items() if values.ndim > 1]
    for row in np.flatnonzero(found["count"]):
        tones = {name: found[name][row, : found["count"][row]].copy() for name in names}
        was_sorted = (np.diff(tones["magnitude"]) <= 0).all()
        families, sidebands = _group(tones, model, options.false_alarm)
        for family in families:
            joint_fit.tie(tones, family, model)
        if families and rows.ndim == 2 and not sidebands:
            found["residual_power"][row] = joint_fit.refit_amplitudes(
                tones, rows[row], model, kept, found["residual_power"][row]
            )
        source = np.arange(len(tones["order"]))  # a family's partials share one number
        for members, orders, fundamental, _ in families:
            tones["fundamental"][members], tones["order"][members] = fundamental, orders
            tones["thd"][members] = thd_of(orders, tones["magnitude"][members])
            source[members] = members.min()
        # Tones that decay or are keyed go by their energy, which only the solver knows.
        ranked = np.argsort(-tones["magnitude"] * was_sorted, kind="stable")
        ranked = ranked[~np.isin(ranked, sidebands)] if sidebands else ranked
        sources = list(dict.fromkeys(source[ranked]))
        if options.count is None and len(sources) >= options.max_count:
            found["max_count_reached"][row] = True
            ranked = ranked[np.isin(source[ranked], sources[: options.max_count])]
        found["count"][row] = len(ranked)
        for name, values in tones.items():
            found[name][row] = -1 if name == "order" else np.nan
            found[name][row, : len(ranked)] = values[ranked]
    if covariance_of:  # it has no phases
        found["amplitude"][:] = found["magnitude"]


def _group(tones: Fields, model: Harmonic, false_alarm: float) -> tuple[list[Family], list[int]]:
    """The families, and the tones that are only their sidebands. Partials gain that power."""
    low, high = model.band or (0, (model.sample_rate or 0) / (1 + model.real))
    lines = np.array(
        [tones["frequency"] - model.center_freq, tones["frequency_std"], tones["magnitude"]]
    )
    families = find_families(lines[0], lines[1], lines[2], high - low, false_alarm)
    pitch = families[0].fundamental if families else lines[0, 0]
    combs = find_combs(lines[0], lines[1], lines[2], pitch)
    if not combs:
        return families, []
    for comb in combs:
        lines[0, comb.lines] = np.nan
        lines[:, comb.centre] = comb.frequency, comb.frequency_std, comb.magnitude
    joined = find_families(lines[0], lines[1], lines[2], high - low, false_alarm)
    sidebands: list[int] = []
    for comb in combs:
        if any(comb.centre in family.members for family in joined):
            gain = comb.magnitude / tones["magnitude"][comb.centre]
            tones["amplitude"][comb.centre] *= gain
            tones["magnitude"][comb.centre] *= gain
            tones["snr_db"][comb.centre] += 20 * np.log10(gain)
            sidebands += [line for line in comb.lines if line != comb.centre]
    return (joined if sidebands else families), sidebands
