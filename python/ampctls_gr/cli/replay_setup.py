"""Works out a replay's blocks from what the file says and what the flags override."""

import argparse
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import checks
from ..estimation.options import Options
from ..models import Harmonic, LinearArray, Model, PlanarArray
from ..models.description import rebuild
from ..radar.calibration import RadarCalibration
from ..radar.clutter import Background
from ..radar.hop_plan import HopPlan
from ..recordings import Recording, open_recording
from ..recordings.positions import read_array
from ..storage import FileError
from ..streaming.timeline import Time
from . import plan_options

_USUAL_TONE_LENGTH, _USUAL_SNAPSHOTS, _FEWEST_SAMPLES = 1024, 256, 16
_MODES = {
    "Harmonic": "harmonic",
    "LinearArray": "doa",
    "PlanarArray": "doa",
    "SteppedFrequency": "rsf",
}
_OPTIONS = (
    "count",
    "max_count",
    "false_alarm",
    "noise_power",
    "method",
    "dynamic_range_db",
    "noise",
    "steady",
)
# Settings store only what differs from the defaults, and in version 1 these were the defaults.
_VERSION_1_DEFAULTS = {"noise": "white", "steady": True}


@dataclass
class Replay:
    recording: Recording
    model: Model
    collector: dict[str, Any]
    span: int  # samples that one snapshot covers
    estimator: dict[str, Any] = field(default_factory=dict)
    plan: HopPlan | None = None
    channel: int | None = None
    array_calibration: Path | None = None


def prepare(paths: list[Path], flags: argparse.Namespace) -> Replay:
    recording = open_recording(
        paths, flags.format, flags.rate, flags.center, flags.channels, flags.iq
    )
    try:
        return _prepare(recording, flags)
    except FileError:
        raise
    except ValueError as error:
        raise FileError(recording.path, str(error)) from None
    except (TypeError, KeyError, AttributeError) as error:
        if not recording.setup:
            raise
        raise FileError(recording.path, f"its ampctls:setup is damaged: {error}") from None


def _prepare(recording: Recording, flags: argparse.Namespace) -> Replay:
    setup = recording.setup
    stored = dict(setup.get("estimator", {}))
    model = stored.pop("model", None) or setup.get("array") or {}
    has_geometry = flags.positions or flags.radius or flags.spacing or flags.antennas
    usual = "rsf" if "plan" in setup or flags.step else "doa" if has_geometry else "harmonic"
    mode = flags.mode or _MODES.get(model.get("kind", ""), usual)
    if _MODES.get(model.get("kind", ""), mode) != mode:
        setup, stored, model = {}, {}, {}
    first, end = recording.stretch(flags.start, flags.duration)
    build = {"harmonic": _tones, "doa": _directions, "rsf": _radar}[mode]
    replay = build(recording, flags, setup, model, end - first)
    if replay.span > end - first:
        raise ValueError(
            f"is too short: one snapshot needs {replay.span} samples, not {end - first}"
        )
    given = _given(flags, *_OPTIONS)
    if "count" in given:
        given["count"] = given["count"] or None
    if flags.rate or flags.center is not None:
        stored.pop("follow_tags", None)
    if setup and recording.setup_version == 1 and mode == "harmonic":
        stored = _VERSION_1_DEFAULTS | stored
        if not given.keys() & _VERSION_1_DEFAULTS:
            recording.notes.append(
                "its stored settings assume steady tones in white noise; "
                "--noise auto --no-steady changes that"
            )
    replay.estimator = stored | given | replay.estimator
    Options.of(**{name: v for name, v in replay.estimator.items() if name in _OPTIONS})
    return replay


def _given(flags: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def _collector(
    setup: dict[str, Any], flags: argparse.Namespace, usual: int, total: int
) -> dict[str, Any]:
    collector = {"length": usual} | setup.get("snapshot_collector", {}) | {"real": False}
    if flags.length is not None:
        # GNU Radio's buffers hold whole pages, so a very long vector must be a multiple of one.
        everything = total if total < 1 << 19 else total // 512 * 512
        collector |= {"length": everything if flags.length == "all" else flags.length, "hop": None}
    if flags.rate:
        collector["sample_rate"] = None
    checks.whole("--length", collector["length"], 1, checks.MAX_LENGTH)
    return collector | _given(flags, "hop")


def _tones(
    recording: Recording,
    flags: argparse.Namespace,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    if recording.sample_rate is None and "times" not in stored:
        raise ValueError("has no sample rate; give one with --rate")
    usual = stored.get("length") or max(min(_USUAL_TONE_LENGTH, total), _FEWEST_SAMPLES)
    collector = _collector(setup, flags, usual, total) | {"antennas": 1}
    tuning = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq or 0.0}
    described = {"kind": "Harmonic", "real": recording.is_real, **tuning} | stored
    described |= {"length": collector["length"]} | _given(flags, "band", "ignore_dc")
    model = rebuild(stored if "times" in stored else described)
    assert isinstance(model, Harmonic)
    if stored and (flags.rate or flags.center is not None):
        model = model.retuned(flags.rate, flags.center)
    if recording.channels > 1 and flags.channel is None:
        recording.notes.append(f"using channel 0 of {recording.channels}; --channel changes that")
    return Replay(recording, model, collector, model.length, channel=flags.channel or 0)


def _directions(
    recording: Recording,
    flags: argparse.Namespace,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    if recording.is_real:
        raise ValueError("directions need I/Q samples; --iq reads pairs of channels as such")
    channels = recording.channels
    if channels > 1:
        usual = setup.get("estimator", {}).get("snapshots") or min(_USUAL_SNAPSHOTS, total)
        collector = _collector(setup, flags, usual, total) | {"antennas": channels}
        model = _array(recording, flags, stored, channels)
        snapshots = {"snapshots": collector["length"]}
        calibration = flags.calibration
        return Replay(
            recording,
            model,
            collector,
            collector["length"],
            snapshots,
            array_calibration=calibration,
        )

    # One channel: each snapshot is the elements' samples one after another.
    if flags.calibration:
        raise ValueError("--calibration needs one channel an antenna; give --channels")
    elements = None if flags.length is None else _collector({}, flags, 0, total)["length"]
    if elements is None and not (flags.positions or stored):
        if total > checks.MAX_CHANNELS:
            raise ValueError("give the number of elements with --length or --channels")
        recording.notes.append(f"assuming one snapshot of {total} elements; --length changes that")
        elements = total
    model = _array(recording, flags, stored, elements)
    return Replay(
        recording,
        model,
        {"length": model.length} | _given(flags, "hop"),
        model.length,
        {"snapshots": 1},
    )


def _array(
    recording: Recording, flags: argparse.Namespace, stored: dict[str, Any], elements: int | None
) -> Model:
    if flags.positions:
        return read_array(flags.positions, elements, recording.center_freq, flags.elevation)
    known = rebuild(stored) if stored else None
    elements = elements or (known.length if known else 0)
    if flags.radius is not None:
        return PlanarArray.circular(elements, flags.radius, flags.elevation)
    if flags.spacing is not None:
        return LinearArray(elements, flags.spacing)
    if known is None:
        recording.notes.append(
            "assuming a line of elements half a wavelength apart; "
            "--spacing, --radius or --positions changes that"
        )
        return LinearArray(elements)
    if known.length != elements:
        raise ValueError(f"its stored array has {known.length} elements, not {elements}")
    if isinstance(known, PlanarArray) and flags.elevation is not None:
        return PlanarArray(known.positions, flags.elevation)
    return known


def _radar(
    recording: Recording,
    flags: argparse.Namespace,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    known = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq}
    known |= setup.get("plan", {}) | ({"pulses": flags.length} if flags.length else {})
    plan = plan_options.plan_from(flags, known)
    if recording.is_real or recording.channels > 2:
        raise ValueError("a radar needs one I/Q channel, or two with a reference")
    collector = {"reference": recording.channels == 2} | setup.get("pulse_collector", {})
    for name, kind in ("calibration", RadarCalibration), ("background", Background):
        content = collector.get(name)
        collector[name] = content and kind.from_content(content, str(recording.path))
    if flags.calibration:
        collector["loop_delay"] = 0.0
    collector |= _given(
        flags, "calibration", "background", "clutter_memory", "loop_delay", "find_train"
    )
    if flags.start and not collector.get("find_train") and collector.get("start_time") is None:
        # The collector must still count pulses from the start of the file.
        began = recording.captures[0].time or Time(0, 0.0)
        recording.captures[0] = replace(recording.captures[0], time=began)
        collector["start_time"] = began
    same_plan = stored and plan.arguments() == setup.get("plan")
    if same_plan and flags.velocity_span is None:
        model = rebuild(stored)
    else:
        model = plan.model(velocity_span=flags.velocity_span)
    return Replay(recording, model, collector, plan.burst_samples, plan=plan)
