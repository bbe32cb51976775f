"""Plane waves at an antenna array, for working without a radio."""

from collections.abc import Sequence

import numpy as np

from ..estimation.array_calibration import geometry_of
from ..foundation import checks
from ..models import Model
from .plumbing.base import Block, Streams


class array_simulator(Block):
    """One stream per source in, one stream per antenna out.

    directions: one for each input: an angle, an azimuth, or (azimuth, elevation), in degrees.
    noise_power: of one sample at one antenna.
    gain_error_db, phase_error_degrees: each channel's lie within ± this, drawn by `radio_seed`.
    """

    def __init__(
        self,
        array: Model,
        directions: Sequence[float | Sequence[float]],
        noise_power: float = 0.0,
        gain_error_db: float = 0.0,
        phase_error_degrees: float = 0.0,
        seed: int = 0,
        radio_seed: int = 0,
    ) -> None:
        elements = geometry_of(array)["elements"]
        self._array = array
        self._sources = checks.whole(
            "the number of directions", len(directions), 1, checks.MAX_COUNT
        )
        super().__init__(
            "array_simulator", [np.complex64] * self._sources, [np.complex64] * elements
        )
        errors = np.random.default_rng(checks.whole("radio_seed", radio_seed))
        gain, phase = errors.uniform(-1, 1, (2, elements, 1))
        gain *= checks.within("gain_error_db", gain_error_db, 0, 100)
        phase *= checks.within("phase_error_degrees", phase_error_degrees, 0, 180)
        self._gains = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))
        self._random = np.random.default_rng(checks.whole("seed", seed))
        self.set_directions(directions)
        self.set_noise_power(noise_power)

    def set_directions(self, directions: Sequence[float | Sequence[float]]) -> None:
        names = list(self._array.units)
        table = np.array(directions, float).reshape(len(directions), -1)
        if table.shape != (self._sources, len(names)):
            raise ValueError(
                f"directions must give {' and '.join(names)} for {self._sources} sources"
            )
        self._steering = self._array.atoms(**dict(zip(names, table.T)))

    def set_noise_power(self, noise_power: float) -> None:
        self._noise_rms = (checks.within("noise_power", noise_power, 0) / 2) ** 0.5

    def process(self, inputs: Streams, outputs: Streams) -> int:
        count = min(len(stream) for stream in (*inputs, *outputs))
        noise = self._random.standard_normal((count, 2 * len(outputs))).view(complex).T
        heard = self._noise_rms * noise
        with np.errstate(invalid="ignore"):
            for steering, stream in zip(self._steering.T, inputs):
                heard += steering[:, None] * stream[:count]
            for output, row in zip(outputs, heard * self._gains):
                output[:count] = row
        self.consume_each(count)
        return count
