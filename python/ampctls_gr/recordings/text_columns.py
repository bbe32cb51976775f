"""What the columns of a table of samples mean, and what its title says of the rate."""

import re
from dataclasses import dataclass, field

import numpy as np

from .text_layout import Layout, cells_of

_TIME = r"t|time\w*|zeit|temps|tiempo|tempo|tijd|s|secs?|seconds?|date\w*|[mµμun]s"
_INDEX = r"n|no|nr|idx|index|sample|samples|sequence|point|row|count"
_NO_SIGNAL = r"f|freq\w*|[kmg]?hz"
_SECONDS = {"": 1, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_LONG_UNITS = {"min": 60, "minutes": 60, "h": 3600, "hours": 3600, "d": 86400, "days": 86400}
_WORDS = {"milli": "m", "micro": "u", "nano": "n"}
_PAIRS = ("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary")
_VALUE = r"""["\s]*[:=,;\t ]["\s]*(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?"""
_FEWEST_RISING = 8


@dataclass
class Columns:
    signals: list[int]
    time: int | None = None
    unit: float = 1.0  # of the times, in seconds
    are_iq: bool | None = None  # None if only the samples can tell
    notes: list[str] = field(default_factory=list)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.lower())


def _has(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def _time_unit(name: str) -> float | None:
    for word in reversed(_words(name)):
        if short := re.fullmatch(r"(milli|micro|nano|[mµμunp]?)(?:s|secs?|seconds?)", word):
            return _SECONDS[_WORDS.get(short[1], short[1])]
        if word in _LONG_UNITS:
            return _LONG_UNITS[word]
    if stated := re.search(r"[(\[]([^)\]]+)[)\]]", name):
        raise ValueError(f"its times are in {stated[1][:20]!r}; use s, ms, µs, ns, min or h")
    return None


def find_columns(layout: Layout, rows: np.ndarray, variable: str | None) -> Columns:
    """`rows` are the table's first, with a column for each of `layout.kinds`."""
    names = [layout.names.get(n, "") for n in layout.kinds]
    columns = Columns([])
    for n, (name, kind) in enumerate(zip(names, layout.kinds.values())):
        values = rows[:, n].real
        steps = np.diff(values[np.isfinite(values)])
        leads = not columns.signals and n + 1 < len(names) and len(steps) + 1 >= _FEWEST_RISING
        rises = (
            leads
            and np.mean(steps >= 0) > 0.9
            and np.mean(steps > 0) > 0.05
            and len(set(rows[:, n])) >= _FEWEST_RISING
        )
        is_time = kind == "t" or (_has(name, _TIME) and (leads or np.all(steps >= 0)))
        if rises and not is_time and _has(name, _NO_SIGNAL):
            raise ValueError(
                f"is a spectrum or a sweep against {name[:30]!r}, and holds no samples"
            )
        if not is_time and leads and (np.all(steps == 1) or (rises and _has(name, _INDEX))):
            continue
        if (is_time or (rises and np.all(steps >= 0))) and columns.time is None:
            unit = 1.0 if kind == "t" else _time_unit(name)
            columns.time, columns.unit = n, unit or 1.0
            if unit is None:
                columns.notes.append(f"assuming that column {n + 1} holds times in seconds")
        elif not is_time:
            columns.signals.append(n)
    if not columns.signals:
        raise ValueError("holds times, and no samples")
    if variable is not None:
        columns.signals = [
            _chosen(names, columns.signals, one.strip()) for one in variable.split(",")
        ]
    own = [_words(names[n]) for n in columns.signals]
    if any(own):
        pairs = zip(own[::2], own[1::2])
        named_pairs = all(
            any(i in first and q in second for i, q in _PAIRS) for first, second in pairs
        )
        columns.are_iq = named_pairs and len(own) % 2 == 0
    elif columns.time is not None:
        columns.are_iq = False
    return columns


def _chosen(names: list[str], signals: list[int], variable: str) -> int:
    for n in signals:
        if variable.lower() in (names[n].lower(), re.split(r" [(\[]| [vV]", names[n])[0].lower()):
            return n
    listed = ", ".join(names[n][:30] for n in signals[:12] if names[n]) or "none has a name"
    raise ValueError(f"has no column {variable!r}; choose with --variable from: {listed}")


def rate_in_title(layout: Layout) -> float | None:
    title = "\n".join(layout.title)
    if rate := re.search(
        rf"(?i:sampl\w*[ _]?(?:rate|frequency)(?: ?\(Hz\))?{_VALUE})([kKMG]?)", title
    ):
        power = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}[rate[2]]
        return float(rate[1].replace(",", ".")) * power or None
    step = re.search(
        rf"(?i)(?:sampl\w*[ _]?(?:interval|period)|increment){_VALUE}([mµμunp]?(?=s))?", title
    )
    seconds = float(step[1].replace(",", ".")) * _SECONDS[(step[2] or "").lower()] if step else 0.0
    # Rigol names the step on one line, and gives it on the next.
    for cells in zip(*(cells_of(line, layout.separator) for line in layout.title[-2:])):
        if len(cells) == 2 and cells[0].lower() == "increment":
            seconds = layout.value(cells[1]).real
    return float(f"{1 / seconds:.12g}") if seconds > 1e-18 else None
