"""The tones of a file that is short enough to be one snapshot of the estimator's."""

import numpy as np

from ...estimation.api import estimate
from ...models import Harmonic
from .signals import Signal
from .source import Source
from .tones import MOST_TONES, tones_in

_FEWEST = 32  # samples, on either side of an onset
_ONSET = 0.04  # of the peak's power; an earlier one would take in the attack
_SILENT = 0.02  # of the power that follows


def short_tones(source: Source) -> list[Signal]:
    samples = source.read(0, source.length)
    onset = _lead_in(samples)
    model = Harmonic(source.length - onset, real=source.is_real)
    found = estimate(samples[onset:], model, max_count=MOST_TONES)
    return tones_in(source, found, (onset, model.length))


def _lead_in(samples: np.ndarray) -> int:
    """The samples before a strike or an oscilloscope's trigger, if they hold only noise."""
    power = np.abs(samples - samples[:_FEWEST].mean()) ** 2
    onset = int(np.argmax(power > _ONSET * power.max()))
    if not _FEWEST <= onset <= len(samples) - _FEWEST:
        return 0
    before = samples[:onset] - samples[:onset].mean()
    if before.var() > _SILENT * power[onset:].mean():
        return 0
    has_tone = estimate(before, Harmonic(onset, real=np.isrealobj(samples)), max_count=1).count
    return 0 if has_tone else onset
