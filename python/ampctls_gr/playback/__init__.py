"""Replays a recording through the blocks that would take it live."""

import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..estimation.results import Estimate, EstimateBatch
from ..foundation.storage import PathLike
from .parts import Replay
from .run import play
from .settings import Settings
from .setup import prepare


class ReplayNote(UserWarning):
    """Says what a replay had to assume, and how to change that."""


def replay(path: PathLike | Sequence[PathLike], **options: Any) -> Generator[Estimate, None, None]:
    """Yields an `Estimate` for each snapshot of a recording, as `ampctls replay` prints them.

    Each also has `index`, `offset` and, where they are known, `time` and `rx_time`. A list of
    paths is one recording, with one file per antenna. The options are the command's flags, with
    underscores: `replay("take.cu8", rate=2.4e6, center=433.92e6, max_count=3)`.

    A file that cannot be used raises a `ValueError` that names the cause. What had to be assumed
    comes as a `ReplayNote` warning. Leaving the loop early stops the work.
    """
    settings = Settings.of(**options)
    paths = [path] if isinstance(path, str | os.PathLike) else path
    prepared = prepare(list(map(Path, paths)), settings)
    for note in prepared.recording.notes:
        warnings.warn(f"{prepared.recording.path}: {note}", ReplayNote, stacklevel=2)
    return _estimates(prepared, settings)


def _estimates(prepared: Replay, settings: Settings) -> Generator[Estimate, None, None]:
    with closing(play(prepared, settings)) as batches:
        for fields in batches:
            yield from EstimateBatch(fields, prepared.model.shown_units)
