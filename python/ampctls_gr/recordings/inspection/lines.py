"""Tones that last: the peaks of the mean spectrum, each measured over all of its duration."""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.signal
import scipy.special

from ...estimation.api import estimate
from ...estimation.results import Estimate
from ...models import Harmonic
from .signals import Signal, Span
from .source import Source
from .survey import Picture, Survey
from .timing import spans_of
from .zoom import FLAT, zoom

FALSE_ALARM = 1e-3  # for a file, in each of the searches
RANGE = 1e6  # nothing weaker than the strongest by this ratio is reported
_MOST_LINES = 64
_ZOOM_BINS = 8  # of the survey, in a zoomed series
_SETTLING = 3  # samples of that series
# A peak over this many bins is a band, unless that is under this share of its frequency, as a
# partial's vibrato is.
_WIDEST_BINS, WIDEST_SHARE = 8, 0.03
# Without a tone that fits, a peak must stand this far over its sides to be a line.
_PLAIN_PEAK = 10


class _Peak(NamedTuple):
    index: int
    frequency: float  # the centre of its power
    width: float  # that of a flat spectrum of the same spread
    power: float
    prominence: float


def find_lines(source: Source, survey: Survey, picture: Picture) -> list[Signal]:
    peaks = _peaks_of(source, survey)
    narrow = [peak for peak in peaks if peak.width * survey.size < 4]
    found = [
        _rough_line(source, survey, picture, peak)
        for peak in peaks
        if peak not in narrow and peak.prominence > _PLAIN_PEAK
    ]
    # A real signal of few cycles has no peak apart from its offset's.
    if source.is_real:
        narrow = [_Peak(0, 0, 0, 0, 0), *(peak for peak in narrow if peak.index > 1)]
    centres, step = survey.frequencies[[peak.index for peak in narrow]], survey.size // _ZOOM_BINS
    for peak, centre, series in zip(narrow, centres, zoom(source, centres, step) if narrow else []):
        lines = _zoomed_lines(source, survey, series, centre, peak)
        # Neighbouring zooms overlap.
        found += [
            own for own in lines if centres[np.argmin(abs(centres - own.frequency))] == centre
        ]
    return found


def _peaks_of(source: Source, survey: Survey) -> list[_Peak]:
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
    for n in np.argsort(-excess[indices])[:_MOST_LINES]:
        index = indices[n]
        low, high = (_foot(survey, indices, n, side) for side in (-1, 1))
        weights, places = excess[low : high + 1], survey.frequencies[low : high + 1]
        centre = np.average(places, weights=weights)
        # The window itself spreads a line by a third of a squared bin.
        spread = np.average((places - centre) ** 2, weights=weights) - 1 / 3 / survey.size**2
        width, power = np.sqrt(12 * max(spread, 0)), source.sides * weights.sum() / survey.size
        if width < max(_WIDEST_BINS / survey.size, WIDEST_SHARE * centre * source.is_real):
            peaks.append(_Peak(index, centre, width, power, prominences[n]))
    return [peak for peak in peaks if peak.power * RANGE > max(p.power for p in peaks)]


def _foot(survey: Survey, indices: np.ndarray, n: int, side: int) -> int:
    """Where a peak has fallen to the floor or by 25 dB, or the lowest bin before the next."""
    has_next = 0 <= n + side < len(indices)
    last = indices[n + side] if has_next else (0 if side < 0 else len(survey.mean) - 1)
    places = np.arange(indices[n], last + side, side)[:128]
    mean = survey.mean[places]
    is_low = mean < np.maximum(
        mean[0] / 300, survey.floor[places] + (mean[0] - survey.floor[places]) / 1000
    )
    return places[np.argmax(is_low) if is_low.any() else np.argmin(mean)]


def tone(
    source: Source,
    frequency: float,
    std: float,
    width: float,
    power: float,
    noise: float,
    bursts: tuple[Span, ...],
) -> Signal:
    width = max(width, 1 / max(duration for _, duration in bursts))
    snr_db, magnitude = 10 * np.log10(power / noise + 1e-30), np.sqrt(source.sides * power)
    return Signal("tone", frequency, std, width, snr_db, power, bursts, magnitude)


def _wander_std(width: float, duration: float) -> float:
    """A line has about width × duration independent parts, whose centre is as sure as their mean."""
    return width / np.sqrt(12 * max(width * duration, 1))


def _rough_line(source: Source, survey: Survey, picture: Picture, peak: _Peak) -> Signal:
    noise = survey.noise_at(peak.frequency)
    profile = picture.profile(peak.frequency - peak.width / 2, peak.frequency + peak.width / 2)
    bursts = spans_of(profile, noise, picture.edges)
    on = sum(duration for _, duration in bursts)
    std, power = _wander_std(peak.width, on), peak.power * source.length / on
    return tone(source, peak.frequency, std, peak.width, power, noise, bursts)


def _zoomed_lines(
    source: Source, survey: Survey, series: np.ndarray, centre: float, peak: _Peak
) -> list[Signal]:
    step, noise = survey.size // _ZOOM_BINS, survey.noise_at(centre)
    is_real = source.is_real and centre == 0
    series = series[_SETTLING:-_SETTLING]
    series = series.real - series.real.mean() if is_real else series
    edges = (np.arange(len(series) + 1) + _SETTLING - 0.5) * step
    edges[[0, -1]] = 0, source.length
    in_series = 0.7 * noise / step  # the taper passes so much of its band
    bursts: tuple[Span, ...] = ((0.0, float(source.length)),)
    bursts = bursts if is_real else spans_of(np.abs(series) ** 2, in_series, edges)
    # Bursts seldom keep their phase, so the longest gives the frequency.
    start, duration = max(bursts, key=lambda burst: burst[1])
    if duration < source.length:
        first, end = np.searchsorted(edges, [start, start + duration])
        trim = _SETTLING * (end - first > 8 * _SETTLING)
        series = series[first + trim : max(end - trim, first + 4)]
    if len(series) < 4:
        return []
    inner = (0 if is_real else -FLAT), FLAT
    found = estimate(
        series, Harmonic(len(series), real=is_real, band=inner), false_alarm=FALSE_ALARM / 10
    )
    powers, sides = mean_powers(found, len(series), is_real), 1 if is_real else source.sides

    def line(frequency: float, std: float, width: float, power: float) -> Signal:
        at = centre + frequency / step
        return tone(source, at, std / step, width / step, sides * power, noise, bursts)

    tones = list(map(line, found.frequency, found.frequency_std, found.linewidth, powers))
    places = scipy.fft.fftfreq(len(series))
    spectrum = np.abs(scipy.fft.fft(series)[abs(places) <= FLAT]) ** 2 / len(series) ** 2
    places, there = places[abs(places) <= FLAT], max(spectrum.sum() - noise / step / 2, 1e-300)
    if is_real or (found.count <= 5 and not found.misfit and powers.sum() > 0.97 * there):
        return tones if not (is_real and found.misfit) else tones[:0]
    # One source that wanders or is modulated: its carrier, or else the centre of its power.
    if found.count and powers[0] > there / 2:
        return tones[:1] + [
            own for own in tones[1:2] if found.count == 2 and own.power > tones[0].power / 10
        ]
    if peak.prominence < _PLAIN_PEAK:
        return tones[:1]
    middle = np.average(places, weights=spectrum**2)
    width = np.sqrt(12 * np.average((places - middle) ** 2, weights=spectrum**2))
    middle = np.average(
        places, weights=spectrum * (abs(places - middle) < 3 * width + 2 / len(series))
    )
    return [line(middle, _wander_std(width, len(series)), width, there)]


def mean_powers(found: Estimate, length: int, is_real: bool) -> np.ndarray:
    """Of each tone over the snapshot. A magnitude is that at the first sample."""
    nepers = np.clip(2 * found.decay * length, -200, 200)
    nepers = np.where(abs(nepers) < 1e-9, 1e-9, nepers)
    return found.magnitude**2 * -np.expm1(-nepers) / nepers / (1 + is_real)


def tones_in(source: Source, found: Estimate, span: Span) -> list[Signal]:
    """The estimate of some of the source's own samples."""
    powers = mean_powers(found, int(span[1]), source.is_real)
    noises = powers / 10 ** (found.snr_db / 10)
    rows = zip(found.frequency, found.frequency_std, found.linewidth, powers, noises)
    return [tone(source, *row, (span,)) for row in rows]
