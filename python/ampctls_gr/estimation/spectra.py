"""What an FFT or a beamformer sees, for showing beside the estimates."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage

from ..models import Harmonic, LinearArray, Model, PlanarArray, SteppedFrequency

_MOST_POINTS = 1 << 14
_MOST_MAP_POINTS = 256  # along each axis
_MOST_PRODUCTS = 1 << 23


@dataclass(frozen=True)
class Spectrum:
    """`magnitude` has one axis for each entry of `axes`; a lone component peaks at its own."""

    axes: dict[str, np.ndarray]
    magnitude: np.ndarray

    @property
    def decibels(self) -> np.ndarray:
        return 20 * np.log10(np.maximum(np.nan_to_num(self.magnitude), 1e-30))

    def peaks(self) -> np.ndarray:
        """The places of the local maxima, (n, axes), strongest first."""
        tops = np.nonzero(self.magnitude == scipy.ndimage.maximum_filter(self.magnitude, 3))
        places = np.column_stack([axis[top] for axis, top in zip(self.axes.values(), tops)])
        return places[np.argsort(-self.magnitude[tops])]


def spectrum(y: np.ndarray, model: Model, oversampling: int = 8) -> Spectrum:
    """Of (M,) or (M, L) samples. A planar array's is the most over all elevations."""
    samples = np.nan_to_num(np.ma.filled(y, 0), posinf=0, neginf=0).reshape(model.length, -1)
    if isinstance(model, SteppedFrequency):
        return _range_velocity(samples, model, oversampling)
    if samples.shape[1] > len(samples):
        # A square root of the covariance has the same pattern, and fewer columns.
        root = np.transpose(np.linalg.qr(samples.T, "r"))
        samples = root * np.sqrt(len(samples) / samples.shape[1])
    if isinstance(model, Harmonic):
        return _tones(samples, model, oversampling)
    if isinstance(model, LinearArray):
        low, high = model.sector or (-90, 90)
        angles = np.linspace(low, high, 721)
        return Spectrum({"angle": angles}, _match(samples, model, angle=angles))
    if isinstance(model, PlanarArray):
        azimuths = np.linspace(0, 360, 361)
        rings = [{"elevation": e} for e in range(0, 90, 10)] if model.elevation is None else [{}]
        patterns = [_match(samples, model, azimuth=azimuths, **ring) for ring in rings]
        return Spectrum({"azimuth": azimuths}, np.max(patterns, axis=0))
    raise TypeError(f"there is no spectrum for a {type(model).__name__}")


def _rms(matches: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(matches) ** 2, axis=-1))


def _match(samples: np.ndarray, model: Model, **places: np.ndarray | int) -> np.ndarray:
    return _rms(model.atoms(**places).conj().T @ samples) / model.length


def _tones(samples: np.ndarray, model: Harmonic, oversampling: int) -> Spectrum:
    sides = 2 if model.real else 1
    if model.sample_rate is None:
        assert model.band is not None
        cells = np.ptp(model.band) * np.ptp(model.times)
        points = min(int(oversampling * cells), _MOST_POINTS, _MOST_PRODUCTS // model.length)
        frequency = np.linspace(*model.band, max(points, 64))
        return Spectrum(
            {"frequency": frequency}, sides * _match(samples, model, frequency=frequency)
        )
    size = max(min(oversampling * model.length, _MOST_POINTS), model.length)
    magnitude = sides * _rms(scipy.fft.fft(samples, size, axis=0)) / model.length
    frequency = model.center_freq + scipy.fft.fftshift(scipy.fft.fftfreq(size)) * model.sample_rate
    low, high = model.band or (model.center_freq if model.real else -np.inf, np.inf)
    margin = model.sample_rate / size * (model.band is not None)
    shown = (frequency >= low - margin) & (frequency <= high + margin)
    return Spectrum({"frequency": frequency[shown]}, scipy.fft.fftshift(magnitude)[shown])


def _range_velocity(samples: np.ndarray, model: SteppedFrequency, oversampling: int) -> Spectrum:
    gates = model.gates
    near, far = (gates.start, gates.end) if gates else (0, model.unambiguous_range)
    # A still scene is drawn one cell tall.
    slow, fast = (
        np.array([-0.5, 0.5]) * model.velocity_resolution
        if model.is_static
        else model.velocity_span
    )
    ranges, velocities = (
        np.linspace(
            low,
            high,
            int(np.clip(round(oversampling * (high - low) / cell), 2, _MOST_MAP_POINTS)),
            endpoint=False,
        )
        for low, high, cell in (
            (near, far, model.range_resolution),
            (slow, fast, model.velocity_resolution),
        )
    )
    by_range = model.atoms(range=ranges, velocity=0).conj()
    by_velocity = model.atoms(range=0, velocity=velocities).conj()
    if gates and gates.count > 1:
        own_gate = samples[:, ((ranges - near) // gates.width).astype(int)]
        magnitude = np.abs((by_range * own_gate).T @ by_velocity)
    else:
        magnitude = _rms(np.stack([(by_range.T * one) @ by_velocity for one in samples.T], axis=-1))
    return Spectrum({"range": ranges, "velocity": velocities}, magnitude / model.length)
