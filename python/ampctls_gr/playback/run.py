"""One recording through a flowgraph."""

import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..estimation.api import estimate_batch
from ..estimation.tracking.tracker import Tracker
from ..foundation import checks
from ..foundation.storage import FileError
from ..models import Model
from ..models.base import Fields
from ..recordings.sample_file import ARCHIVE_ERRORS
from .flowgraphs import results_of
from .settings import Settings
from .setup import Replay, prepare


def play(
    replay: Replay, flags: Settings, progress: Callable[[int, int], None] | None = None
) -> Generator[Fields, None, None]:
    """Batches of results. `progress` hears how many samples are done, and of how many."""
    recording, found_any = replay.recording, False
    path = recording.path
    try:
        first, end = recording.stretch(flags.start, flags.duration)
        is_stream = recording.frequencies is None and (
            recording.times is None or replay.model.mode != "harmonic"
        )
        source = _streamed(replay, flags, first) if is_stream else _one_by_one(replay, first, end)
        with closing(source) as batches:
            for fields in batches:
                found_any = True
                if progress:
                    progress(int(fields["offset"][-1]) - first + replay.span, end - first)
                yield fields
    except FileError:
        raise
    except (ValueError, TypeError, OSError, MemoryError, *ARCHIVE_ERRORS) as error:
        raise FileError(path, str(error) or type(error).__name__) from None
    if not found_any:
        searched = replay.collector.get("find_train")
        raise FileError(
            path,
            "holds no pulse train of this plan"
            if searched
            else "is too short for one whole snapshot",
        )


def _streamed(replay: Replay, flags: Settings, first: int) -> Generator[Fields, None, None]:
    """Offsets and times count from the file's first sample, also after a `start`."""
    top_block, chain = _flowgraph(replay, flags)
    recording, skipped = replay.recording, 0.0
    if first and recording.sample_rate:
        began, now = recording.state_at(0).time, recording.state_at(first).time
        skipped = max(first / recording.sample_rate, now.since(began) if began and now else 0)
    with closing(results_of(top_block, chain[-1], chain)) as batches:
        for fields in batches:
            moved = {"offset": fields["offset"] + first}
            yield fields | moved | ({"time": fields["time"] + skipped} if "time" in fields else {})


def _one_by_one(replay: Replay, first: int, end: int) -> Generator[Fields, None, None]:
    """A sweep, or samples at uneven times, which are no stream and so need no flowgraph."""
    recording, model, length = replay.recording, replay.model, replay.span
    channel = checks.whole("--channel", replay.channel, 0, recording.channels - 1)
    hop = checks.whole("--hop", replay.collector.get("hop") or length, 1)
    options = dict(replay.estimator)
    tracks = options.pop("track", False)
    tracker = Tracker(model, **options) if tracks else None
    with closing(recording):
        for index, offset in enumerate(range(first, end - length + 1, hop)):
            labels = {"index": np.array([index]), "offset": np.array([offset])}
            if recording.times is not None:
                times = recording.times(offset, length)
                model = model.with_arguments(times=times - times[0])
                labels["time"] = times[:1]
            samples = recording.read(offset, length)[channel]
            if tracker:
                tracker.set_model(model)
                found = tracker.update_batch(samples[None], labels.get("time", labels["index"]))
            else:
                found = estimate_batch(samples[None], model, **options)
            yield labels | found.fields


def _flowgraph(replay: Replay, flags: Settings) -> tuple[Any, list[Any]]:
    from .. import blocks
    from ..blocks.plumbing.chains import connected

    recording = replay.recording
    chain: list[Any] = [
        blocks.recording_source(
            recording, start=flags.start, duration=flags.duration, channel=replay.channel
        )
    ]
    if replay.array_calibration:
        if not replay.array_calibration.is_file():
            raise FileError(replay.array_calibration, "No such file or directory")
        chain.append(
            blocks.array_calibrator(
                getattr(replay.model, "array", replay.model), replay.array_calibration
            )
        )
    if replay.plan:
        chain.append(blocks.pulse_collector(replay.plan, **replay.collector))
    else:
        chain.append(blocks.snapshot_collector(**replay.collector))
    chain.append(blocks.estimator(replay.model, threads=flags.threads, **replay.estimator))
    return connected(chain), chain


class Outcome(NamedTuple):
    batches: list[Fields]
    remarks: list[str]
    error: str | None
    model: Model | None = None


def play_whole(
    path: Path,
    flags: Settings,
    summarise: Callable[[Replay, Settings, list[Fields]], list[str]] | None = None,
) -> Outcome:
    """For a worker process, which sends everything back at once."""
    batches, notes, failure, model = [], [], None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            replay = prepare([path], flags)
            model = replay.model
            notes = [f"{path}: {note}" for note in replay.recording.notes]
            for fields in play(replay, flags):
                batches.append(fields)
            if summarise:
                notes += [f"{path}: {line}" for line in summarise(replay, flags, batches)]
        except (ValueError, ImportError) as error:
            failure = str(error)
    return Outcome(batches, [*notes, *(f"warning: {w.message}" for w in caught)], failure, model)
