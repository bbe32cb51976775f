"""A network analyser's sweep, as a Touchstone file."""

import io
import re
import warnings

import numpy as np

from ...foundation import checks, storage
from ..recording import Recording
from ..request import Reader, Request, library, one_line
from ..spool import spooled
from ..text_lines import as_text

_OPTION = r"([kMG]?Hz|[SYZHG]|RI|MA|DB|R|[\d.,]+)\b"
_OPTION_LINE = rf"(?im)^ *#(?=.*\b[kMG]?Hz\b)(?=.*\b(RI|MA|DB)\b)\s*{_OPTION}([ \t]+{_OPTION})+"
_PORTS_BY_COLUMNS = {3: 1, 9: 2}
_MOST_PORTS = 32


def _ports(request: Request, text: str) -> int:
    """By the first row, unless the name gives more ports than a row has room for."""
    row = re.search(r"(?m)^\s*[\d.+][^!\n]*", text)
    named = re.search(r"\.s(\d{1,2})p$", request.path.name.lower())
    stated = re.search(r"(?im)^\s*\[number of ports\]\s*(\d{1,2})", text)
    by_row = _PORTS_BY_COLUMNS.get(len(row[0].split())) if row else None
    if stated or (named and (int(named[1]) > 2 or not by_row)):
        return checks.whole("the number of ports", int((stated or named or "")[1]), 1, _MOST_PORTS)
    if not by_row:
        raise ValueError("is a Touchstone file of an unknown number of ports; end its name in .sNp")
    return by_row


def _read(request: Request) -> Recording:
    # Network() would try the file as a pickle first.
    parser = library("skrf.io.touchstone", "scikit-rf", "sweeps").Touchstone
    text = storage.read_text(request.path).replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    ports, file = _ports(request, text), io.StringIO(text)
    file.name = f"sweep.s{ports}p"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parser(file)
            hertz, matrices = parsed.get_sparameter_arrays()
    except Exception as error:
        raise ValueError(f"is no readable Touchstone file: {one_line(error)}") from None
    if parsed.parameter.lower() != "s":
        raise ValueError(f"holds {parsed.parameter.upper()} parameters; save it with S parameters")
    if len(hertz) < 2 or len(hertz) != len(matrices) or not np.isfinite(hertz).all():
        raise ValueError("holds too few points for a sweep")
    name = (request.variable or "S11").upper()
    chosen = re.fullmatch(r"S([1-9])([1-9])", name)
    if not chosen or max(map(int, chosen.groups())) > ports:
        raise ValueError(f"has no {name}; choose with --variable from S11 to S{ports}{ports}")
    to, away = (int(port) - 1 for port in chosen.groups())
    recording = Recording(request.path, [spooled(request.path, matrices[:, to, away, None])])
    recording.frequencies, recording.one_way = np.array(hertz, float), to != away
    if ports > 1 and not request.variable:
        recording.notes.append("using S11; --variable chooses another, such as S21")
    return recording


def _knows(request: Request) -> bool:
    return bool(re.search(_OPTION_LINE, (as_text(request.opening) or "").replace("\r", "\n")))


_ENDINGS = tuple(f".s{ports}p" for ports in range(1, _MOST_PORTS + 1))
READER = Reader("Touchstone", _knows, _ENDINGS, _read, has_variables=True)
