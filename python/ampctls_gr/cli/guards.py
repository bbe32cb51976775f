"""Keeps a command's outputs off its inputs, and off each other."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from ..foundation.storage import FileError
from ..recordings import open_recording
from ..recordings.formats import possible_files


def _same(first: Path, second: Path) -> bool:
    both_exist = first.exists() and second.exists()
    return first.samefile(second) if both_exist else first.resolve() == second.resolve()


def _recording_files(flags: argparse.Namespace, open_them: bool) -> Iterator[Path]:
    for path in flags.files:
        yield from possible_files(path)
        files: list[Path] = []
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.simplefilter("ignore")  # the command says all that
            if open_them:
                files = open_recording(path, flags.format, variable=flags.variable).files
        yield from files


def protect_inputs(flags: argparse.Namespace, other_inputs: Sequence[Path] = ()) -> None:
    outputs = {name: path for name in ("output", "plot", "map") if (path := vars(flags).get(name))}
    for first, second in combinations(outputs, 2):
        if _same(outputs[first], outputs[second]):
            raise FileError(outputs[second], f"is named by both --{first} and --{second}")
    for name, output in outputs.items():
        # Only a file that exists can be lost. New metadata may be written beside a dataset.
        named = _recording_files(flags, name != "plot")
        if any(_same(output, path) for path in (named if output.exists() else flags.files)):
            raise FileError(output, "is the recording itself, or part of it; choose another name")
        if any(_same(output, path) for path in other_inputs):
            raise FileError(output, "is an input of this replay; choose another name")
