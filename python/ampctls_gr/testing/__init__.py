"""A helper for your own regression tests with pytest."""

import io
import json
import os
import subprocess
import time
import warnings
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..cli.arguments import Parser
from ..cli.replay_flags import add_arguments, recordings_of, settings_of
from ..foundation.storage import PathLike, write_atomically
from ..models.fields import with_role
from ..playback.run import play
from ..playback.setup import prepare
from ..recordings.result_logs import (
    VERSION,
    JsonLines,
    Record,
    quantities_of,
    read_versioned_results,
    records_of,
)

_EXACT = "index", "offset", "count", "valid"
_VERSION_1_MODEL = "--noise", "white", "--steady", "--channel-error", "0"


def assert_replay_matches(
    capture: PathLike,
    expected: PathLike,
    *flags: object,
    standard_errors: float = 0.1,
    timeout: float = 600,
    **tolerances: float,
) -> None:
    """Runs `ampctls replay CAPTURE FLAGS` and compares its results with those in `expected`.

    Snapshots and counts must be the same. Each quantity may move by `standard_errors` of its
    stored standard error, or by a tolerance given in its unit, such as `frequency=0.5`.
    With AMPCTLS_UPDATE=1 in the environment, `expected` is written instead. A log of version 1
    is compared under the model that made it: steady tones and ideal arrays, in white noise.
    Where a log of an older version differs, the error says how to refresh it.
    """
    __tracebackhide__ = True
    updating = os.environ.get("AMPCTLS_UPDATE") == "1"
    known = Path(expected).exists() and not updating
    stored, version = read_versioned_results(expected) if known else ([], VERSION)
    model = _VERSION_1_MODEL if version == 1 else ()
    log = _replayed([*model, capture, *flags], timeout)
    if updating:
        return write_atomically(expected, log)
    if not known:
        raise AssertionError(f"{expected} does not exist; run once with AMPCTLS_UPDATE=1")
    found = list(map(json.loads, log.splitlines()))
    advice = _advice(version, stored)
    if len(found) != len(stored):
        raise AssertionError(f"{len(found)} snapshots, where {expected} has {len(stored)}{advice}")
    for name in tolerances.keys() - stored[0].keys():
        raise ValueError(f"these results have no {name!r} to give a tolerance for")
    for new, old in zip(found, stored):
        if difference := _difference(new, old, standard_errors, tolerances):
            raise AssertionError(
                f"snapshot {old['index']} differs from {expected}: {difference}{advice}"
            )


def _advice(version: int, stored: list[Record]) -> str:
    if version == VERSION:
        return ""
    cause = "an older release may have made other estimates"
    if "frequency" in stored[0] and "bandwidth" not in stored[0]:
        cause = "wrong results for tones have been corrected since then"
    return (
        f"\nThe log has version {version} and this release writes version {VERSION}; {cause}. "
        "If the new results are right, refresh the log by running once with AMPCTLS_UPDATE=1."
    )


def _replayed(arguments: list[object], timeout: float) -> str:
    """The JSON Lines that the command would print."""
    log, deadline = JsonLines(text := io.StringIO()), time.monotonic() + timeout
    parser = _RaisingParser()
    add_arguments(parser)
    try:
        flags = parser.parse_args(list(map(str, arguments)))
        settings, groups = settings_of(flags), recordings_of(flags)
        for paths in groups:
            name = {"file": str(paths[0])} if len(groups) > 1 else {}
            with warnings.catch_warnings():
                warnings.simplefilter("default")  # a test suite may turn warnings into errors
                warnings.filterwarnings("ignore", ".* is ignored ")  # such as version 1's flags
                with closing(play(prepare(paths, settings), settings)) as batches:
                    for record in chain.from_iterable(map(records_of, batches)):
                        if time.monotonic() > deadline:
                            raise subprocess.TimeoutExpired("ampctls replay", timeout)
                        log.write(name | record)
    except (ValueError, ImportError) as error:
        raise AssertionError(f"the replay failed: {error}") from None
    return text.getvalue()


class _RaisingParser(Parser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _difference(
    new: Record, old: Record, standard_errors: float, tolerances: dict[str, float]
) -> str:
    for name in _EXACT:
        if new[name] != old[name]:
            return f"{name} is {new[name]}, not {old[name]}"
    details = (field.name for field in with_role("detail") if field.std)
    names = [*quantities_of(old), *(name for name in details if name in old)]
    names += tolerances.keys() - set(names)
    if not new.keys() >= set(names):
        return f"it has {', '.join(quantities_of(new))}, not {', '.join(quantities_of(old))}"
    # Components of like strength may change places.
    new_order, old_order = (np.argsort(record[names[0]]) for record in (new, old))
    for name in names:
        now, before = (np.array(record[name], float) for record in (new, old))
        allowed = tolerances.get(name)
        if allowed is None:
            errors = np.nan_to_num(np.array(old[f"{name}_std"], float), nan=np.inf)
            allowed = standard_errors * errors[old_order] + 1e-12 * np.abs(before[old_order])
        if now.ndim:
            now, before = now[new_order], before[old_order]
        if np.any(np.abs(now - before) > allowed):
            return f"{name} is {now.tolist()}, not {before.tolist()}"
    return ""
