"""Scenes of moving sources, and how well tracks hold them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..estimation.results import EstimateBatch
from ..models import Harmonic, Model, PlanarArray
from ..radar.hop_plan import HopPlan


@dataclass(frozen=True)
class MovingScene:
    """`truth` has (snapshots, sources) for each quantity, and NaN where a source is absent."""

    model: Model
    rows: np.ndarray
    times: np.ndarray
    truth: dict[str, np.ndarray]
    codes: np.ndarray | None = None

    def cells_apart(self, row: int, values: dict[str, np.ndarray]) -> np.ndarray:
        """(sources, components)."""
        squares: Any = 0
        for axis in self.model.track_axes():
            gap = self.truth[axis.name][row][:, None] - values[axis.name]
            gap = (gap + axis.period / 2) % axis.period - axis.period / 2 if axis.period else gap
            squares = squares + (gap / axis.cell) ** 2
        return np.sqrt(squares)


def _noise(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def crossing_tones(
    random: np.random.Generator, snr_db: float = 10, count: int = 300
) -> MovingScene:
    """Two like tones cross, one of them fades for 4 snapshots, and a stronger comes and goes."""
    model = Harmonic(64, 64e3)
    times = np.arange(count * 64).reshape(count, 64) / 64e3
    middle, slopes = random.uniform(-15e3, 5e3), random.uniform(3e3, 9e3, 2) * (1, -1) / times.max()
    starts, slopes = [*(middle - slopes * times.max() / 2), middle + 14e3], np.append(slopes, 0)
    sizes = np.tile(10 ** ((snr_db + np.array([0, 0, 10])) / 20), (count, 1))
    fade = random.integers(count // 8, count // 4)
    sizes[fade : fade + 4, 1] = sizes[: count // 3, 2] = sizes[3 * count // 4 :, 2] = 0
    turns = (starts + slopes * times[..., None] / 2) * times[..., None] + random.random(3)
    rows = (sizes[:, None] * np.exp(2j * np.pi * turns)).sum(axis=2) + _noise(random, count, 64)
    truth = np.where(sizes > 0, starts + slopes * times.mean(axis=1)[:, None], np.nan)
    return MovingScene(model, rows, times[:, 0], {"frequency": truth})


def crossing_bearings(
    random: np.random.Generator, antennas: int = 8, count: int = 300
) -> MovingScene:
    """Two bearings cross at a ring of antennas, and a third passes through 0°."""
    model, progress = (
        PlanarArray.circular(antennas, 0.08 * antennas, elevation=0),
        np.linspace(-0.5, 0.5, count),
    )
    middle, sweeps = random.uniform(150, 210), random.uniform(50, 90, 3) * (1, -1, 1)
    truth = ((middle, middle, 0) + progress[:, None] * sweeps) % 360
    heard = [model.atoms(azimuth=own) @ _noise(random, 3, 256) * 10**0.5 for own in truth]
    rows = np.array(heard) + _noise(random, count, antennas, 256)
    return MovingScene(model, rows, 0.05 * np.arange(count), {"azimuth": truth})


def crowded_radar(random: np.random.Generator, targets: int = 8, count: int = 300) -> MovingScene:
    """Equal targets at 13 dB in 32 pulses enter one by one, with a new code for each burst."""
    plan = HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 100e-6, int(random.integers(1 << 30)), True)
    model, times = plan.model(), np.arange(count) * 32 * plan.pri
    # Two targets that keep within a cell of each other would be one source for a whole run.
    cells = random.choice(np.arange(-14, 15, 2), targets, replace=False)
    speeds = (cells + random.uniform(-0.5, 0.5, targets)) * model.velocity_resolution
    ranges = (random.uniform(0, 150, targets) - times[:, None] * speeds) % model.unambiguous_range
    present = np.arange(count)[:, None] >= 12 * np.arange(targets)
    codes, rows = plan.codes(0, count), _noise(random, count, 32)
    for burst, own in enumerate(present):
        atoms = plan.model(burst).atoms(range=ranges[burst, own], velocity=speeds[own])
        rows[burst] += 10 ** (13 / 20) * atoms.sum(axis=1)
    truth = {
        "range": np.where(present, ranges, np.nan),
        "velocity": np.where(present, speeds, np.nan),
    }
    return MovingScene(model, rows, times, truth, codes)


def holding(scene: MovingScene, found: EstimateBatch) -> tuple[list[float], list[int]]:
    """For each source: the share of its snapshots in which its usual number lies within half a
    cell, and how many numbers it had while it was a cell or more from all others.
    """
    near: list[list[list[int]]] = []
    alone: list[Counter[int]] = [Counter() for _ in next(iter(scene.truth.values())).T]
    for row, one in enumerate(found):
        apart = scene.cells_apart(row, one.fields)
        near.append([[n for n in one.track[own < 0.5] if n >= 0] for own in apart])
        others = scene.cells_apart(row, {name: own[row] for name, own in scene.truth.items()})
        for source in np.flatnonzero((others < 1).sum(axis=1) == 1):
            alone[source].update(near[-1][source][:1])
    lasting = np.isfinite(next(iter(scene.truth.values()))).sum(axis=0)
    usual = [max(own, key=own.__getitem__, default=-1) for own in alone]
    held = [sum(number in row[k] for row in near) / lasting[k] for k, number in enumerate(usual)]
    return held, list(map(len, alone))
