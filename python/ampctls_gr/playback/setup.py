"""Works out a replay's blocks from what the file says and what the flags override."""

from pathlib import Path
from typing import Any

import numpy as np

from ..estimation.options import Options
from ..foundation.storage import FileError
from ..models import Harmonic, Model, Sweep
from ..models.description import kinds, rebuild
from ..recordings import Recording, open_recording
from .alignment import warn_of_delays
from .arrays import directions, emitters
from .parts import Replay, collector_settings
from .radar import radar
from .settings import OPTIONS, Settings
from .unused import warn_of_unused

_USUAL_TONE_LENGTH, _FEWEST_SAMPLES = 1024, 16
_SIGNAL_CHOICE = "band", "ignore_dc"  # each mode puts these where they belong
# Settings store only what differs from the defaults, and in version 1 these were the defaults.
_VERSION_1_DEFAULTS = {"noise": "white", "steady": True}
_VERSION_1_ASSUMES = {
    "harmonic": "steady tones in white noise; --noise auto --no-steady",
    "doa": "equal, white noise on all channels; --noise auto",
}


def opened(paths: list[Path], flags: Settings) -> Recording:
    return open_recording(
        paths, flags.format, flags.rate, flags.center, flags.channels, flags.iq, flags.variable
    )


def prepare(paths: list[Path], flags: Settings) -> Replay:
    recording = opened(paths, flags)
    try:
        replay = _prepare(recording, flags, len(paths) > 1 or recording.is_array)
        warn_of_unused(replay, flags)
        warn_of_delays(replay, *recording.stretch(flags.start, flags.duration))
        return replay
    except FileError:
        raise
    except ValueError as error:
        raise FileError(recording.path, str(error)) from None
    except (TypeError, KeyError, AttributeError) as error:
        if not recording.setup:
            raise
        raise FileError(recording.path, f"its ampctls:setup is damaged: {error}") from None


def _prepare(recording: Recording, flags: Settings, of_antennas: bool) -> Replay:
    setup = recording.setup
    stored = dict(setup.get("estimator", {}))
    model = stored.pop("model", None) or setup.get("array") or {}
    is_radar = "plan" in setup and not setup.keys() & {"estimator", "snapshot_collector"}
    has_geometry = flags.positions or flags.radius or flags.spacing or of_antennas
    usual = "rsf" if "plan" in setup or flags.step else "doa" if has_geometry else "harmonic"
    usual = usual if recording.frequencies is None else "sweep"
    kind = kinds().get(model.get("kind", ""))
    # An array that was stored beside a hop plan is that radar's.
    own = None if kind is None else "rsf" if is_radar else kind.mode
    mode = flags.mode or (usual if own is None else own)
    if own not in (None, mode):
        # Only an array carries over, between the modes that have one.
        array = model if kind and kind.mode == "doa" else model.get("array") or {}
        setup, stored, model = {}, {}, array if mode in ("doa", "emitters", "rsf") else {}
    first, end = recording.stretch(flags.start, flags.duration)
    if recording.frequencies is not None and mode != "sweep":
        if mode != "rsf":
            raise ValueError(f"is a sweep over frequency, which --mode {mode} cannot read")
        mode = "sweep"
    builders = {
        "harmonic": _tones,
        "doa": directions,
        "emitters": emitters,
        "rsf": radar,
        "sweep": _sweep,
    }
    replay = builders.get(mode, _as_stored)(recording, flags, setup, model, end - first)
    if replay.span > end - first:
        raise ValueError(
            f"is too short: one snapshot needs {replay.span} samples, not {end - first}"
        )
    names = [name for name in OPTIONS if name not in _SIGNAL_CHOICE]
    given = flags.given(*(name for name in names if OPTIONS[name].suits(replay.model)))
    if "count" in given:
        given["count"] = given["count"] or None
    if flags.rate or flags.center is not None:
        stored.pop("follow_tags", None)
    if setup and recording.setup_version == 1 and mode in _VERSION_1_ASSUMES:
        stored = _VERSION_1_DEFAULTS | stored
        if not given.keys() & _VERSION_1_DEFAULTS:
            recording.notes.append(
                f"its stored settings assume {_VERSION_1_ASSUMES[mode]} changes that"
            )
    replay.estimator = stored | replay.estimator | given | flags.given("track")
    Options.of(**{name: v for name, v in replay.estimator.items() if name in names})
    return replay


def _as_stored(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    """A model that has no flags of its own."""
    model = rebuild(stored)
    collector = {"length": model.length} | setup.get("snapshot_collector", {}) | {"real": False}
    channel = None if collector.get("antennas", 1) > 1 else flags.channel or 0
    return Replay(
        recording, model, collector | flags.given("hop"), collector["length"], channel=channel
    )


def _tones(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    if recording.channels > 1 and flags.channel is None:
        recording.notes.append(f"using channel 0 of {recording.channels}; --channel changes that")
    if recording.times is not None:
        return _uneven_tones(recording, flags, total)
    if recording.sample_rate is None and "times" not in stored:
        raise ValueError("has no sample rate; give one with --rate")
    usual = stored.get("length") or max(min(_USUAL_TONE_LENGTH, total), _FEWEST_SAMPLES)
    collector = collector_settings(setup, flags, usual, total) | {"antennas": 1}
    tuning = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq or 0.0}
    described = {"kind": "Harmonic", "real": recording.is_real, **tuning} | stored
    described |= {"length": collector["length"]} | flags.given("band", "ignore_dc")
    model = rebuild(stored if "times" in stored else described)
    if stored and (flags.rate or flags.center is not None):
        model = model.following(flags.rate, flags.center)
    return Replay(recording, model, collector, model.length, channel=flags.channel or 0)


def _uneven_tones(recording: Recording, flags: Settings, total: int) -> Replay:
    assert recording.times is not None
    usual = max(min(_USUAL_TONE_LENGTH, total), _FEWEST_SAMPLES)
    collector = collector_settings({}, flags, usual, total)
    times = recording.times(0, collector["length"])
    half = 0.5 / float(np.median(np.diff(recording.times(0, _USUAL_TONE_LENGTH))))
    band = flags.band or (0 if recording.is_real else -half, half)
    if flags.center:
        raise ValueError("--center cannot shift uneven samples; add it to the results")
    if not flags.band:
        recording.notes.append(
            f"searching up to {half:.6g} Hz, half its usual rate; --band changes that"
        )
    model = Harmonic.at_times(times, band, recording.is_real, bool(flags.ignore_dc))
    return Replay(recording, model, collector, collector["length"], channel=flags.channel or 0)


def _sweep(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    if recording.frequencies is not None:
        model: Model = Sweep(recording.frequencies, one_way=recording.one_way)
        if flags.velocity_factor is None:
            recording.notes.append("ranges are those in air; --velocity-factor gives a cable's")
    elif stored:
        model = rebuild(stored)
    else:
        raise ValueError("is no sweep; --mode sweep reads Touchstone files")
    model = model.with_arguments(**flags.given("velocity_factor"))
    collector = setup.get("snapshot_collector") or {"length": model.length}
    return Replay(recording, model, collector, model.length, channel=0)
