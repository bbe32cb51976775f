"""The tones in a zoomed series, and when they are on."""

from functools import lru_cache

import numpy as np

from ...estimation.api import estimate
from ...estimation.fast import SHORTEST_ENVELOPE, SHORTEST_FLOOR
from ...estimation.results import Estimate
from ...foundation.lists import listed
from ...models import Harmonic
from .quick import mean_by
from .signals import Signal, Span
from .source import Source
from .timing import spans_of
from .tones import FALSE_ALARM, LEAST_DECAY, dying, mean_powers, scaled, tone, wander_std
from .zoom import FLAT

_SETTLING, _ENOUGH = 3, 48  # samples: that an edge rings for, and that show a decay
_PASSED = 0.7  # of the noise, by the zoom's taper
# So few tones, with this share of the power, are all that there is.
_FEW, _ALL = 5, 0.97


class Zoomed:
    """`series` has every `step`-th sample around `centre`, where the floor is `noise`."""

    def __init__(
        self, source: Source, series: np.ndarray, centre: float, step: int, noise: float
    ) -> None:
        self._source, self._centre, self._step, self._noise = source, centre, step, noise
        self._series = series[_SETTLING:-_SETTLING]
        self._edges = np.arange(_SETTLING - 0.5, len(self._series) + _SETTLING) * step
        self._edges[0], self._edges[-1] = 0, source.length
        self._excess = np.abs(self._series) ** 2 - _PASSED * noise / step

    def real_tones(self) -> list[Signal]:
        """Around 0 Hz, a real source's series is real too."""
        found, bursts = _fit(self._series.real), ((0.0, float(self._source.length)),)
        rows = zip(
            found.frequency,
            found.frequency_std,
            found.linewidth,
            mean_powers(found, len(self._series), True),
        )
        return [] if found.misfit else [self._line(*row, bursts) for row in rows]

    def tones(self, is_plain_peak: bool) -> list[Signal]:
        in_series = _PASSED * self._noise / self._step
        bursts = spans_of(self._excess + in_series, in_series, self._edges)
        whole = bursts[0][0], sum(bursts[-1]) - bursts[0][0]
        # A gap may be the null of a beat. Otherwise bursts seldom keep their phase.
        spans = [whole] * (len(bursts) <= _FEW) + [max(bursts, key=lambda span: span[1])] * (
            len(bursts) > 1
        )
        for span in spans:
            first, part = self._fitted_part(span)
            series = self._series[part]
            if len(series) < 4:
                return []
            found = _fit(series)
            powers = mean_powers(found, len(series), False)
            places, passed = _bins(len(series))
            spectrum = np.abs(np.fft.fft(series)) ** 2 * passed
            there = max(spectrum.sum() - 2 * FLAT * self._noise / self._step, 1e-300)
            is_all = 0 < found.count <= _FEW and not found.misfit and powers.sum() > _ALL * there
            if is_all:
                bursts = (whole,) if span == whole and found.count > 1 else bursts
                break
        if first and not span[0] and len(bursts) == 1:  # a short lead-in
            bursts = ((self._edges[first], span[1] - self._edges[first]),)
        # From the power in the part that was fitted to that of all bursts.
        gain, on = float(self._source.sides), sum(duration for _, duration in bursts)
        if on < self._source.length:
            mean = self._excess.sum() * self._step / on
            fitted = self._excess[part].sum() / len(series)
            gain *= min(max(mean / max(fitted, 1e-300), 0.5), 1000)
        rows = zip(found.frequency, found.frequency_std, found.linewidth, gain * powers)
        tones = [self._line(*row, bursts) for row in rows]
        for k in (found.decay * len(series) > LEAST_DECAY).nonzero()[0]:
            magnitude = found.magnitude[k] * np.exp(
                min(found.decay[k] * (part.start - first + _SETTLING * (first == 0)), 5)
            )
            tones[k] = dying(tones[k], found.decay[k] / self._step, self._source.sides * magnitude)
        if is_all:
            return tones
        # One source that wanders or is modulated: its carrier, or else the centre of its power.
        has_carrier = found.count > 0 and powers[0] > there / 2
        if not is_plain_peak or (has_carrier and found.count == 2 and powers[1] > powers[0] / 10):
            return tones[:2]
        if has_carrier:
            return [scaled(tones[0], there / powers[0])]
        middle = mean_by(places, spectrum**2)
        width = np.sqrt(12 * mean_by((places - middle) ** 2, spectrum**2))
        middle = mean_by(places, spectrum * (abs(places - middle) < 3 * width + 2 / len(series)))
        return [self._line(middle, wander_std(width, len(series)), width, gain * there, bursts)]

    def _fitted_part(self, span: Span) -> tuple[int, slice]:
        """The span's first sample, and the samples that are clear of its edges."""
        first, end = listed(self._edges.searchsorted((span[0], sum(span))))
        own = self._excess[first:end]
        # What fades out has no edge at its end, and the estimator can use its tail.
        if len(own) > 2 and 30 * own[-len(own) // 3 :].sum() < own.sum():
            peak = max(float(own.max()), 0)
            first = first or int(np.argmax(own > peak / 4))  # a short lead-in shows in no span
            # The onset's ringing falls with the cube of time, and has to sink into the noise.
            ringing = min(int((peak * self._step / self._noise) ** (1 / 6)), len(own) // 4)
            start = first + max(_SETTLING * (first > 0), ringing - _SETTLING * (first == 0))
            return first, slice(start, first + max(2 * len(own), _ENOUGH))
        trim = _SETTLING * (span[1] < self._source.length and len(own) > 8 * _SETTLING)
        return first, slice(first + trim, max(end - trim, first + 4))

    def _line(
        self, frequency: float, std: float, width: float, power: float, bursts: tuple[Span, ...]
    ) -> Signal:
        at, step = self._centre + frequency / self._step, self._step
        return tone(self._source, at, std / step, width / step, power, self._noise, bursts)


@lru_cache(maxsize=8)
def _bins(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Their frequencies, and what makes powers of the squares of those within `FLAT`."""
    places = np.fft.fftfreq(length, 1.0)
    return places, (abs(places) <= FLAT) / length**2


@lru_cache(maxsize=8)
def _model(length: int, is_real: bool) -> Harmonic:
    # With too few samples to follow a floor, the search outside a band fits the taper, slowly.
    band = (0 if is_real else -FLAT, FLAT) if length >= SHORTEST_FLOOR else None
    return Harmonic(length, real=is_real, band=band)


def _fit(series: np.ndarray) -> Estimate:
    """The tones within `FLAT`."""
    model = _model(len(series), np.isrealobj(series))
    false_alarm = FALSE_ALARM / 10 / (1 if model.has_band else 2 * FLAT)
    if len(series) < SHORTEST_ENVELOPE:  # too few to show a floor or an envelope
        found = estimate(series, model, false_alarm=false_alarm, noise="white", steady=True)
    else:
        found = estimate(series, model, false_alarm=false_alarm)
    if model.has_band or (inside := np.abs(found.frequency) <= FLAT).all():
        return found
    fields = {name: own[inside] if np.ndim(own) else own for name, own in found.fields.items()}
    return Estimate(fields | {"count": int(inside.sum())}, found.units)
