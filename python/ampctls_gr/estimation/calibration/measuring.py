"""A calibration from recordings of one source at known directions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...foundation import checks
from ...models import SPEED_OF_LIGHT, Model
from .correction import ArrayCalibration, geometry_of
from .coupling import fit_pattern
from .delays import coherent_bins, frequencies, measure_delays, shifted
from .response import response_of, unsteadiness

_SIGNIFICANT = 4  # standard errors
_LEAST_BESIDE_DC = 1e-4  # of its power; less is rounding, or noise
_MOST_DISAGREEMENT = 0.5  # samples between two recordings' delays, beyond their errors


class RecordingError(ValueError):
    """One of several recordings cannot be used."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(f"recording {number}: {cause}")
        self.number, self.cause = number, cause


class Measurement(NamedTuple):
    calibration: ArrayCalibration
    phase_spread: float  # see `unsteadiness`
    gain_spread_db: float


def calibrate_array(
    recordings: Sequence[ArrayLike] | np.ndarray,
    array: Model,
    *,
    sample_rate: float | None = None,
    center_freq: float | None = None,
    band: tuple[float, float] | None = None,
    **directions: ArrayLike,
) -> ArrayCalibration:
    """Measures an array's gains, phases and delays, and from several directions its coupling.

    recordings: samples (M, L) of one source, or a list of such.
    directions: one for each recording, as `angle=20` or `azimuth=[0, 90, 180]`; with none, a
        splitter fed all channels alike.
    band: (low, high) in Hz, where other signals must be kept out; it needs `sample_rate`.

    Sound takes whole samples to cross an array. To tell that from the channels' delays, give the
    array in metres and a `sample_rate`; otherwise no delays are measured for sound.
    """
    return measure(recordings, array, directions, sample_rate, center_freq, band).calibration


def measure(
    recordings: Sequence[ArrayLike] | np.ndarray,
    array: Model,
    directions: dict[str, Any],
    sample_rate: float | None = None,
    center_freq: float | None = None,
    band: tuple[float, float] | None = None,
) -> Measurement:
    made_for = geometry_of(array)
    takes = _checked(recordings, array)
    turns = np.zeros((array.length, len(takes)))
    if directions:
        turns = array.phase @ array.positions_of(**directions).T
    if turns.shape[1] != len(takes):
        raise ValueError(f"{len(takes)} recordings need as many directions, not {turns.shape[1]}")
    is_real = not np.iscomplexobj(takes[0])
    tuned = getattr(array, "frequency", None)
    rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
    centre = (0 if is_real else tuned or 0) if center_freq is None else center_freq
    span = _span(band, rate, checks.finite("center_freq", centre), is_real)

    # In metres the array's size in wavelengths grows across the band: the wave leads in time.
    leads, at_centre = (
        (turns * rate / tuned, turns * centre / tuned) if tuned and rate else (0 * turns, turns)
    )
    is_sound = is_real or getattr(array, "speed", SPEED_OF_LIGHT) < SPEED_OF_LIGHT / 100
    hides_delays = is_sound and turns.any() and not (tuned and rate)
    delays = np.zeros(array.length) if hides_delays else _shared_delays(takes, leads, span)

    responses, spreads = [], []
    for number, (take, lead) in enumerate(zip(takes, leads.T)):
        with _naming(number, len(takes)):
            source = _source_alone(take, delays - lead, span)
            responses.append(response_of(source @ source.conj().T))
        spreads.append(unsteadiness(source, array))
    phase, gain = np.sqrt(np.mean(np.square(spreads), axis=0)).tolist()
    steered = np.transpose(responses) * np.exp(2j * np.pi * (turns - at_centre))
    gains, coupling, error = fit_pattern(steered, np.exp(2j * np.pi * turns))
    calibration = ArrayCalibration(
        made_for, gains, delays if delays.any() else None, coupling, float(np.fmax(error, phase))
    )
    return Measurement(calibration, phase, gain)


@contextmanager
def _naming(number: int, count: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise (RecordingError(number, str(error)) if count > 1 else error) from None


def _checked(recordings: Any, array: Model) -> list[np.ndarray]:
    is_one = not len(recordings) or np.ndim(recordings[0]) < 2
    takes = [np.asarray(take) for take in ([recordings] if is_one else recordings)]
    for number, take in enumerate(takes):
        with _naming(number, len(takes)):
            size = array.length
            if take.ndim != 2 or not size == len(take) <= take.shape[1]:
                raise ValueError(
                    f"the samples must have shape ({size}, L ≥ {size}), not {take.shape}"
                )
            if take.dtype.kind not in "iufc":
                raise ValueError(f"samples must be real or complex numbers, not {take.dtype}")
            if not np.isfinite(take).all():
                raise ValueError("the samples hold NaN or Inf")
    return takes


def _span(
    band: tuple[float, float] | None, rate: float | None, centre: float, is_real: bool
) -> tuple[float, float]:
    """In cycles per sample."""
    least = 0 if is_real else -0.5
    if band is None:
        return least, 0.5
    if rate is None:
        raise ValueError("a band needs a sample rate")
    low, high = checks.interval("band", band, centre + least * rate, centre + rate / 2)
    return (low - centre) / rate, (high - centre) / rate


def _shared_delays(
    takes: list[np.ndarray], leads: np.ndarray, span: tuple[float, float]
) -> np.ndarray:
    """0 for each channel whose delay does not stand out from its error."""
    found = {
        number: (own.samples + lead - lead[0], np.clip(own.std, 1e-9, 1e9))
        for number, (take, lead) in enumerate(zip(takes, leads.T))
        if (own := measure_delays(take, span))
    }
    if not found:
        return np.zeros(len(leads))
    each, std = np.array(list(found.values())).transpose(1, 0, 2)
    apart = np.abs(each - each[0]) - 2 * _SIGNIFICANT * np.hypot(std, std[0])
    for row, channel in np.argwhere(apart > _MOST_DISAGREEMENT):
        raise RecordingError(
            list(found)[row],
            f"channel {channel} is {each[row, channel]:.1f} samples late here, but "
            f"{each[0, channel]:.1f} in an earlier recording; keep the radio running between them",
        )
    information = (std**-2).sum(axis=0)
    delays = (each * std**-2).sum(axis=0) / information
    return np.where(np.abs(delays) * np.sqrt(information) > _SIGNIFICANT, delays, 0)


def _source_alone(take: np.ndarray, delays: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    """The aligned samples, without the frequencies that hold only noise."""
    whole = np.round(delays).astype(int)
    if np.ptp(whole) > take.shape[1] - len(take):
        raise ValueError(f"is too short for delays of {np.ptp(whole)} samples")
    samples = shifted(take, whole).astype(complex)
    frequency = frequencies(samples.shape[1])
    kept = (span[0] <= frequency) & (frequency <= span[1])
    if not kept.any():
        raise ValueError("the band is too narrow for so few samples")
    # Receivers have spikes at DC, so that counts as the source only where nothing else does.
    signal = coherent_bins(samples, span) & kept & (frequency != 0)
    spectra = fft.fftshift(fft.fft(samples), axes=1) * kept
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    if power[signal].sum() > _LEAST_BESIDE_DC * power[frequency == 0].sum():
        spectra *= signal
    spectra *= np.exp(2j * np.pi * np.outer(delays - whole, frequency))
    return fft.ifft(fft.ifftshift(spectra, axes=1))
