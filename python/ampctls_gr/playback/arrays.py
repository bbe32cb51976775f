"""Works out a replay's array, and its blocks for directions or emitters."""

from typing import Any, cast

import numpy as np

from ..foundation import checks
from ..models import SPEED_OF_LIGHT, AntennaArray, Emitters, LinearArray, PlanarArray
from ..models.description import rebuild
from ..recordings import Recording
from ..recordings.positions import read_array
from .parts import Replay, collector_settings
from .settings import Settings

_USUAL_SNAPSHOTS, _USUAL_FOR_EMITTERS = 256, 65_536
_USUAL_FOR_SOUND = 2048  # bins in the band; it is cut into slices, and speech comes and goes
_MOST_EMITTERS = 32


def directions(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    settings = setup.get("estimator", {})
    if recording.channels == 1:
        return _from_one_channel(recording, flags, stored, total)
    options = _signal_choice(recording, flags, settings)
    band, usual = options.get("band"), _USUAL_SNAPSHOTS
    if band:
        share = (band[1] - band[0]) / (options["sample_rate"] or 1)
        bins = _USUAL_FOR_SOUND if flags.speed else _USUAL_SNAPSHOTS
        usual = min(2 ** round(np.log2(bins / share)), _USUAL_FOR_EMITTERS)
    array = array_of_channels(recording, flags, stored)
    collector = _antenna_collector(flags, setup, usual, total, array.length)
    return _of_antennas(recording, flags, array, collector, options)


def emitters(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    if recording.channels == 1:
        raise ValueError("emitters need one channel per antenna; give --channels or --antennas")
    if recording.sample_rate is None:
        raise ValueError("has no sample rate; give one with --rate")
    settings = setup.get("estimator", {})
    options = flags.given("band", "ignore_dc")
    options |= {} if settings else {"max_count": _MOST_EMITTERS}
    array = array_of_channels(recording, flags, stored.get("array", stored))
    collector = _antenna_collector(flags, setup, _USUAL_FOR_EMITTERS, total, array.length)
    model = Emitters(array, recording.sample_rate, recording.center_freq or 0.0)
    return _of_antennas(recording, flags, model, collector, options)


def _of_antennas(
    recording: Recording,
    flags: Settings,
    model: AntennaArray | Emitters,
    collector: dict[str, Any],
    options: dict[str, Any],
) -> Replay:
    length = collector["length"]
    return Replay(
        recording,
        model,
        collector,
        length,
        options | {"snapshots": length},
        channel=flags.use_channels or list(range(model.length)),
        array_calibration=flags.calibration,
    )


def _antenna_collector(
    flags: Settings, setup: dict[str, Any], usual: int, total: int, antennas: int
) -> dict[str, Any]:
    usual = min(usual, total, 2 ** int(np.log2(checks.MAX_LENGTH // antennas)))
    usual = setup.get("estimator", {}).get("snapshots") or usual
    return collector_settings(setup, flags, usual, total) | {"antennas": antennas}


def _signal_choice(
    recording: Recording, flags: Settings, settings: dict[str, Any]
) -> dict[str, Any]:
    choice = flags.given("band", "ignore_dc")
    rate, centre = recording.sample_rate, recording.center_freq or 0.0
    if flags.band and rate is None:
        raise ValueError("--band needs a sample rate; give one with --rate")
    if recording.is_real and not (flags.band or settings.get("band")):
        recording.notes.append(
            "its channels are real, so all positive frequencies are used; --band chooses some, "
            "and --iq reads pairs of channels as I and Q"
        )
        choice |= {"band": (centre, centre + (rate or 1) / 2), "ignore_dc": True}
    if "band" not in choice:
        return choice
    checks.interval("--band", choice["band"], centre - (rate or 1) / 2, centre + (rate or 1) / 2)
    return choice | {"sample_rate": rate, "center_freq": centre}


def _from_one_channel(
    recording: Recording,
    flags: Settings,
    stored: dict[str, Any],
    total: int,
) -> Replay:
    """Each snapshot is the elements' samples, one after another."""
    if recording.is_real:
        raise ValueError("directions need I/Q samples, or one real channel per microphone")
    if flags.calibration:
        raise ValueError("--calibration needs one channel per antenna; give --channels")
    elements = None if flags.length is None else collector_settings({}, flags, 0, total)["length"]
    if elements is None and not (flags.positions or stored):
        if total > checks.MAX_CHANNELS:
            raise ValueError("give the number of elements with --length or --channels")
        recording.notes.append(f"assuming one snapshot of {total} elements; --length changes that")
        elements = total
    array = _array(recording, flags, stored, elements)
    collector = {"length": array.length} | flags.given("hop")
    return Replay(recording, array, collector, array.length, {"snapshots": 1})


def array_of_channels(
    recording: Recording, flags: Settings, stored: dict[str, Any]
) -> AntennaArray:
    for channel in flags.use_channels or ():
        checks.whole("--use-channels", channel, 0, recording.channels - 1)
    if flags.positions and not flags.use_channels:
        array = _array(recording, flags, stored, None)
        if array.length < recording.channels:
            recording.notes.append(
                f"assuming that the {array.length} positions are those of the first channels of "
                f"{recording.channels}; --use-channels changes that"
            )
        if array.length <= recording.channels:
            return array
    return _array(recording, flags, stored, len(flags.use_channels or range(recording.channels)))


def _array(
    recording: Recording, flags: Settings, stored: dict[str, Any], elements: int | None
) -> AntennaArray:
    # Sound has no tuning, so its array is laid out for the middle of what is heard.
    heard = flags.band or (0, (recording.sample_rate or 0) / 2 * bool(flags.speed))
    frequency = recording.center_freq or sum(heard) / 2
    speed, metres = flags.speed or SPEED_OF_LIGHT, bool(flags.metres or flags.speed)
    if flags.positions:
        return read_array(
            flags.positions, elements, frequency, flags.elevation, speed, flags.heading, metres
        )
    known = cast(AntennaArray, rebuild(stored)) if stored else None
    elements = elements or (known.length if known else 0)
    wave: dict[str, Any] = {"heading": flags.heading}
    if metres and (flags.radius is not None or flags.spacing is not None):
        if frequency <= 0:
            raise ValueError("lengths in metres need a frequency; give --center or --band")
        wave |= {"frequency": frequency, "speed": speed}
    if flags.radius is not None:
        clockwise = recording.clockwise if flags.clockwise is None else flags.clockwise
        if clockwise and flags.clockwise is None:
            recording.notes.append(
                "assuming that the antennas run clockwise, as a KrakenSDR's do; "
                "--no-clockwise changes that"
            )
        return PlanarArray.circular(elements, flags.radius, flags.elevation, clockwise, **wave)
    if flags.spacing is not None:
        return LinearArray(elements, flags.spacing, **wave)
    if known is None:
        recording.notes.append(
            "assuming a line of elements half a wavelength apart; "
            "--spacing, --radius or --positions changes that"
        )
        return LinearArray(elements, **wave)
    if known.length != elements:
        raise ValueError(f"its stored array has {known.length} elements, not {elements}")
    changes = flags.given("heading", *{"elevation"} & stored.keys())
    return known.with_arguments(**changes) if changes else known
