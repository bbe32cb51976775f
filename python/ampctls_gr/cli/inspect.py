"""List the signals in a whole recording: tones, harmonic families, and bands."""

import argparse
import json
import warnings
from pathlib import Path

from ..foundation.storage import FileError, check_writable, write_atomically
from ..recordings import Inspection, inspect_recording, result_logs
from ..recordings.signal_annotations import annotated_metadata
from .arguments import number
from .flowgraphs import uninterrupted
from .guards import protect_inputs
from .input_flags import add_file_flags
from .inspect_table import table_of
from .progress import progress_bar, tell

_PASSED_ON = "format rate center channels iq variable channel start duration"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.epilog = "Flags override the file. Numbers may be typed as 2.4M, 2.4e6 or 2400000."
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=Path, help="any samples that replay reads")
    add("--start", type=number, default=0.0, metavar="S", help="seconds to skip")
    add("--duration", type=number, metavar="S", help="seconds to read")
    add_file_flags(parser)
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object, not a table")
    add("--plot", type=Path, metavar="FILE", help="a marked waterfall; .png, .svg or .pdf")
    add("--output", type=Path, metavar="FILE", help="also write .txt, .json or .sigmf-meta")
    add("--overwrite", action="store_true", help="let --output replace a file")


def run(flags: argparse.Namespace) -> int:
    _check(flags)
    path = flags.files[0]
    with progress_bar(path) as progress:
        options = {name: getattr(flags, name) for name in _PASSED_ON.split()}
        found = inspect_recording(flags.files, **options, progress=progress)
    for note in dict.fromkeys([*found.recording.notes, *found.notes]):
        tell(f"{path}: {note}")
    try:
        print(_json(found) if flags.json else table_of(found), end="", flush=True)
    finally:  # the files are wanted even if the pipe is closed
        _save(found, flags)
    return 0


def _check(flags: argparse.Namespace) -> None:
    """All that can be refused before the work."""
    if len(flags.files) > 1 and not flags.antennas:
        raise ValueError("inspect reads one recording; if each file is an antenna, give --antennas")
    protect_inputs(flags)
    if flags.output:
        if flags.output.suffix.lower() not in (".txt", ".json", ".sigmf-meta"):
            raise FileError(flags.output, "must end in .txt, .json or .sigmf-meta")
        check_writable(flags.output, flags.overwrite)
    elif flags.overwrite:
        warnings.warn("--overwrite is ignored without --output", stacklevel=2)
    if flags.plot:
        from ..plotting.picture_files import check_picture_path

        check_picture_path(flags.plot)


def _save(found: Inspection, flags: argparse.Namespace) -> None:
    if flags.output:
        kind = result_logs.format_of(flags.output)
        if kind == "sigmf":
            _save_annotations(found, flags.output)
        else:
            write_atomically(flags.output, _json(found) if kind == "json" else table_of(found))
    if flags.plot:
        from ..plotting.waterfall import waterfall_figure

        figure = waterfall_figure(found)
        with uninterrupted():
            figure.savefig(flags.plot, dpi=110)


def _json(found: Inspection) -> str:
    return json.dumps(found.as_dict(), allow_nan=False) + "\n"


def _save_annotations(found: Inspection, output: Path) -> None:
    metadata = annotated_metadata(found, output)
    write_atomically(output, json.dumps(metadata, indent=1) + "\n")
    data = output.with_suffix(".sigmf-data")
    if not data.exists():
        # inspectrum and IQEngine go by the name, not by core:dataset.
        dataset = metadata["global"].get("core:dataset")
        how = f"copy or link {dataset} to that name" if dataset else "put them there, raw"
        tell(f"{output}: viewers look for the samples in {data.name}; {how}")
