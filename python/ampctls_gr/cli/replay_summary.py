"""What a replay saw, in a few lines, and the flag to try for what it could not see."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..estimation.results import decimals_for
from ..models import Harmonic
from ..models.base import Fields
from ..models.description import unit_of
from ..playback.parts import Replay
from ..playback.settings import Settings
from ..recordings.result_logs import quantities_of
from .wide_signals import BINS, wide_signals

_MOST_KEPT = 1 << 14  # strongest components; they are thinned beyond that
_FEWEST_CYCLES, _ADVISED_CYCLES = 2, 8
_AROUND_A_CIRCLE = "azimuth", "bearing"


class Summary:
    """Takes batch after batch, in bounded memory."""

    def __init__(self, replay: Replay, flags: Settings) -> None:
        self._replay, model = replay, replay.model
        self._stretch = replay.recording.stretch(flags.start, flags.duration)
        self._tones = model if isinstance(model, Harmonic) else None
        self._counts: Counter[int] = Counter()
        self._invalid = 0
        self._strongest: Fields = {}
        self._every, self._seen = 1, 0
        self._slow, self._slow_cycles = 0, 0.0
        self._reported = np.zeros(BINS)  # the tones' power, summed over the snapshots
        self._residual = 0.0  # likewise

    def watching(self, batches: Iterable[Fields]) -> Iterator[Fields]:
        for fields in batches:
            self.add(fields)
            yield fields

    def add(self, fields: Fields) -> None:
        self._counts.update(fields["count"].tolist())
        self._invalid += int(np.sum(np.logical_not(fields["valid"])))
        self._residual += float(np.nansum(fields["residual_power"]))
        rows = np.flatnonzero(fields["count"])
        if len(rows):
            self._keep_strongest(fields, rows)
            self._add_tones(fields)

    def lines(self) -> list[str]:
        return [self._overview(), *self._too_few_cycles(), *self._passed_over()]

    def _keep_strongest(self, fields: Fields, rows: np.ndarray) -> None:
        kept = rows[-self._seen % self._every :: self._every]
        self._seen += len(rows)
        names = quantities_of(fields)
        for name in *names, *(f"{name}_std" for name in names), "snr_db":
            self._strongest[name] = np.append(self._strongest.get(name, []), fields[name][kept, 0])
        if len(self._strongest["snr_db"]) > _MOST_KEPT:
            self._strongest = {name: values[::2] for name, values in self._strongest.items()}
            self._every *= 2

    def _add_tones(self, fields: Fields) -> None:
        if not (model := self._tones):
            return
        offsets = fields["frequency"] - model.center_freq
        # Only a real tone needs cycles: they tell it from its image and from an offset.
        if model.real:
            cycles = np.fmin.reduce(abs(offsets), axis=1) * model.duration
            self._slow += int(np.sum(cycles < _FEWEST_CYCLES))
            self._slow_cycles += float(np.sum(cycles[cycles < _FEWEST_CYCLES]))
        if model.sample_rate:
            found = np.isfinite(offsets)
            bins = np.round((offsets[found] / model.sample_rate + 0.5) * BINS).astype(int) % BINS
            power = np.square(fields["magnitude"][found], dtype=float) / (2 if model.real else 1)
            self._reported += np.bincount(bins, power, BINS)

    def _overview(self) -> str:
        total, empty = sum(self._counts.values()), self._counts[0] - self._invalid
        text = _counted(total, "snapshot") + f", {empty or 'none'} empty" * (total > 1)
        text += f", {self._invalid} with invalid samples" * bool(self._invalid)
        usual = next((count for count, _ in self._counts.most_common() if count), 0)
        if not usual:
            return f"{text}; nothing found"
        how_often = "usually " * (self._counts[usual] < self._seen)
        text += f"; {how_often}{_counted(usual, 'component')}"
        text += " in the rest" if self._seen < total else " in each" * (total > 1)
        places = ", ".join(map(self._place, quantities_of(self._strongest)))
        snr = _range(self._strongest["snr_db"], 0)
        return f"{text}; the strongest {'mostly ' * (self._seen > 10)}at {places}, SNR {snr} dB"

    def _place(self, name: str) -> str:
        scale, unit = (1e9, "ns") if name == "delay" else (1, unit_of(name))
        std = scale * float(np.median(self._strongest[f"{name}_std"]))
        decimals = decimals_for(std) if 0 < std < math.inf else 2
        text = _range(scale * self._strongest[name], decimals, name in _AROUND_A_CIRCLE)
        return f"{name} {text}{' ' * (unit != '°')}{unit}".rstrip()

    def _too_few_cycles(self) -> Iterator[str]:
        length, total = self._replay.span, self._stretch[1] - self._stretch[0]
        # A rare slow component is a stray, and a longer snapshot needs a longer file.
        if 4 * self._slow > sum(self._counts.values()) and total > length:
            cycles = self._slow_cycles / self._slow
            longer = 2 ** math.ceil(math.log2(length * _ADVISED_CYCLES / max(cycles, 0.05)))
            yield (
                f"a tone has under two cycles in a snapshot of {length} samples, so its frequency "
                f"is doubtful; try --length {longer if longer < total else 'all'}"
            )

    def _passed_over(self) -> Iterator[str]:
        model, recording = self._tones, self._replay.recording
        if not (model and model.sample_rate and isinstance(self._replay.channel, int)):
            return
        if len({capture.center_freq for capture in recording.captures} - {None}) > 1:
            return  # its spectra do not share an axis
        total = sum(self._counts.values())
        powers = self._reported / total, self._residual / total
        low, high = model.band or (-math.inf, math.inf)
        for cycles in wide_signals(recording, self._replay.channel, *self._stretch, *powers):
            if low < (centre := model.center_freq + cycles * model.sample_rate) < high:
                decimals = -math.floor(math.log10(model.sample_rate / BINS))
                other = ", or --mode emitters for its direction" * recording.is_array
                yield (
                    f"a wide signal near {round(centre, decimals) + 0.0:.12g} Hz is no tone, "
                    f"and was passed over; try ampctls inspect{other}"
                )
                return


def summary_of(replay: Replay, flags: Settings, batches: Iterable[Fields]) -> list[str]:
    summary = Summary(replay, flags)
    for fields in batches:
        summary.add(fields)
    return summary.lines()


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _range(values: np.ndarray, decimals: int, is_circular: bool = False) -> str:
    """Without the outer twentieth at each end."""
    if is_circular:
        middle = np.angle(np.sum(np.exp(1j * np.radians(values))), deg=True)
        values = (values - middle + 180) % 360 + middle - 180
    strays = round(len(values) / 20)
    ends = np.sort(values)[[strays, -1 - strays]]
    ends = np.round(ends % 360 if is_circular else ends, decimals) + 0.0
    return " to ".join(dict.fromkeys(f"{end:.{decimals}f}" for end in ends))
