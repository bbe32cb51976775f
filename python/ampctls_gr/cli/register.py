"""Make the blocks appear in a plain GNU Radio Companion, and its flowgraphs run."""

import argparse
from collections import Counter

from ..system import installation
from ..system.gnuradio_advice import require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove what this wrote")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.undo:
        require_gnuradio()
    paths = installation.unregister() if arguments.undo else installation.register()
    verb = "Removed {} from {}" if arguments.undo else "Wrote {} to {}"
    for folder, count in Counter(path.parent for path in paths).items():
        print(verb.format(f"{count} file{'s' * (count > 1)}", folder))
    print("Restart Companion to see the change." if paths else "Nothing was registered.")
    return 0
