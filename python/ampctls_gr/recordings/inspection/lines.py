"""Tones that last: the peaks of the mean spectrum, each measured over all of its duration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.signal
import scipy.special

from ...foundation.lists import listed
from .quick import mean_by, median
from .signals import Signal
from .source import Source
from .survey import Picture, Survey, floor_of
from .timing import spans_of
from .tones import FALSE_ALARM, PLAIN_PEAK, RANGE, WIDEST_SHARE, tone, wander_std
from .zoom import FLAT, LONGEST, zoom
from .zoomed import Zoomed

_MOST_LINES = 64
_ZOOM_BINS = 8  # of the survey, in a zoomed series
_NARROW_BINS = 4  # a peak that is wider does not fit into a zoomed series
# A peak over this many bins is a band, unless it may be a partial's vibrato.
_WIDEST_BINS = 8
# A line that dies away has fewer cycles of its width in its duration, and this share of its energy
# in the first half.
_BRIEF, _EARLY = 24, 0.85
_WIDER, _ALIVE = 4, 12  # its zoom widens by this factor until it is on for so many samples
_CLEAR_RISE = 1.5  # dB


class Peak(NamedTuple):
    place: int  # its bin
    frequency: float  # the centre of its power
    width: float  # that of a flat spectrum of the same spread
    power: float
    prominence: float

    def as_line(self, source: Source) -> Signal:
        """Without its error and SNR, and as if it were always on."""
        bursts = ((0.0, float(source.length)),)
        return Signal("tone", self.frequency, np.nan, self.width, np.nan, self.power, bursts)


def find_lines(source: Source, survey: Survey, picture: Picture, peaks: list[Peak]) -> list[Signal]:
    narrow = [peak for peak in peaks if peak.width * survey.size < _NARROW_BINS]
    rough = [
        _rough_line(source, survey, picture, peak)
        for peak in peaks
        if peak.width * survey.size >= _NARROW_BINS and peak.prominence > PLAIN_PEAK
    ]
    found = _with_dying_tones(source, survey, picture, rough)
    # A real signal of few cycles has no peak apart from its offset's.
    if source.is_real:
        narrow = [Peak(0, 0, 0, 0, 0), *(peak for peak in narrow if peak.place > 1)]
    centres, step = survey.frequencies[[peak.place for peak in narrow]], survey.size // _ZOOM_BINS
    for peak, centre, series in zip(
        narrow, listed(centres), zoom(source, centres, step) if narrow else []
    ):
        zoomed = Zoomed(source, series, centre, step, float(survey.floor[peak.place]))
        lines = zoomed.tones(peak.prominence > PLAIN_PEAK) if peak.power else zoomed.real_tones()
        # Neighbouring zooms overlap.
        found += [own for own in lines if centres[abs(centres - own.frequency).argmin()] == centre]
    return found


def _with_dying_tones(
    source: Source, survey: Survey, picture: Picture, rough: list[Signal]
) -> list[Signal]:
    """A line that is wide only because it dies away fast is fitted in a wider zoom."""
    found: list[Signal] = []
    by_step: dict[int, list[Signal]] = {}
    for line in rough:
        step = survey.size // _ZOOM_BINS // _WIDER
        while step >= _WIDER and min(line.time_on / _ALIVE, FLAT / line.bandwidth) < step:
            step //= _WIDER
        is_worth_it = line.start + 2 * line.time_on < LONGEST * step and _dies_away(line, picture)
        (by_step.setdefault(step, []) if is_worth_it else found).append(line)
    for step, lines in by_step.items():
        size = _ZOOM_BINS * step
        centres = np.rint([size * line.frequency for line in lines]) / size
        for line, centre, series in zip(lines, listed(centres), zoom(source, centres, step)):
            zoomed = Zoomed(source, series, centre, step, survey.noise_at(line.frequency))
            tones = zoomed.tones(is_plain_peak=True)
            tones = [t for t in tones if abs(t.frequency - line.frequency) < line.bandwidth / 2]
            found += tones if tones and all(own.decay for own in tones) else [line]
    return found


def _dies_away(line: Signal, picture: Picture) -> bool:
    if line.count > 1 or line.bandwidth * line.time_on > _BRIEF:
        return False
    power = picture.profile(
        line.frequency - line.bandwidth / 2, line.frequency + line.bandwidth / 2
    )
    first, middle = picture.edges.searchsorted((line.start, line.start + line.time_on / 2))
    excess = power - median(power)
    return bool(excess[max(first - 1, 0) : middle + 1].sum() > _EARLY * excess.sum())


def over_quiet(
    lines: list[Signal], source: Source, survey: Survey, size: int, background: np.ndarray
) -> list[Signal]:
    """With SNRs over the median in time, where a strike's or a gap's click has raised the mean."""
    places = np.array([line.frequency for line in lines])
    quiet = np.interp(places, source.frequencies(size), floor_of(background))
    rises = listed(10 * np.log10(np.interp(places, survey.frequencies, survey.floor) / quiet))
    return [
        replace(line, snr_db=line.snr_db + rise) if rise > _CLEAR_RISE else line
        for line, rise in zip(lines, rises)
    ]


def peaks_of(source: Source, survey: Survey) -> list[Peak]:
    # The floor is itself measured, and frames overlap.
    averages = np.round(0.8 * survey.averages, 1)
    distinct, which = np.unique(np.exp2(np.floor(4 * np.log2(averages)) / 4), return_inverse=True)
    needed = (scipy.special.gammainccinv(distinct, FALSE_ALARM / len(averages)) / distinct)[which]
    levels = np.log(np.pad(survey.mean, 32, "reflect" if source.is_real else "wrap"))
    least = np.pad(np.log(needed * survey.floor), 32, constant_values=np.inf)
    indices, shape = scipy.signal.find_peaks(levels, least, prominence=0, wlen=65)
    # A ripple on a stronger line does not rise far from the dip between them.
    is_apart = shape["prominences"] > np.log(np.maximum(needed[indices - 32], 1.5))
    indices, prominences = indices[is_apart] - 32, np.exp(shape["prominences"][is_apart])
    excess, peaks = np.maximum(survey.mean - survey.floor, 0), []
    lows, highs = (_feet(survey, indices, side) for side in (-1, 1))
    for n in np.argsort(-excess[indices])[:_MOST_LINES]:
        index, low, high = indices[n], lows[n], highs[n]
        weights, places = excess[low : high + 1], survey.frequencies[low : high + 1]
        centre = mean_by(places, weights)
        # The window itself spreads a line by a third of a squared bin.
        spread = mean_by((places - centre) ** 2, weights) - 1 / 3 / survey.size**2
        width, power = np.sqrt(12 * max(spread, 0)), source.sides * weights.sum() / survey.size
        peaks.append(Peak(index, centre, width, power, prominences[n]))
    strongest = max((peak.power for peak in peaks), default=0)
    return [peak for peak in peaks if peak.power * RANGE > strongest]


def _feet(survey: Survey, indices: np.ndarray, side: int) -> np.ndarray:
    """Where each peak has fallen to the floor or by 25 dB, or the lowest bin before the next."""
    bounds = np.concatenate(([0], indices, [len(survey.mean) - 1]))
    last = bounds[1 + side :][: len(indices)]
    places = indices[:, None] + side * np.minimum(np.arange(128), abs(last - indices)[:, None])
    mean, floor = survey.mean[places], survey.floor[places]
    is_low = mean < np.maximum(mean[:, :1] / 300, floor + (mean[:, :1] - floor) / 1000)
    steps = np.where(is_low.any(axis=1), is_low.argmax(axis=1), mean.argmin(axis=1))
    return indices + side * steps


def _rough_line(source: Source, survey: Survey, picture: Picture, peak: Peak) -> Signal:
    noise = survey.noise_at(peak.frequency)
    profile = picture.profile(peak.frequency - peak.width / 2, peak.frequency + peak.width / 2)
    # The noise may come and go as well, which the spectrum to both sides shows.
    near, far = peak.width + 3 / picture.size, peak.width + 9 / picture.size
    sides = (
        picture.profile(*sorted(peak.frequency + side * np.array([near, far]))) for side in (-1, 1)
    )
    bursts = spans_of(profile - sum(sides) / 2 + noise, noise, picture.edges)
    on = sum(duration for _, duration in bursts)
    std, power = wander_std(peak.width, on), peak.power * source.length / on
    line = tone(source, peak.frequency, std, peak.width, power, noise, bursts)
    if peak.width < max(_WIDEST_BINS / survey.size, WIDEST_SHARE * peak.frequency * source.is_real):
        return line
    snr_db = line.snr_db - 10 * np.log10(source.sides * peak.width)
    return replace(line, kind="band", snr_db=snr_db, magnitude=None)
