"""Parses the command line, and turns what goes wrong into one line and an exit status."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import __version__
from ..foundation.storage import printable
from . import calibrate, companion, demo, doctor, inspect, plan, register, replay, reproduce
from .arguments import Parser
from .flowgraphs import stop_on_signals

_COMMANDS = demo, inspect, replay, calibrate, plan, companion, register, doctor, reproduce


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="ampctls", description="Tones, directions and radar targets, off any grid."
    )
    parser.add_argument("--version", action="version", version=f"gr-ampctls {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"ampctls: warning: {printable(str(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    warnings.showwarning = _show_warning
    try:
        with stop_on_signals():
            status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt as stop:
        return 128 + getattr(stop, "number", signal.SIGINT)
    except BrokenPipeError:
        # The reader has all it wants. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError, ImportError) as error:
        print(f"ampctls: {printable(str(error))}", file=sys.stderr)
        return 1
