"""The flags of `ampctls replay`."""

import argparse
from pathlib import Path
from typing import Any

from ..estimation.options import Option
from ..playback.settings import MODES, OPTIONS, Settings, flag_of
from ..recordings.bearings import USUAL_NAME
from . import plan_options
from .arguments import number, whole_number
from .input_flags import add_array_flags, add_file_flags


def settings_of(flags: argparse.Namespace) -> Settings:
    given = {name: getattr(flags, name) for name in Settings.names()}
    if flags.antennas and len(flags.files) == 1 and not (flags.step or flags.mode):
        given["mode"] = "doa"
    given["band"] = flags.band and tuple(flags.band)
    given["track"] = flags.list_tracks or flags.track
    return Settings(**given)


def recordings_of(flags: argparse.Namespace) -> list[list[Path]]:
    return [flags.files] if flags.antennas else [[path] for path in flags.files]


def _length(text: str) -> int | str:
    return text if text == "all" else whole_number(text)


def _form_of(option: Option) -> dict[str, Any]:
    forms: dict[str, dict[str, Any]] = {
        "bool": {"action": argparse.BooleanOptionalAction},
        "choice": {"choices": list(option.limits)},
        "interval": {"type": number, "nargs": 2, "metavar": ("LOW", "HIGH")},
        "whole": {"type": whole_number, "metavar": option.metavar},
    }
    return forms.get(option.kind, {"type": number, "metavar": option.metavar})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.epilog = "Flags override the file. Numbers may be typed as 2.4M, 2.4e6 or 2400000."
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="+",
        type=Path,
        help="SigMF, audio, raw, CSV, NumPy, MATLAB, Touchstone, .sdriq, .iqf or GNU Radio meta",
    )
    add(
        "--mode",
        choices=MODES,
        help="the recording's own, or else harmonic",
    )
    add(
        "--length",
        type=_length,
        metavar="N",
        help="samples per snapshot, or 'all' (1024; doa 256; emitters 65536)",
    )
    add("--hop", type=whole_number, metavar="N", help="stride: samples between snapshots' starts")
    add("--start", type=number, default=0.0, metavar="S", help="seconds to skip")
    add("--duration", type=number, metavar="S", help="seconds to read")

    add_file_flags(parser)

    add = parser.add_argument_group("the estimator").add_argument
    for name, option in OPTIONS.items():
        add(flag_of(name), dest=name, help=option.help, **_form_of(option))
    add("--track", action=argparse.BooleanOptionalAction, help="give each source a lasting number")

    add = add_array_flags(parser, "an array, for doa, emitters and rsf").add_argument
    add("--calibration", type=Path, metavar="FILE", help="of the array, or of the radar")

    group = parser.add_argument_group("rsf, the randomly stepped-frequency radar")
    plan_options.add_arguments(group)
    add = group.add_argument
    add("--velocity-span", type=number, metavar="N", help="± so many m/s; 0 for a still scene")
    add("--loop-delay", type=number, metavar="N", help="samples")
    add("--find-train", action="store_true", default=None, help="the start is not known")
    add("--clutter-memory", type=whole_number, metavar="N", help="bursts to learn clutter from")
    add("--background", type=Path, metavar="FILE", help="stored clutter")

    add = parser.add_argument_group("sweep").add_argument
    add("--velocity-factor", type=number, metavar="N", help="of the cable, such as 0.66 (1)")

    group = parser.add_argument_group("results")
    kinds = group.add_mutually_exclusive_group()
    for kind, text in ("json", "JSON Lines"), ("csv", "CSV"), ("sigmf", "SigMF annotations"):
        kinds.add_argument(f"--{kind}", dest="log", action="store_const", const=kind, help=text)
    add = group.add_argument
    add("--list-tracks", action="store_true", help="one row per track, not per snapshot")
    add("--output", type=Path, metavar="FILE", help=".txt, .jsonl, .csv or .sigmf-meta")
    add("--overwrite", action="store_true", help="let --output or --map replace a file")
    add("--plot", type=Path, metavar="FILE", help="estimates over time; .png, .svg or .pdf")

    add = parser.add_argument_group("a map, for doa and emitters").add_argument
    add(
        "--map",
        type=Path,
        metavar="FILE",
        help="the last bearing as .xml (DF Aggregator) or .html (KrakenSDR app), or all as .csv",
    )
    add("--station", type=number, nargs=2, metavar=("LAT", "LON"), help="degrees north and east")
    add("--station-name", metavar="TEXT", help=f"as the map shows it ({USUAL_NAME})")

    add = parser.add_argument_group("speed").add_argument
    add("--threads", type=whole_number, default=1, metavar="N", help="for one file")
    add("--jobs", type=whole_number, default=1, metavar="N", help="files at once")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster whose workers see the same files")
