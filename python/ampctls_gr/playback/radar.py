"""Works out a replay's blocks for a radar."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..estimation.array_calibration import ArrayCalibration
from ..foundation import checks, storage
from ..models import AntennaArray
from ..models.description import rebuild
from ..radar.calibration import RadarCalibration
from ..radar.clutter import Background
from ..recordings import Recording
from ..streaming.timeline import Time
from .arrays import array_of_channels
from .parts import Replay
from .plans import plan_from
from .settings import Settings


def radar(
    recording: Recording,
    flags: Settings,
    setup: dict[str, Any],
    stored: dict[str, Any],
    total: int,
) -> Replay:
    """`stored` describes the radar's model, or only its array."""
    known = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq}
    known |= setup.get("plan", {}) | ({"pulses": flags.length} if flags.length else {})
    plan = plan_from(flags, known)
    if recording.is_real:
        raise ValueError("a radar needs I/Q channels; --iq reads pairs of channels as I and Q")
    if not setup:
        recording.marks = []  # other recorders start a capture at each hop, and the train goes on
    stored_array, stored = (stored.get("array") or {}, stored) if "code" in stored else (stored, {})
    reference = setup.get("pulse_collector", {}).get("reference")
    if reference is None:
        reference = _has_reference(recording, flags, stored_array)
    channels, array = _antennas(recording, flags, stored_array, reference)
    of_array = _array_calibration(flags.calibration, array, reference)
    collector = _collector(
        recording, replace(flags, calibration=None) if of_array else flags, setup
    )
    collector |= {"reference": reference, "antennas": len(channels)}
    channels += [recording.channels - 1] * reference
    if stored and plan.arguments() == setup.get("plan") and flags.velocity_span is None:
        model = rebuild(stored).with_arguments(array=array)
    else:
        model = plan.model(velocity_span=flags.velocity_span, array=array)
    return Replay(recording, model, collector, plan.burst_samples, {}, plan, channels, of_array)


def _array_calibration(
    path: Path | None, array: AntennaArray | None, reference: bool
) -> Path | None:
    """The file of --calibration, if it is the array's and not the radar's."""
    if not (path and array) or "radar calibration" in storage.read_text(path):
        return None
    delays = ArrayCalibration.load(path, array).delays
    # The calibrator passes only antennas, and its filter for delays would add to every range.
    if reference or delays is not None:
        raise storage.FileError(path, "suits a radar only without delays and without a reference")
    return path


def _collector(recording: Recording, flags: Settings, setup: dict[str, Any]) -> dict[str, Any]:
    collector = dict(setup.get("pulse_collector", {}))
    for name, kind in ("calibration", RadarCalibration), ("background", Background):
        content = collector.get(name)
        collector[name] = content and kind.from_content(content, str(recording.path))
    if flags.calibration:
        collector["loop_delay"] = 0.0
    collector |= flags.given(
        "calibration", "background", "clutter_memory", "loop_delay", "find_train"
    )
    if flags.start and not collector.get("find_train") and collector.get("start_time") is None:
        # The collector must still count pulses from the start of the file.
        began = recording.captures[0].time or Time(0, 0.0)
        recording.captures[0] = replace(recording.captures[0], time=began)
        collector["start_time"] = began
    return collector


def _has_reference(recording: Recording, flags: Settings, stored_array: dict[str, Any]) -> bool:
    """Whether the last channel is one, in a file that does not say."""
    if stored_array:
        return recording.channels == rebuild(stored_array).length + 1
    names_antennas = flags.given("spacing", "radius", "positions", "use_channels")
    return recording.channels == 2 and not names_antennas


def _antennas(
    recording: Recording, flags: Settings, stored_array: dict[str, Any], reference: bool
) -> tuple[list[int], AntennaArray | None]:
    """Their channels, and their array if there are several."""
    count = checks.whole("the number of antenna channels", recording.channels - reference, 1)
    channels = [
        checks.whole("--use-channels", channel, 0, count - 1)
        for channel in flags.use_channels or range(count)
    ]
    if len(channels) == 1:
        return channels, None
    chosen = channels if reference else flags.use_channels
    flags = replace(flags, use_channels=chosen, speed=None)  # a radar's waves are radio waves
    array = array_of_channels(recording, flags, stored_array)
    return channels[: array.length], array
