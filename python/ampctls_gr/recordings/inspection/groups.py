"""Bursts that repeat, as one signal. A short tone is measured here too."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from ...estimation.api import estimate
from ...foundation.lists import listed
from ...models import Harmonic
from .bands import band_of
from .bursts import Burst
from .rows import belongs
from .signals import Signal
from .source import Source
from .survey import Picture, Survey
from .timing import in_packets
from .tones import HELD_BY_TONES, RANGE, mean_powers, tones_in

_MOST_SIGNALS, _MOST_MEASURED = 24, 4  # groups of bursts, and the bursts of each
_LONGEST_MEASURED, _LONGEST_TONE = 1 << 15, 1 << 14  # samples
_NEARBY = 128  # bins
_NEARBY_MODEL = Harmonic(_NEARBY)


@dataclass(frozen=True)
class Group:
    """Bursts in one band, with the spectrum of the strongest ones."""

    band: Signal
    first: Burst  # the strongest
    frequencies: np.ndarray
    excess: np.ndarray  # over the noise
    size: int  # of the frames

    def near(self, lines: list[Signal]) -> list[Signal]:
        low, high = _reach(self.first, self.size)
        return [line for line in lines if line.kind == "tone" and low < line.frequency < high]

    def consists_of(self, lines: list[Signal]) -> bool:
        if sum(line.energy for line in lines) <= HELD_BY_TONES * self.band.energy:
            return False
        places, widths = np.array([(line.frequency, line.bandwidth) for line in lines]).T
        is_near = abs(self.frequencies[:, None] - places) < 2.5 / self.size + widths
        held = np.maximum(self.excess, 0) @ is_near.any(axis=1)
        return bool(held > HELD_BY_TONES * self.excess.sum())


def groups_of(
    source: Source,
    survey: Survey,
    bursts: list[Burst],
    backgrounds: dict[int, np.ndarray],
    lines: list[Signal],
) -> list[Group]:
    """Strongest first."""
    groups: list[list[Burst]] = []
    strongest = max([0, *(line.power for line in lines), *(burst.power for burst in bursts)])
    for burst in _distinct(bursts):
        for group in groups:
            widths = burst.high - burst.low, group[0].high - group[0].low
            if burst.shares_band(group[0]) > max(0.6 * min(widths), 0.25 * max(widths)):
                group.append(burst)
                break
        else:
            if len(groups) < _MOST_SIGNALS and burst.power * RANGE > strongest:
                groups.append([burst])
    finest = max(backgrounds)
    background = source.frequencies(finest), backgrounds[finest]
    return [own for group in groups if (own := _measured(source, survey, group, background))]


def repeated_bursts(source: Source, groups: list[Group], lines: list[Signal]) -> list[Signal]:
    """One signal for each group, unless lines that were found are all that there is to it."""
    signals: list[Signal] = []
    for group in groups:
        band, near = group.band, sorted(group.near(lines), key=lambda line: -line.energy)
        # A note has many lines. Those of a radio's burst are its modulation, unless they ring down.
        near = [line for n, line in enumerate(near) if source.is_real or line.decay or n == 0]
        # Most are parts of a stronger signal, and not worth a fit.
        is_part = any(own.energy > band.energy and belongs(band, own) for own in signals)
        if not (is_part or group.consists_of(near)):
            tones = [replace(own, bursts=band.bursts) for own in _as_tones(source, group.first)]
            signals += tones or [band] * bool(band.snr_db > 0)
    return signals


def outlive(lines: list[Signal], band: Signal, source: Source, picture: Picture) -> list[bool]:
    """Which lines of the mean spectrum are stronger than the band, or also between its bursts."""
    if band.kind != "band" or not lines:
        return [True] * len(lines)
    is_quiet, edges = np.ones(len(picture.edges) - 1, bool), picture.edges
    for start, duration in band.bursts:
        is_quiet &= (edges[1:] < start - picture.size) | (
            edges[:-1] > start + duration + picture.size
        )
    if not (quiet := is_quiet.mean()):
        return [True] * len(lines)
    spectrum, frames = picture.mean_of(is_quiet), quiet * source.length / picture.size
    steps, energy = np.array([-16, -2, 2, 16]) / picture.size, band.energy

    def outlives(line: Signal) -> bool:
        # Short pauses prove little against a line that lies beside the band.
        if quiet < 0.4 and abs(line.frequency - band.frequency) > band.bandwidth / 2:
            return True
        ends = line.frequency + steps + np.copysign(line.bandwidth / 2, steps)
        first, low, high, end = listed(picture.frequencies.searchsorted(ends))
        floor = sorted(listed(spectrum[first:end]))[(end - first) // 2]
        excess = sum(listed(spectrum[low:high])) - floor * (high - low)
        excess += 3 * floor * ((high - low) / frames) ** 0.5
        return bool(source.sides * excess * source.length / picture.size > line.energy / 3)

    return [line.energy > energy or outlives(line) for line in lines]


def _distinct(bursts: list[Burst]) -> list[Burst]:
    """Strongest first, without those that frames of another size showed too.

    Short frames time a burst better. Parts that start and end together are one burst, as FSK's are.
    """
    shortest = min((burst.size for burst in bursts), default=0)
    kept: list[Burst] = []
    times = np.zeros((len(bursts), 2))
    for burst in sorted(bursts, key=lambda own: -own.energy * (1.4 if own.size == shortest else 1)):
        starts, ends = times[: len(kept)].T
        meets = (starts < burst.end + burst.size / 2) & (ends > burst.start - burst.size / 2)
        for n in meets.nonzero()[0].tolist():
            other = kept[n]
            if burst.shares_band(other) > 0:
                break
            apart = abs(burst.start - other.start) + abs(burst.end - other.end)
            is_alike = burst.size == other.size and burst.energy > other.energy / 5
            if is_alike and apart < 0.25 * (other.end - other.start):
                kept[n] = other.joined(burst)
                break
        else:
            times[len(kept)] = burst.start, burst.end
            kept.append(burst)
    return kept


def _measured(
    source: Source,
    survey: Survey,
    group: list[Burst],
    background: tuple[np.ndarray, np.ndarray],
) -> Group | None:
    first = group[0]
    group = [burst for burst in group if burst.energy > first.energy / 1000]
    spans = in_packets([(burst.start, burst.end - burst.start) for burst in group])
    on = sum(duration for _, duration in spans)
    size = min(2 ** int(np.log2(max((first.end - first.start) / 2, 32))), survey.size)
    frequencies, total, frames = source.frequencies(size), np.zeros(1), 0
    for burst in group[:_MOST_MEASURED]:
        start, end = (
            int(burst.start) - size // 2,
            int(min(burst.end, burst.start + _LONGEST_MEASURED)),
        )
        for _, power in source.spectrogram(size, start, end + size):
            total, frames = total + power.sum(axis=0), frames + len(power)
    low, high = _reach(first, size)
    inside = (frequencies > low) & (frequencies < high)
    frequencies, noise = frequencies[inside], np.interp(frequencies[inside], *background)
    excess = total[inside] / max(frames, 1) - noise
    if not excess.sum() > 0:
        return None
    gain = sum(burst.energy for burst in group) / on / (source.sides * excess.sum() / size)
    band = band_of(source, frequencies, gain * excess, noise, 1 / size, spans)
    return Group(band, first, frequencies, excess, size)


def _reach(burst: Burst, size: int) -> tuple[float, float]:
    margin = max((burst.high - burst.low) / 4, 2 / size)
    return burst.low - margin, burst.high + margin


def _as_tones(source: Source, burst: Burst) -> list[Signal]:
    """The few tones that a short burst consists of, if it does."""
    start, length = int(burst.start), int(burst.end - burst.start)
    width = burst.high - burst.low
    if not 16 <= length <= _LONGEST_TONE or width > 40 / length + 5 / burst.size:
        return []
    low, high = max(burst.low, 0 if source.is_real else -0.5), min(burst.high, 0.5)
    if (high - low) * length < 1:
        return []
    samples = source.read(start, length)
    spectrum = scipy.fft.fft(samples)
    bins = spectrum[np.arange(int(low * length) - 1, int(high * length) + 2) % length]
    # Even one that dies away in a tenth of the burst has this share of its energy in one bin.
    if np.max(np.abs(bins) ** 2) * source.sides < length * burst.energy / 4:
        return []
    if not _has_tone_near(spectrum, (low + high) / 2, high - low):
        return []
    found = estimate(
        samples,
        Harmonic(length, real=source.is_real, band=(low, high)),
        max_count=2,
    )
    is_all = (
        mean_powers(found, length, source.is_real).sum() * length > HELD_BY_TONES * burst.energy
    )
    return tones_in(source, found, (burst.start, length))[:1] if is_all and found.count == 1 else []


def _has_tone_near(spectrum: np.ndarray, centre: float, width: float) -> bool:
    """A fit of the nearby bins alone, which spares that of all the other tones in the samples."""
    length = len(spectrum)
    if not width * length < _NEARBY / 2 < length / 4:
        return True
    offsets = np.fft.ifftshift(np.arange(_NEARBY) - _NEARBY // 2)
    nearby = scipy.fft.ifft(spectrum[(round(centre * length) + offsets) % length])
    places = estimate(nearby, _NEARBY_MODEL, false_alarm=0.01).frequency * _NEARBY
    return bool(np.any(np.abs(places) < width * length / 2 + 1))
