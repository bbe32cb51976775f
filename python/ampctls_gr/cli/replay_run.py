"""One recording through a flowgraph."""

import argparse
import itertools
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ..foundation.storage import FileError
from ..models.base import Fields
from ..recordings.sigmf_reader import ARCHIVE_ERRORS
from .flowgraphs import results_of
from .replay_setup import Replay, prepare


def play(
    replay: Replay, flags: argparse.Namespace, progress: Callable[[int, int], None] | None = None
) -> Generator[Fields, None, None]:
    """Batches of results. `progress` hears how many samples are done, and of how many."""
    path, found_any = replay.recording.path, False
    try:
        top_block, chain = _flowgraph(replay, flags)
        source = chain[0]
        with closing(results_of(top_block, chain[-1], chain)) as batches:
            for fields in batches:
                found_any = True
                if progress:
                    progress(int(fields["offset"][-1]) + replay.span, source.end - source.first)
                yield fields | {"offset": fields["offset"] + source.first}
    except FileError:
        raise
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError, *ARCHIVE_ERRORS) as error:
        raise FileError(path, str(error) or type(error).__name__) from None
    if not found_any:
        searched = replay.collector.get("find_train")
        raise FileError(
            path,
            "holds no pulse train of this plan"
            if searched
            else "is too short for one whole snapshot",
        )


def _flowgraph(replay: Replay, flags: argparse.Namespace) -> tuple[Any, list[Any]]:
    from .. import blocks  # says how to get GNU Radio if it is missing

    # isort: split
    from gnuradio import gr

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
    top_block = gr.top_block("replay")
    for block, following in itertools.pairwise(chain):
        for port in range(following.input_signature().max_streams()):
            top_block.connect((block, port), (following, port))
    return top_block, chain


class Outcome(NamedTuple):
    batches: list[Fields]
    remarks: list[str]
    error: str | None


def play_whole(path: Path, flags: argparse.Namespace) -> Outcome:
    """For a worker process, which sends everything back at once."""
    batches, notes, failure = [], [], None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            replay = prepare([path], flags)
            notes = [f"{path}: {note}" for note in replay.recording.notes]
            for fields in play(replay, flags):
                batches.append(fields)
        except (ValueError, ImportError) as error:
            failure = str(error)
    return Outcome(batches, [*notes, *(f"warning: {w.message}" for w in caught)], failure)
