"""Run recordings through a flowgraph and print their estimates."""

import argparse
import warnings
from contextlib import ExitStack, closing
from pathlib import Path

from tqdm import tqdm

from ..foundation import checks
from ..foundation.storage import FileError
from ..playback.run import play
from ..playback.settings import Settings
from ..playback.setup import prepare
from . import replay_workers
from .flowgraphs import keep_logs_off_stdout, uninterrupted
from .guards import protect_inputs
from .progress import progress_bar, tell
from .replay_flags import add_arguments, recordings_of, settings_of
from .replay_outputs import Results
from .replay_summary import Summary

__all__ = ["add_arguments", "run"]


def run(flags: argparse.Namespace) -> int:
    checks.whole("--jobs", flags.jobs, 1, 1024)
    groups, settings = recordings_of(flags), settings_of(flags)
    stays_here = flags.antennas or flags.map
    on_workers = not stays_here and (flags.scheduler or min(flags.jobs, len(groups)) > 1)
    _warn_of_unused(flags, len(groups))
    protect_inputs(flags, settings.files)
    keep_logs_off_stdout()
    with ExitStack() as stack:
        results = Results(flags, stack, several=len(groups) > 1)
        if on_workers:
            failures = _on_workers(flags, settings, results)
        else:
            failures = sum(not _here(paths, settings, results) for paths in groups)
    if results.map and not results.map.file.writes and not failures:
        tell(f"{flags.map}: not written, since no source was found")
    if results.picture and failures < len(groups):
        with uninterrupted():
            results.picture.save()
    return 1 if failures else 0


def _warn_of_unused(flags: argparse.Namespace, recordings: int) -> None:
    for text, holds in {
        "--overwrite is ignored without --output or --map": (
            flags.overwrite and not (flags.output or flags.map)
        ),
        "--station is ignored without --map": flags.station and not flags.map,
        "--station-name is ignored without --map": flags.station_name and not flags.map,
        "--jobs is ignored with --map": flags.jobs > 1 and recordings > 1 and flags.map,
        "--scheduler is ignored with --map": flags.scheduler and flags.map,
        "--jobs is ignored for one recording; --threads speeds that up": (
            flags.jobs > 1 and recordings == 1
        ),
        "--jobs is ignored with --scheduler": flags.jobs > 1 and flags.scheduler,
        "--scheduler is ignored with --antennas": flags.scheduler and flags.antennas,
    }.items():
        if holds:
            warnings.warn(text, stacklevel=2)


def _here(paths: list[Path], flags: Settings, results: Results) -> bool:
    try:
        replay = prepare(paths, flags)
        for note in replay.recording.notes:
            tell(f"{paths[0]}: {note}")
        summary = Summary(replay, flags)
        with progress_bar(paths[0]) as progress, closing(play(replay, flags, progress)) as batches:
            results.add(paths[0], summary.watching(batches), replay.model, replay)
        for line in summary.lines():
            tell(f"{paths[0]}: {line}")
    except ValueError as error:
        tell(str(error) if isinstance(error, FileError) else f"{paths[0]}: {error}")
        return False
    return True


def _on_workers(flags: argparse.Namespace, settings: Settings, results: Results) -> int:
    failures = 0
    with closing(replay_workers.outcomes(flags, settings)) as outcomes:
        for path, outcome in tqdm(
            outcomes, total=len(flags.files), unit="file", leave=False, disable=None
        ):
            error = outcome.error
            try:
                results.add(path, outcome.batches, outcome.model)
            except ValueError as refusal:
                error = f"{path}: {refusal}"
            for text in filter(None, [*outcome.remarks, error]):
                tell(text)
            failures += error is not None
    return failures
