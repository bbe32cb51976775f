"""An array's calibration, and its file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...foundation import checks, storage
from ...models import Model
from .corrector import Corrector
from .gr_doa import gains_from_gr_doa
from .response import response_of

_KIND, VERSION = "array calibration", 2
_WORST_CONDITION = 1e6  # of a coupling matrix that single precision can still undo


def geometry_of(array: Model) -> dict[str, Any]:
    if not isinstance(array, Model):
        raise TypeError(f"array must be a LinearArray or PlanarArray, not {type(array).__name__}")
    return array.geometry()


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """The ideal array's signals are mixed by the matrix `coupling`. Channel m is then multiplied
    by `gains[m]` and comes `delays[m]` samples late. None stands for no coupling, or no delays.

    channel_error: what the measurement left, in degrees RMS a channel, where that is known.
    """

    made_for: dict[str, Any]
    gains: np.ndarray
    delays: np.ndarray | None = None
    coupling: np.ndarray | None = None
    channel_error: float | None = None

    @classmethod
    def from_covariance(
        cls, covariance: np.ndarray, array: Model, **direction: float
    ) -> "ArrayCalibration":
        """From one source in a known direction, such as `angle=20`; with none, a splitter."""
        made_for, gains = geometry_of(array), response_of(covariance)
        if direction:
            gains = gains / array.atoms(**direction)[:, 0]
        return cls(made_for, gains / gains[0])

    def corrector(self) -> Corrector:
        return Corrector(self.gains, self.delays, self.coupling)

    def apply(self, y: ArrayLike) -> np.ndarray:
        """The samples (M, L) as the ideal array would give them.

        With delays the result is shorter, by their spread and by 128 samples for the filter.
        """
        samples, corrector = np.asarray(y), self.corrector()
        if samples.ndim != 2 or len(samples) != len(self.gains) or samples.dtype.kind not in "iufc":
            raise ValueError(
                f"y must be numbers of shape ({len(self.gains)}, L), not {samples.shape}"
            )
        if samples.shape[1] <= corrector.memory:
            raise ValueError(f"y must be longer than the {corrector.memory} samples of the delays")
        return corrector.corrected(samples.astype(np.result_type(samples.dtype, np.complex64)))

    def save(self, path: storage.PathLike) -> None:
        content = {
            "made_for": self.made_for,
            "gains": storage.to_pairs(self.gains),
            "delays": None if self.delays is None else self.delays.tolist(),
            "coupling": None if self.coupling is None else storage.to_pairs(self.coupling),
            "channel_error": self.channel_error,
        }
        storage.save_versioned(path, _KIND, VERSION, content)

    @staticmethod
    def is_ours(path: storage.PathLike) -> bool:
        return bool(re.match(r"\s*[\[{]", storage.read_text(path)))

    @classmethod
    def load(cls, path: storage.PathLike, array: Model) -> "ArrayCalibration":
        """Reads our JSON, or gr-doa's phase-offset or antenna file."""
        made_for, size, content = geometry_of(array), array.length, {}
        if cls.is_ours(path):
            content = storage.load_versioned(path, _KIND, VERSION)
            storage.check_made_for(path, content.get("made_for"), made_for, "array")
            gains = storage.from_pairs(path, "gains", content.get("gains"), axes=1)
        else:
            gains = gains_from_gr_doa(path, storage.read_text(path), size)
        if len(gains) != size or not gains.all():
            raise storage.FileError(path, f"must hold {size} gains, none of them zero")
        delays, coupling, error = map(content.get, ("delays", "coupling", "channel_error"))
        if coupling is not None:
            coupling = storage.from_pairs(path, "coupling", coupling, axes=2)
            if coupling.shape != (size, size) or not np.linalg.cond(coupling) < _WORST_CONDITION:
                raise storage.FileError(path, f"coupling must be {size} × {size}, and invertible")
        try:
            delays = None if delays is None else checks.real_array("delays", delays)
            error = None if error is None else checks.within("channel_error", error, 0)
        except ValueError as refusal:
            raise storage.FileError(path, str(refusal)) from None
        if delays is not None and (len(delays) != size or np.abs(delays).max() > checks.MAX_LENGTH):
            raise storage.FileError(path, f"must hold {size} delays within ±{checks.MAX_LENGTH}")
        return cls(made_for, gains, delays, coupling, error)
