"""An inspection as a table to read."""

import math
from itertools import groupby

from ..estimation.results import with_error
from ..recordings.inspection.signals import Inspection, Signal

_TITLES = "#", "kind", "frequency, Hz", "start, s", "duration, s", "bandwidth, Hz", "SNR, dB"
_SIDES = "><>>>>><"  # words go to the left, and numbers to the right


def table_of(found: Inspection) -> str:
    if not found.signals:
        end = found.start + found.duration
        return f"No signal stands out from the noise between {found.start:g} and {end:g} s.\n"
    frequencies = _on_the_sign([with_error(s.frequency, s.frequency_std) for s in found.signals])
    # Times share their decimals: enough for two digits of the shortest signal, or four of the file.
    finest = min(found.duration / 100, *(signal.duration for signal in found.signals))
    decimals = max(1 - math.floor(math.log10(max(finest, 1 / found.sample_rate))), 0)
    rows = [[*_TITLES, ""]]
    for row, (signal, frequency) in enumerate(zip(found.signals, frequencies), 1):
        times = (f"{seconds:.{decimals}f}" for seconds in (signal.start, signal.duration))
        sizes = _digits(signal.bandwidth, 3), f"{signal.snr_db:.1f}"
        rows.append([str(row), signal.kind, frequency, *times, *sizes, _remarks(signal)])
    widths = [max(map(len, column)) for column in zip(*rows)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(_SIDES, widths))
    return "".join(layout.format(*cells).rstrip() + "\n" for cells in rows)


def _on_the_sign(values: list[str]) -> list[str]:
    """Lines up their ± signs."""
    longest = max(len(value.partition("±")[2]) for value in values)
    return [value + " " * (longest - len(value.partition("±")[2])) for value in values]


def _digits(value: float, digits: int) -> str:
    if not 0 < value < math.inf:
        return f"{value:g}"
    decimals = digits - 1 - math.floor(math.log10(value))
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def _remarks(signal: Signal) -> str:
    remarks = []
    if signal.count > 1:
        usual = sorted(duration for _, duration in signal.bursts)[signal.count // 2]
        length = f"{_digits(usual * 1e3, 2)} ms" if usual < 1 else f"{_digits(usual, 2)} s"
        remarks.append(f"{signal.count} bursts of about {length}")
    if signal.orders:
        remarks.append(f"orders {_orders(signal.orders)}")
    if signal.thd is not None and math.isfinite(signal.thd):
        remarks.append(f"THD {_digits(100 * signal.thd, 2)}%")
    return "; ".join(remarks)


def _orders(orders: tuple[int, ...]) -> str:
    """As 1-4, 6, 7; a list that would still be long is cut in the middle."""
    parts: list[str] = []
    for _, run in groupby(enumerate(sorted(orders)), key=lambda pair: pair[1] - pair[0]):
        names = [str(order) for _, order in run]
        parts += names if len(names) < 3 else [f"{names[0]}-{names[-1]}"]
    if len(parts) > 6:
        return f"{', '.join(parts[:4])}, ..., {parts[-1]} ({len(orders)} in all)"
    return ", ".join(parts)
