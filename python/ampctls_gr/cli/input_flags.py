"""The flags that describe a recording and its array, for every command that reads one."""

import argparse
from pathlib import Path

from ..recordings.readers import raw
from .arguments import channel_list, number, whole_number


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the file").add_argument
    add("--rate", type=number, metavar="N", help="samples per second")
    add("--center", type=number, metavar="HZ", help="centre frequency")
    add("--format", metavar="TYPE", help=f"of raw samples: {raw.USUAL_NAMES}, or a SigMF type")
    add("--channels", type=whole_number, metavar="N", help="how many a raw file interleaves")
    add("--channel", type=whole_number, metavar="N", help="the one to find tones in (0)")
    add("--iq", action="store_true", default=None, help="pairs of real channels are I and Q")
    add("--stereo", dest="iq", action="store_false", default=None, help="they are not")
    add("--variable", metavar="NAME", help="which array, dataset, channel, column or S parameter")
    add("--antennas", action="store_true", help="the files are the antennas of one recording")


def add_array_flags(parser: argparse.ArgumentParser, title: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(title)
    add = group.add_argument
    add("--spacing", type=number, metavar="N", help="of a line of antennas, wavelengths (0.5)")
    add("--radius", type=number, metavar="N", help="of a circle of antennas, wavelengths")
    add(
        "--clockwise",
        action=argparse.BooleanOptionalAction,
        help="the order of that circle's antennas; a KrakenSDR's file implies it",
    )
    add("--positions", type=Path, metavar="CSV", help="x, y and height of each antenna")
    add("--metres", action="store_true", help="those lengths are metres, at the tuning or the band")
    add("--speed", type=number, metavar="N", help="of the waves in m/s, such as 343 for sound")
    add("--heading", type=number, metavar="DEG", help="of the array; adds a compass bearing")
    add("--use-channels", type=channel_list, metavar="LIST", help="the antennas, as 0-3 or 4,2,0")
    add("--elevation", type=number, metavar="DEG", help="if known; finds the azimuth alone")
    return group
