"""Removes leakage and static clutter, which are the same each time a hop comes round."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..foundation import checks, storage

_KIND, VERSION = "radar background", 1
_SUDDEN = 4  # times the last burst's change, in energy; such a burst may be an accident
_SETTLED_BURSTS = 3


@dataclass(frozen=True, eq=False)
class Background:
    """The mean value of each hop and gate, (hops, gates), before calibration."""

    made_for: dict[str, Any]
    values: np.ndarray
    source: str = "the background"

    def content(self) -> dict[str, Any]:
        return {"made_for": self.made_for, "values": storage.to_pairs(self.values)}

    def save(self, path: storage.PathLike) -> None:
        storage.save_versioned(path, _KIND, VERSION, self.content())

    @classmethod
    def load(cls, path: storage.PathLike) -> "Background":
        return cls.from_content(storage.load_versioned(path, _KIND, VERSION), str(path))

    @classmethod
    def from_content(cls, content: dict[str, Any], source: str) -> "Background":
        values = storage.from_pairs(source, "values", content.get("values"), axes=2)
        return cls(content.get("made_for", {}), values, source)


class ClutterFilter:
    """Subtracts a background from each burst.

    With `memory`, the background is the mean of about so many earlier bursts. Started from
    nothing, it takes the whole first burst for clutter. With `memory=0` it stays as given.
    """

    def __init__(self, hops: int, gates: int, memory: int, start: np.ndarray | None = None) -> None:
        self._memory = checks.whole("clutter_memory", memory)
        self.mean = np.zeros((hops, gates), complex) if start is None else start.astype(complex)
        self.bursts_learnt = 0 if start is None else max(self._memory, 1)
        self._counts = np.full(hops, self.bursts_learnt)  # a corrupt pulse teaches its hop nothing
        self._provisional = False
        self._last_change = np.inf

    def forget(self) -> None:
        if self._memory:
            self.bursts_learnt = self._counts[:] = 0

    def trust(self, sound: bool) -> None:
        """Call before each burst. Doubtful ones are learnt only until there is a sound one."""
        if sound and self._provisional:
            self.forget()
        self._provisional = not sound and (self._provisional or not self.bursts_learnt)

    def __call__(
        self, values: np.ndarray, code: np.ndarray, corrupt: np.ndarray, sound: bool
    ) -> np.ndarray:
        """`values` is (pulses, gates), and `code` visits each hop once."""
        change = values - self.mean[code]
        if not self._memory or not (sound or self._provisional):
            return change
        change[corrupt] = 0
        energy, last = np.vdot(change, change).real, self._last_change
        if not np.isfinite(energy):
            return change
        self._last_change = energy
        if self.bursts_learnt >= _SETTLED_BURSTS and energy > _SUDDEN * last:
            return change
        self.bursts_learnt += 1
        counts = self._counts[code] = self._counts[code] + ~corrupt
        self.mean[code] += change / np.minimum(np.maximum(counts, 1), self._memory)[:, None]
        change[counts == 1] = 0  # a hop's first value is all clutter
        return change
