"""Digital RF, a tree of HDF5 files, read through its own package."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ...foundation.lists import listed
from ...streaming.timeline import Time
from ..decoded_samples import DecodedSamples, parts_of
from ..recording import Capture, Recording
from ..request import Reader, Request, library, one_line

_PROPERTIES = "drf_properties.h5"
_PIECE = 1 << 20
# A clipped sample has the integers' filler too, but hardly so many in a row.
_FEWEST_FILLED = 8

Block = tuple[int, int]  # the index of the first sample, and that after the last


def channels_at(path: Path) -> list[Path]:
    """The folders of the channels, for a recording's folder, a channel's, or a file of one."""
    if not path.is_dir():
        path = path.parent if path.name == _PROPERTIES else path.absolute().parent.parent
    marks = [path / _PROPERTIES, *sorted(path.glob(f"*/{_PROPERTIES}"))]
    return [mark.absolute().parent.resolve() for mark in marks if mark.is_file()]


def _chosen(request: Request) -> Path:
    channels = channels_at(request.path)
    if not channels:
        raise ValueError(f"is part of a Digital RF channel whose {_PROPERTIES} is missing")
    names = ", ".join(channel.name for channel in channels[:12])
    meant = [channel for channel in channels if request.variable in (None, channel.name)]
    if len(meant) != 1:
        problem = "holds several channels" if meant else f"has no channel {request.variable!r}"
        raise ValueError(f"{problem}; choose with --variable from {names}")
    return meant[0]


class _Channel:
    def __init__(self, reader: Any, name: str) -> None:
        self._reader, self._name = reader, name
        properties = reader.get_properties(name)
        self.rate = Fraction(
            *(int(properties[f"sample_rate_{end}ator"]) for end in ("numer", "denomin"))
        )
        self.width = int(properties["num_subchannels"])
        first, last = reader.get_bounds(name)
        if first is None:
            raise ValueError("holds no samples")
        sizes = reader.get_continuous_blocks(first, last, name).items()
        self.blocks: list[Block] = [(int(start), int(start) + int(size)) for start, size in sizes]
        self.dtype = self._read(self.blocks[0][0], self.blocks[0][0] + 1).dtype
        if properties["is_continuous"]:
            self.blocks = [part for block in self.blocks for part in self._written(*block)]
        self.starts = list(accumulate((end - start for start, end in self.blocks), initial=0))

    @property
    def part_type(self) -> np.dtype:
        return self.dtype[0] if self.dtype.names else self.dtype

    def _read(self, start: int, end: int) -> np.ndarray:
        pieces = list(self._reader.read(start, end - 1, self._name).values())
        if sum(map(len, pieces)) != end - start:
            raise OSError("some of its files are gone")
        return np.concatenate(pieces).reshape(end - start, self.width)

    def _written(self, start: int, end: int) -> Iterator[Block]:
        """A continuous channel has whole files, with a filler where nothing was written."""
        is_whole = self.part_type.kind in "iu"
        filled: list[list[int]] = []
        for first in range(start, end, _PIECE):
            values = self._read(first, min(first + _PIECE, end))
            parts = [values[name] for name in parts_of(self.dtype) or ()] or [values]
            marks = [p == np.iinfo(p.dtype).min if is_whole else np.isnan(p) for p in parts]
            is_filler = np.all(marks, axis=(0, 2))
            runs = np.flatnonzero(np.diff(is_filler, prepend=False, append=False)).reshape(-1, 2)
            is_gap = np.diff(runs)[:, 0] >= (_FEWEST_FILLED if is_whole else 1)
            is_gap |= (runs[:, 0] == 0) | (runs[:, 1] == len(values))  # these may go on
            for low, high in listed(first + runs[is_gap]):
                filled.append([filled.pop()[0] if filled and filled[-1][1] == low else low, high])
        for low, high in [*filled, [end, end]]:
            if high - low >= _FEWEST_FILLED or not is_whole or low == start or high == end:
                if low > start:
                    yield start, low
                start = high

    def rows(self, first: int, count: int) -> np.ndarray:
        pieces, end = [], first + count
        while first < end:
            n = bisect_right(self.starts, first) - 1
            size, index = min(end, self.starts[n + 1]) - first, self._index_of(n, first)
            pieces.append(self._read(index, index + size))
            first += size
        return np.concatenate(pieces)

    def _index_of(self, block: int, sample: int) -> int:
        return self.blocks[block][0] + sample - self.starts[block]

    def _metadata(self) -> dict[int, dict[str, Any]]:
        """All of it, since its own look-up of what held at the start can give a later entry."""
        try:
            reader = self._reader.get_digital_metadata(self._name)
            return reader.read(*reader.get_bounds())
        except OSError:  # it is optional
            return {}

    def captures(self) -> list[Capture]:
        """One at each gap, and one at each retune."""
        times, tunings = {}, {}
        for sample, (index, _) in zip(self.starts, self.blocks):
            seconds, fraction = divmod(index / self.rate, 1)
            times[sample] = Time(int(seconds), float(fraction))
        firsts = [start for start, _ in self.blocks]
        for index, entries in sorted(self._metadata().items()):
            n = max(bisect_right(firsts, int(index)) - 1, 0)
            sample = min(self.starts[n] + max(int(index) - firsts[n], 0), self.starts[n + 1])
            if np.size(entries.get("center_frequencies", ())) and sample < self.starts[-1]:
                tunings[sample] = float(np.ravel(entries["center_frequencies"])[0])
        return [
            Capture(at, tunings.get(at), times.get(at), None if at else float(self.rate))
            for at in sorted(times.keys() | tunings.keys())
        ]


def _read(request: Request) -> Recording:
    folder = _chosen(request)
    package = library("digital_rf", "digital_rf", "digital-rf", in_debian=False)
    try:
        reader = package.DigitalRFReader(str(folder.parent))
        channel = _Channel(reader, folder.name)
        if not channel.blocks:
            raise ValueError("holds no samples")
        captures = channel.captures()
    except (OSError, KeyError, IndexError, RuntimeError) as error:
        raise ValueError(f"is no readable Digital RF recording: {one_line(error)}") from None
    part, shape = channel.part_type, (channel.starts[-1], channel.width)
    scale = 2.0 ** (1 - 8 * part.itemsize) if part.kind == "i" else 1.0
    # Its reader cannot be used again once it is closed, and keeps only one file open.
    samples = DecodedSamples(request.path, channel.dtype, shape, channel.rows, lambda: None, scale)
    return Recording(request.path, [samples], captures)


def _knows(request: Request) -> bool:
    return bool(re.fullmatch(r"(rf@[\d.]+|drf_properties)\.h5", request.path.name))


READER = Reader("Digital RF", _knows, (), _read, has_variables=True)
