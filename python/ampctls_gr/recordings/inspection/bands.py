"""Modulated signals that last, and the figures of any band."""

import numpy as np
import scipy.ndimage

from .bursts import occupied
from .quick import median, running_median, runs_of
from .signals import Signal, Span
from .source import Source
from .survey import Picture, Survey
from .timing import spans_of

# Wider than this share of the spectrum, a plateau is the noise behind a filter.
_WIDEST = 0.4


def lasting_bands(
    source: Source, survey: Survey, picture: Picture, lines: list[Signal]
) -> list[Signal]:
    """The plateaus of the floor between the lines, over the widest floor that fits under it."""
    # Filtered so, the floor keeps its edges to within a few bins.
    step = max(len(survey.mean) // 1024, 1)
    coarse = median(survey.mean[: len(survey.mean) // step * step].reshape(-1, step))
    mode = "mirror" if source.is_real else "wrap"
    level = running_median(coarse, 7, mode)
    under = scipy.ndimage.grey_opening(level, int(_WIDEST * len(level)), mode=mode)
    chance = 1 + 6 / np.sqrt(survey.averages[::step][: len(level)] * step)
    frequencies, bands = survey.frequencies[: len(level) * step].reshape(-1, step).mean(axis=1), []
    places = np.array([line.frequency for line in lines])
    powers = np.array([line.power * (line.kind == "tone") for line in lines])
    for run in runs_of(level > 1.4 * chance * under):
        # A rise toward 0 Hz is a sound's rumble, or flicker.
        if (source.is_real and run.start == 0) or np.max(level[run] / under[run] / chance[run]) < 2:
            continue
        for part in _humps(level, run):
            noise = under[part] * (1 + 2 * (chance[part] - 1) / 6)
            excess = level[part] - noise
            ends = frequencies[part.start], frequencies[part.stop - 1]
            in_lines = powers @ ((places >= ends[0]) & (places <= ends[1]))
            if in_lines > 2 * source.sides * excess.sum() * step / survey.size:
                continue  # their skirt
            low, high = occupied(frequencies[part], excess, step / survey.size)
            bursts = spans_of(picture.profile(low, high), noise.mean(), picture.edges)
            share = source.length / sum(duration for _, duration in bursts)
            if share < 2 and excess.sum() > 0:  # what is off more often is found as bursts
                bands.append(
                    band_of(
                        source, frequencies[part], excess * share, noise, step / survey.size, bursts
                    )
                )
    return bands


def _humps(level: np.ndarray, run: slice) -> list[slice]:
    """Cuts at the dips that lie 10 dB under a top on either side."""
    own = level[run]
    tops = np.minimum(np.maximum.accumulate(own), np.maximum.accumulate(own[::-1])[::-1])
    cut = run.start + int(np.argmax(tops / own))
    if np.max(tops / own) < 10:
        return [run]
    return [*_humps(level, slice(run.start, cut)), *_humps(level, slice(cut, run.stop))]


def band_of(
    source: Source,
    frequencies: np.ndarray,
    excess: np.ndarray,
    noise: np.ndarray,
    step: float,
    bursts: tuple[Span, ...],
) -> Signal:
    low, high = occupied(frequencies, excess, step)
    inside = (frequencies >= low - step) & (frequencies <= high + step)
    # The centre of its power would follow the balance of its bits.
    centre = sum(occupied(frequencies, excess, step, 0.8)) / 2
    power, width = float(excess.sum()) * step, high - low
    snr = power / (median(noise[inside]) * width)
    values = max(width * sum(duration for _, duration in bursts), 1)
    std = width / np.sqrt(12 * values) * (1 + 1 / snr)
    return Signal("band", centre, std, width, 10 * np.log10(snr), source.sides * power, bursts)
