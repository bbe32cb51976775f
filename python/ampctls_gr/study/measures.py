"""How well the default method does on a scene."""

from typing import NamedTuple

import numpy as np

from ..estimation.api import estimate_batch
from ..models import Harmonic, LinearArray, Model, PlanarArray
from . import scenes
from .yardstick import decibels_over, ml_fit


class AgainstML(NamedTuple):
    excess_db: float
    excess_among_hits_db: float
    hits: float
    ml_hits: float


def against_ml(trials: scenes.Trials) -> AgainstML:
    ours = trials.errors(trials.positions(trials.estimate(count=trials.count)))
    best = trials.errors(ml_fit(trials))
    hits = trials.hits(ours)
    among_hits = decibels_over(ours[hits], best[hits])
    return AgainstML(decibels_over(ours, best), among_hits, hits.mean(), trials.hits(best).mean())


def exact_count_rate(trials: scenes.Trials, false_alarm: float) -> float:
    return float(np.mean(trials.estimate(false_alarm=false_alarm).count == trials.count))


def coverage(trials: scenes.Trials) -> float:
    """How often the weakest tone lies within 1.96 standard errors of its estimate."""
    found = trials.estimate(count=trials.count)
    errors = found.frequency[:, -1] - trials.truth[:, -1, 0]
    return float(np.mean(np.abs(errors) < 1.96 * found.frequency_std[:, -1]))


def shift_by_scaling(trials: scenes.Trials, factor: float) -> float:
    """The most, in bins, that an estimate moves when the samples are scaled."""
    plain, scaled = (
        estimate_batch(trials.rows * scale, trials.model, trials.count, codes=trials.codes)
        for scale in (1, factor)
    )
    moves = np.abs(trials.positions(plain) - trials.positions(scaled))
    return float(moves.max() * trials.model.length)


def false_alarm_rate(
    model: Model, snapshots: int, trials: int, nominal: float, noise_power: float | None = None
) -> float:
    noise = scenes.complex_noise(np.random.default_rng(0), trials, model.length, snapshots)
    noise = noise.real * np.sqrt(2) if model.real else noise
    found = estimate_batch(noise, model, false_alarm=nominal, noise_power=noise_power)
    return float(np.mean(found.count > 0))


def noise_cases() -> dict[str, tuple[Model, int]]:
    """Every kind of model, with its number of snapshots."""
    times = np.random.default_rng(1).random(40)
    return {
        "tones, M = 8": (Harmonic(8), 1),
        "tones, M = 32": (Harmonic(32), 1),
        "tones, M = 256": (Harmonic(256), 1),
        "real tones": (Harmonic(32, real=True), 1),
        "a tenth of the band": (Harmonic(32, band=(0.1, 0.2)), 1),
        "uneven times": (Harmonic.at_times(times, (-30, 50)), 1),
        "line of 8": (LinearArray(8), 1),
        "line of 8, 16 looks": (LinearArray(8), 16),
        "sparse line, 8 looks": (LinearArray.at([0, 0.5, 2, 3]), 8),
        "circle of 5": (PlanarArray.circular(5, 0.4), 1),
        "circle of 5, 64 looks": (PlanarArray.circular(5, 0.4), 64),
        "circle of 5, azimuth alone": (PlanarArray.circular(5, 0.4, elevation=0), 1),
        "radar": (scenes.radar(1).model, 1),
    }
