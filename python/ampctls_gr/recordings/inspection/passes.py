"""`inspect_recording`: the passes over a file, in their order."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import compress

import numpy as np

from ...estimation.api import estimate
from ...foundation import checks
from ...foundation.storage import FileError, PathLike
from ...models import Harmonic
from ..formats import open_recording
from ..recording import Recording
from .bands import lasting_bands
from .bursts import FEWEST_FRAMES, background_of, find_bursts
from .groups import groups_of, outlive, repeated_bursts
from .lines import find_lines, over_quiet, peaks_of
from .ring_down import ring_down
from .rows import rows_of
from .short import short_tones
from .signals import Inspection, Signal, Waterfall
from .source import Source
from .survey import Picture, Survey
from .tones import tones_in

_FEWEST = 16  # samples
_ONE_SNAPSHOT = 1 << 13  # a file this short is one snapshot of the estimator's
_MOST_UNEVEN = 1 << 15
_SHORT_FRAME = 64  # times a blip; the picture's longer frames show fainter and narrower bursts
_MOST_MISSING = 0.3  # of the samples; with more silence, the noise would count as bursts
_OWNERS = 4  # so many of the strongest bursts may own lines
_NEAR = 1e-3  # of the sample rate; a carrier at the centre has its keying's sidebands within this


def inspect_recording(
    path: PathLike | Sequence[PathLike],
    format: str | None = None,
    rate: float | None = None,
    center: float | None = None,
    channels: int | None = None,
    iq: bool | None = None,
    variable: str | None = None,
    channel: int | None = None,
    start: float = 0.0,
    duration: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Inspection:
    """Every signal in a recording, strongest first.

    The arguments are the flags of `ampctls inspect`. `progress` hears how much of the work is done,
    and how much there is.
    """
    recording = open_recording(path, format, rate, center, channels, iq, variable)
    with closing(recording):
        try:
            return _inspect(recording, channel, start, duration, progress or (lambda *_: None))
        except FileError:
            raise
        except ValueError as error:
            raise FileError(recording.path, str(error)) from None


def _inspect(
    recording: Recording,
    channel: int | None,
    start: float,
    duration: float | None,
    progress: Callable[[int, int], None],
) -> Inspection:
    notes = list(recording.notes)
    if recording.frequencies is not None:
        raise ValueError("is a sweep over frequency; ampctls replay finds its echoes")
    if recording.sample_rate is None and recording.times is None:
        raise ValueError("has no sample rate; give one with --rate")
    if recording.channels > 1 and channel is None:
        notes.append(f"using channel 0 of {recording.channels}; --channel changes that")
    channel = checks.whole("--channel", channel or 0, 0, recording.channels - 1)
    first, end = _one_tuning(recording, *recording.stretch(start, duration), notes)
    if end - first < _FEWEST:
        raise ValueError(f"is too short: it takes {_FEWEST} samples, not {end - first}")
    end, gaps = _gaps_within(recording, first, end, notes)
    done, total = 0, 4 * (end - first + sum(missing for _, missing in gaps))

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        progress(min(done, total), total)

    source, tuned = Source(recording, channel, first, end, gaps, advance), recording.state_at(first)
    picture, centre = Picture(source), tuned.center_freq or 0.0
    if recording.times is None:
        rate = tuned.sample_rate or 1.0
        began, signals = first / rate, _signals_in(source, picture, notes)
    else:
        times = recording.times(first, end - first)
        began, rate = float(times[0]), (len(times) - 1) / float(times[-1] - times[0])
        signals = _uneven_tones(source, picture, (times - began) * rate)
    if source.has_invalid:
        notes.append("it holds NaN or Inf, which count as zeros")
    progress(total, total)
    step = 1 / picture.size
    edges = np.append(picture.frequencies, picture.frequencies[-1] + step) - step / 2
    waterfall = Waterfall(
        picture.power * source.scale**2, began + picture.edges / rate, centre + edges * rate
    )
    signals = [
        _in_units(own, source.scale, began, rate, centre)
        for own in rows_of(signals, source.is_real, _NEAR)
    ]
    return Inspection(
        recording, signals, began, source.length / rate, rate, centre, waterfall, notes, gaps
    )


def _one_tuning(recording: Recording, first: int, end: int, notes: list[str]) -> tuple[int, int]:
    if recording.times is not None and end - first > _MOST_UNEVEN:
        notes.append(f"only {_MOST_UNEVEN} of its uneven samples are used; --start chooses others")
        return first, first + _MOST_UNEVEN
    tuned = recording.state_at(first)
    for capture in recording.captures:
        is_same = capture.center_freq in (None, tuned.center_freq) and capture.sample_rate in (
            None,
            tuned.sample_rate,
        )
        if first < capture.start < end and not is_same:
            seconds = capture.start / (recording.sample_rate or 1)
            notes.append(
                f"it is retuned at {seconds:.9g} s; --start {seconds:.9g} inspects what follows"
            )
            return first, capture.start
    return first, end


def _gaps_within(
    recording: Recording, first: int, end: int, notes: list[str]
) -> tuple[int, list[tuple[int, int]]]:
    """The end before a gap that is too long to bridge, and each gap's place and missing samples."""
    state, gaps, total = recording.state_at(first), [], 0
    start, time, rate = first, state.time, state.sample_rate
    for capture in recording.captures:
        if not (rate and capture.time and first < capture.start < end):
            continue
        missing = round(capture.time.since(time) * rate) - (capture.start - start) if time else 0
        start, time, total = capture.start, capture.time, total + max(missing, 0)
        if total > _MOST_MISSING * (end - first) and start - first >= _FEWEST:
            seconds = f"{start / rate:.9g}"
            notes.append(
                f"it has a long gap at {seconds} s; --start {seconds} inspects what follows"
            )
            end = start
        elif 0 < missing <= _MOST_MISSING * (end - first):
            gaps.append((start, missing))
    if gaps:
        notes.append(
            f"its time stamps show {len(gaps)} gap{'s' * (len(gaps) > 1)}, taken as silence"
        )
    return end, gaps


def _signals_in(source: Source, picture: Picture, notes: list[str]) -> list[Signal]:
    if tones := ring_down(source, notes):
        _paint(source, picture)
        return tones
    sizes = {
        size
        for size in (_SHORT_FRAME, picture.size)
        if 2 * source.length > FEWEST_FRAMES * size >= 32 * FEWEST_FRAMES
    }
    backgrounds = {size: background_of(source, size) for size in sizes}
    bursts = [
        own for size in sizes for own in find_bursts(source, size, backgrounds[size], picture)
    ]
    if picture.size not in sizes:
        _paint(source, picture)
    survey = Survey.of(source)
    if source.length > _ONE_SNAPSHOT:
        peaks = peaks_of(source, survey)
        rough = [peak.as_line(source) for peak in peaks]
        groups = groups_of(source, survey, bursts, backgrounds, rough)
        # The many peaks of a band such as speech are not worth a fit.
        top = groups[0] if groups else None
        if top and top.band.snr_db > 0 and not top.consists_of(top.near(rough)):
            peaks = list(compress(peaks, outlive(rough, top.band, source, picture)))
        lines = find_lines(source, survey, picture, peaks)
        lines = over_quiet(lines, source, survey, max(sizes), backgrounds[max(sizes)])
    else:
        lines = short_tones(source)
        if not sizes:
            return lines
        groups = groups_of(source, survey, bursts, backgrounds, lines)
    bands = repeated_bursts(source, groups, lines)
    for band in bands[:_OWNERS]:
        lines = list(compress(lines, outlive(lines, band, source, picture)))
    return [*lines, *bands, *lasting_bands(source, survey, picture, lines)]


def _paint(source: Source, picture: Picture) -> None:
    for start, power in source.spectrogram(picture.size):
        picture.add(start, power)


def _uneven_tones(source: Source, picture: Picture, times: np.ndarray) -> list[Signal]:
    """The times are in mean steps. The picture takes the samples as if they were even."""
    _paint(source, picture)
    half = 0.5 / float(np.median(np.diff(times)))
    model = Harmonic.at_times(times, (0 if source.is_real else -half, half), source.is_real)
    return tones_in(source, estimate(source.read(0, source.length), model), (0, source.length))


def _in_units(signal: Signal, scale: float, began: float, rate: float, centre: float) -> Signal:
    return replace(
        signal,
        frequency=centre + float(signal.frequency) * rate,
        frequency_std=float(signal.frequency_std) * rate,
        bandwidth=float(signal.bandwidth) * rate,
        snr_db=float(signal.snr_db),
        decay=float(signal.decay) * rate,
        power=float(signal.power) * scale**2,
        bursts=tuple((began + float(at) / rate, float(span) / rate) for at, span in signal.bursts),
        magnitude=signal.magnitude and float(signal.magnitude) * scale,
        magnitudes=tuple(size * scale for size in signal.magnitudes),
    )
