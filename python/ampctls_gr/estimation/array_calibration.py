"""The gain and phase of each channel of an antenna array."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..foundation import storage, tables
from ..models import Model

_KIND, VERSION = "array calibration", 1
_LEAST_DOMINANCE = 3  # of the largest eigenvalue over the next
_PARTS = 8


def geometry_of(array: Model) -> dict[str, Any]:
    if not isinstance(array, Model):
        raise TypeError(f"array must be a LinearArray or PlanarArray, not {type(array).__name__}")
    return array.geometry()


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """Dividing channel m by `gains[m]` makes the array ideal."""

    made_for: dict[str, Any]
    gains: np.ndarray

    @classmethod
    def from_covariance(
        cls, covariance: np.ndarray, array: Model, **direction: float
    ) -> "ArrayCalibration":
        """From one source in a known direction, such as `angle=20`; with none, a splitter."""
        made_for = geometry_of(array)
        if not np.isfinite(covariance).all():
            raise ValueError("the samples hold NaN or Inf")
        scale = np.sqrt(np.diag(covariance).real)
        if not scale.all():
            raise ValueError(f"channel {np.argmin(scale)} has no signal")
        # Equal powers keep a loud channel's noise from passing for the source.
        values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        if values[-1] < _LEAST_DOMINANCE * values[-2]:
            raise ValueError("no single source dominates all channels")
        if np.abs(vectors[:, -1]).min() < 0.3 / np.sqrt(len(scale)):
            raise ValueError(
                f"channel {np.argmin(np.abs(vectors[:, -1]))} does not hear the source"
            )
        gains = vectors[:, -1] * scale
        if direction:
            gains = gains / array.atoms(**direction)[:, 0]
        return cls(made_for, gains / gains[0])

    def save(self, path: storage.PathLike) -> None:
        content = {"made_for": self.made_for, "gains": storage.to_pairs(self.gains)}
        storage.save_versioned(path, _KIND, VERSION, content)

    @staticmethod
    def is_ours(path: storage.PathLike) -> bool:
        return bool(re.match(r"\s*[\[{]", storage.read_text(path)))

    @classmethod
    def load(cls, path: storage.PathLike, array: Model) -> "ArrayCalibration":
        """Reads our JSON, or gr-doa's phase-offset or antenna file."""
        made_for = geometry_of(array)
        if cls.is_ours(path):
            content = storage.load_versioned(path, _KIND, VERSION)
            storage.check_made_for(path, content.get("made_for"), made_for, "array")
            gains = storage.from_pairs(path, "gains", content.get("gains"), axes=1)
        else:
            gains = _gains_from_gr_doa(path, storage.read_text(path), array.length)
        if len(gains) != array.length or not gains.all():
            raise storage.FileError(path, f"must hold {array.length} gains, none of them zero")
        return cls(made_for, gains)


def unsteadiness(samples: np.ndarray, array: Model) -> tuple[float, float]:
    """How much the channels' phases, in degrees, and gains, in dB, moved against each other while
    one source was heard: RMS over the channels and over parts of the samples (M, L).
    """
    parts = np.array_split(samples, max(min(_PARTS, samples.shape[1] // array.length), 1), axis=1)
    wave = np.linalg.eigh(samples @ samples.conj().T)[1][:, -1]
    gains = np.array([part @ (wave.conj() @ part).conj() for part in parts])
    logarithms = np.log(gains[gains.all(axis=1)] / wave)
    # What all channels share in one part is the source's doing.
    logarithms -= logarithms.mean(axis=1, keepdims=True)
    logarithms -= logarithms.mean(axis=0)
    scale = np.sqrt(array.length / (array.length - 1))
    phase, gain = (scale * np.sqrt(np.mean(part**2)) for part in (logarithms.imag, logarithms.real))
    return float(np.degrees(phase)), float(20 / np.log(10) * gain)


def _gains_from_gr_doa(path: storage.PathLike, text: str, elements: int) -> np.ndarray:
    shapes = (elements - 1, 1), (elements, 2), (2 * elements, 1)
    table = tables.parse_numbers(path, text, lambda shape: shape in shapes)
    if table.shape not in shapes:
        raise storage.FileError(
            path,
            f"has {len(table)} rows of {table.shape[1]}; for {elements} elements gr-doa writes "
            f"{elements - 1} phases, or {elements} pairs of gain and phase",
        )
    if table.shape == shapes[0]:
        # These phases are corrections; those of the antenna file are errors.
        return np.exp(-1j * np.append(0, table))
    gain, phase = table.reshape(-1, 2).T
    return gain * np.exp(1j * phase)
