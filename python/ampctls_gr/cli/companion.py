"""Open GNU Radio Companion with these blocks and this Python."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from ..foundation.storage import FileError
from ..system import installation
from ..system.gnuradio_advice import require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(
        sorted(path.stem for path in installation.data_folder("examples").glob("*.grc"))
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        help=f"a flowgraph, or an example to copy here: {names}",
    )


def _flowgraph(path: Path) -> Path:
    own = path if path.suffix == ".grc" else path.with_name(f"{path.name}.grc")
    example = installation.data_folder("examples") / own.name
    if path.is_file():
        return path
    if not own.exists():
        if path.parent != Path() or not example.is_file():
            raise FileError(path, "is no file and no example; see ampctls companion --help")
        # Companion writes beside the flowgraph, and the installed copy should stay as it is.
        shutil.copyfile(example, own)
        print(f"Copied the example to {own}", flush=True)
    return own


def run(arguments: argparse.Namespace) -> int:
    require_gnuradio()
    program = shutil.which("gnuradio-companion")
    if program is None:
        raise ValueError("gnuradio-companion is not on PATH; it comes with GNU Radio")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise ValueError("Companion needs a display, and DISPLAY is not set")
    files = [str(_flowgraph(arguments.file))] if arguments.file else []
    folders = [str(installation.data_folder("grc")), os.environ.get("GRC_BLOCKS_PATH", "")]
    environment = os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(filter(None, folders))}
    os.execve(sys.executable, [sys.executable, program, *files], environment)
