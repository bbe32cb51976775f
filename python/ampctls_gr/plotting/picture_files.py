"""Where a picture may be saved."""

import re
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase

from ..foundation.storage import FileError, check_writable

_PICTURES = (
    rb"\x89PNG|%PDF|%!PS|%% Creator: Matplotlib|\xff\xd8\xff|II\*\0|MM\0\*|RIFF....WEBP|GIF8|"
    rb"(\s*<[?!].*)?<svg"
)


def _is_picture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(1024)
    if path.suffix.lower() == ".svgz":
        return opening.startswith(b"\x1f\x8b")
    return not opening or bool(re.match(_PICTURES, opening, re.S))


def check_picture_path(path: Path) -> None:
    """A picture may replace an earlier picture, and nothing else."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise FileError(path, "must end in a picture format such as .png, .svg or .pdf")
    check_writable(path, overwrite=True)
    if path.exists() and not _is_picture(path):
        raise FileError(path, "exists and is no picture; choose another name")
