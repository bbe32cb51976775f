"""Measure an array's channels from recordings of one source at known directions."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..estimation.array_calibration import ArrayCalibration
from ..foundation.storage import FileError, check_writable, printable
from ..playback.calibrating import array_of, calibrate_recordings
from ..playback.settings import Settings
from ..playback.setup import opened
from ..playback.unused import warn_of_unused_geometry
from .arguments import number
from .input_flags import add_array_flags, add_file_flags

_DOUBTFUL_ERROR = 15  # degrees; an array that is left so far off finds no directions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] --bearing DEG [DEG ...] --output CAL [options]"
    parser.epilog = "Give the result to `ampctls replay` as --calibration, with the same array."
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=Path, help="any recording that replay reads")
    add(
        "--bearing",
        type=number,
        nargs="+",
        required=True,
        metavar="DEG",
        help="of the source in each file: a line's angle, or else the azimuth",
    )
    add("--output", type=Path, required=True, metavar="CAL", help="the calibration, as JSON")
    add("--overwrite", action="store_true", help="let --output replace a file")
    add("--band", type=number, nargs=2, metavar=("LOW", "HIGH"), help="where the source is, Hz")
    add("--start", type=number, default=0.0, metavar="S", help="seconds to skip")
    add("--duration", type=number, metavar="S", help="seconds to read")
    add_file_flags(parser)
    add_array_flags(parser, "the array")


def run(flags: argparse.Namespace) -> int:
    settings = Settings.of(**{n: v for n, v in vars(flags).items() if n in Settings.names()})
    recordings = [opened(paths, settings) for paths in _groups(flags)]
    inputs = [*settings.files, *(path for recording in recordings for path in recording.files)]
    if flags.output.exists() and any(p.exists() and flags.output.samefile(p) for p in inputs):
        raise FileError(flags.output, "is an input of this calibration; choose another name")
    check_writable(flags.output, flags.overwrite)

    first = recordings[0]
    array = array_of(first, settings)
    warn_of_unused_geometry(first.path, array, settings)
    if flags.heading is not None:
        warnings.warn("--heading is ignored; --bearing is the array's own angle", stacklevel=2)
    if flags.channel is not None:
        warnings.warn("--channel is ignored; --use-channels picks the antennas", stacklevel=2)
    if "elevation" in array.units and flags.elevation is None:
        first.notes.append("assuming that the source is level; --elevation changes that")
    for note in first.notes:
        print(printable(f"ampctls: {first.path}: {note}"), file=sys.stderr)

    calibration = calibrate_recordings(recordings, array, flags.bearing, settings)
    calibration.save(flags.output)
    channels = flags.use_channels or list(range(array.length))
    print(*_report(calibration, channels, len(set(flags.bearing))), sep="\n")
    if (calibration.channel_error or 0) > _DOUBTFUL_ERROR:
        warnings.warn(
            "the error left is large; check the bearings, the order of the antennas, and that the "
            "radio kept running between the recordings",
            stacklevel=2,
        )
    return 0


def _groups(flags: argparse.Namespace) -> list[list[Path]]:
    """With --antennas, the files of one direction follow one another."""
    files, bearings = len(flags.files), len(flags.bearing)
    size = max(files // bearings, 1) if flags.antennas else 1
    if files != size * bearings:
        raise ValueError(
            f"--bearing needs one direction for each recording, not {bearings} for {files} files"
        )
    return [flags.files[first : first + size] for first in range(0, files, size)]


def _report(calibration: ArrayCalibration, channels: list[int], directions: int) -> Iterator[str]:
    delays, coupling = calibration.delays, calibration.coupling
    yield "channel  gain, dB  phase, °" + "  delay, samples" * (delays is not None)
    for row, (channel, gain) in enumerate(zip(channels, calibration.gains)):
        level, phase = np.round([20 * np.log10(abs(gain)), np.angle(gain, deg=True)], 6) + 0.0
        delay = "" if delays is None else f"{delays[row]:16.2f}"
        yield f"{channel:7}{level:10.2f}{phase:10.1f}{delay}"
    if delays is None:
        yield "No delay shows, so none is stored: the channels are aligned or the source is narrow."
    error = f"The error left is {calibration.channel_error:.1f}° RMS"
    if directions == 1:
        yield f"{error} toward this source. Other directions need a larger --channel-error."
        return
    if coupling is None:
        yield "Coupling does not explain these directions better than gains, so none is stored."
    else:
        relative = np.abs(coupling / np.diag(coupling)[:, None]) - np.eye(len(coupling))
        strongest = 20 * np.log10(relative.max())
        yield f"The strongest coupling between two antennas is {strongest:.0f} dB."
    yield f"{error} at directions left out of the fit. Give that as --channel-error."
