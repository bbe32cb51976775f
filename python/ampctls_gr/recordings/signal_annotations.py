"""An inspection's signals as SigMF annotations.

A viewer draws a box only from a start, a count and both frequency edges, and names it by its label.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..estimation.results import with_error
from .inspection.signals import Inspection, Signal
from .result_logs import metadata_of
from .sigmf_writer import declare_extension, global_fields

_VERSION = 1
_NARROWEST = 1 / 1024  # of the sample rate; a viewer cannot show a thinner box
_MARK = "ampctls:signal"


def lines_of(signal: Signal, center_freq: float) -> list[tuple[int, float]]:
    """The order and frequency of each partial; a tone or a band has one, of order 0."""
    offset = signal.frequency - center_freq
    return [(k, center_freq + k * offset) for k in signal.orders] or [(0, signal.frequency)]


def annotated_metadata(found: Inspection, output: Path) -> dict[str, Any]:
    """The recording's own metadata, with ours in place of those of an earlier inspection."""
    metadata = metadata_of(found.recording, output)
    shared = declare_extension(metadata["global"]) | {"ampctls:inspection_version": _VERSION}
    shared.setdefault("core:version", global_fields("")["core:version"])
    # A viewer places the boxes by the rate and the tuning, which flags may have overridden.
    if found.recording.times is None:
        shared["core:sample_rate"] = found.sample_rate
    offset = shared.get("core:offset", 0)
    captures = metadata.get("captures") or [{"core:sample_start": offset}]
    if {capture.center_freq or 0 for capture in found.recording.captures} == {found.center_freq}:
        captures = [capture | {"core:frequency": found.center_freq} for capture in captures]
    notes = [note for note in metadata.get("annotations") or [] if _MARK not in note]
    for row, signal in enumerate(found.signals, 1):
        notes += _annotations(found, row, signal, offset)
    notes.sort(key=lambda note: note.get("core:sample_start", 0))
    return metadata | {"global": shared, "captures": captures, "annotations": notes}


def _annotations(
    found: Inspection, row: int, signal: Signal, offset: int
) -> Iterator[dict[str, Any]]:
    facts = signal.as_dict()
    own = {f"ampctls:{name}": facts[name] for name in ("kind", "frequency", "frequency_std")}
    own |= {f"ampctls:{name}": facts[name] for name in ("bandwidth", "snr_db")} | {_MARK: row}
    comment = f"{with_error(signal.frequency, signal.frequency_std)} Hz, SNR {signal.snr_db:.1f} dB"
    half = max(signal.bandwidth, _NARROWEST * found.sample_rate) / 2
    for start, duration in signal.bursts:
        first, end = _samples(found, start, duration)
        for order, frequency in lines_of(signal, found.center_freq):
            yield {
                "core:sample_start": offset + first,
                "core:sample_count": end - first,
                "core:freq_lower_edge": frequency - half,
                "core:freq_upper_edge": frequency + half,
                "core:label": f"{row} {signal.kind}" + f", order {order}" * bool(order),
                "core:comment": comment,
                "core:generator": "gr-ampctls",
                **own,
                **({"ampctls:order": order} if order else {}),
            }


def _samples(found: Inspection, start: float, duration: float) -> tuple[int, int]:
    if found.recording.times is not None:
        return found.recording.stretch(start, duration)
    length = found.recording.length
    first = min(max(found.sample_at(start), 0), length - 1)
    return first, min(max(found.sample_at(start + duration), first + 1), length)
