"""What is asked of a reader, and what a reader is."""

import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .recording import Recording
from .sample_file import SampleType

OPENING_BYTES = 1 << 14


@dataclass(frozen=True)
class Request:
    path: Path
    opening: bytes  # the file's first bytes
    datatype: SampleType | None = None
    channels: int | None = None
    iq: bool | None = None
    variable: str | None = None


@dataclass(frozen=True)
class Reader:
    name: str
    knows: Callable[[Request], bool]  # by the content
    endings: tuple[str, ...]
    read: Callable[[Request], Recording]
    has_variables: bool = False


def library(module: str, package: str, extra: str, in_debian: bool = True) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError):
        ways = [f"pip install 'gr-ampctls[{extra}]'"]
        if Path(sys.prefix, "conda-meta").is_dir():
            ways.append(f"conda install -c conda-forge {package}")
        elif in_debian:
            ways.append(f"sudo apt install python3-{package}")
        raise ValueError(f"reading it needs {package}: {', or '.join(ways)}") from None


def one_line(error: BaseException) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0][:120]
