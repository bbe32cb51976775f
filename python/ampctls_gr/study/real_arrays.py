"""Seeded samples of arrays as they really are, and a beamformer and MUSIC to compare with."""

from collections.abc import Sequence

import numpy as np
import scipy.signal

from ..models import AntennaArray
from .scenes import complex_noise


def direction_name(array: AntennaArray) -> str:
    return next(iter(array.units))


def draw_directions(
    array: AntennaArray, random: np.random.Generator, trials: int, count: int
) -> np.ndarray:
    """(N, K) in degrees: one source, or two at least 45° apart. A line's lie within ±60°."""
    if direction_name(array) == "angle":
        first = random.uniform(-60, 60 if count == 1 else 15, trials)
        return np.column_stack([first, random.uniform(np.minimum(first + 45, 60), 60)])[:, :count]
    first = random.uniform(0, 360, trials)
    return np.column_stack([first, (first + random.uniform(45, 315, trials)) % 360])[:, :count]


def received(
    array: AntennaArray,
    directions: np.ndarray,
    random: np.random.Generator,
    snapshots: int = 512,
    snr_db: float = 20,
    coherent: bool = False,
    channel_error: float = 0,
) -> np.ndarray:
    """(N, M, L), in noise of power 1. Each degree of phase error comes with 0.1 dB in gain."""
    trials, count = directions.shape
    atoms = array.atoms(**{direction_name(array): directions.ravel()}).T.reshape(trials, count, -1)
    waves = complex_noise(random, trials, 1 if coherent else count, snapshots)
    waves = waves * np.exp(2j * np.pi * random.random((trials, count, 1))) * 10 ** (snr_db / 20)
    gain, phase = random.normal(0, channel_error, (2, trials, array.length, 1))
    errors = 10 ** (gain / 200) * np.exp(1j * np.radians(phase))
    return errors * (atoms.swapaxes(1, 2) @ waves) + complex_noise(
        random, trials, array.length, snapshots
    )


FAULTS = "Cable delays", "A DC spur", "Clipping", "Unequal gains", "Coupling", "Phase errors"


def with_fault(
    array: AntennaArray, directions: np.ndarray, fault: str, random: np.random.Generator
) -> np.ndarray:
    """Sources at 20 dB in 1,024 looks, (N, M, L), at an array with one of `FAULTS`."""
    each = len(directions), array.length, 1
    noise = complex_noise(random, *each[:2], 1024)
    waves = received(array, directions, random, 1024, snr_db=120) / 1e5
    if fault == "Cable delays":
        turns = random.uniform(-0.3, 0.3, each) * np.fft.fftfreq(1024, 1.0)
        waves = np.fft.ifft(np.fft.fft(waves) * np.exp(2j * np.pi * turns))
    if fault == "Coupling":
        places = array.positions.reshape(array.length, -1)
        gaps = np.linalg.norm(places[:, None] - places, axis=2)
        are_neighbours = np.isclose(gaps, gaps[0, 1])
        waves += (
            0.2 * np.exp(2j * np.pi * random.random((each[0], 1, 1))) * (are_neighbours @ waves)
        )
    if fault == "Phase errors":
        waves *= np.exp(1j * np.radians(random.normal(0, 6, each)))
    rows = waves + noise
    if fault == "A DC spur":
        rows += 3 * complex_noise(random, *each)
    if fault == "Unequal gains":
        rows *= 10 ** (random.normal(0, 1.5, each) / 20)
    return rows.view(float).clip(-6, 6).view(complex) if fault == "Clipping" else rows


def beamformer(array: AntennaArray, rows: np.ndarray) -> np.ndarray:
    """The direction (N, 1) from which the most power comes, on a grid of 0.05°."""
    grid = np.arange(-1800, 1801) / 20 if direction_name(array) == "angle" else np.arange(7200) / 20
    atoms = array.atoms(**{direction_name(array): grid})
    beams = [np.sum(atoms.conj() * (row @ row.conj().T @ atoms), axis=0).real for row in rows]
    return grid[np.argmax(beams, axis=1), None]


def misses(found: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees from each true direction (N, K) to the nearest estimate, and which that is."""
    gaps = np.abs((found[:, None] - truth[..., None] + 180) % 360 - 180)
    gaps = np.where(np.isnan(gaps), np.inf, gaps)
    return gaps.min(axis=2), gaps.argmin(axis=2)


def transmitters(
    array: AntennaArray,
    signals: Sequence[tuple[float, float, float, float]],
    random: np.random.Generator,
    length: int = 65_536,
) -> np.ndarray:
    """(M, L) in noise of power 1. A signal is (frequency, bandwidth, dB, direction), with the first
    two in cycles per sample; a bandwidth of 0 is a carrier.
    """
    samples = complex_noise(random, array.length, length)
    for frequency, bandwidth, decibels, direction in signals:
        wave = np.exp(2j * np.pi * (frequency * np.arange(length) + random.random()))
        if bandwidth:
            inside = np.abs(np.fft.fftfreq(length, 1.0)) <= bandwidth / 2
            wave *= (
                np.fft.ifft(complex_noise(random, length) * inside) * length / np.sqrt(inside.sum())
            )
        samples += array.atoms(**{direction_name(array): direction}) * wave * 10 ** (decibels / 20)
    return samples


def music_with_mdl(array: AntennaArray, rows: np.ndarray) -> np.ndarray:
    """Directions (N, M − 1), padded with NaN: MUSIC (Schmidt, 1986) on a grid of 0.1°, with the
    count of least description length (Wax and Kailath, 1985).
    """
    channels, snapshots = rows.shape[1:]
    on_line = direction_name(array) == "angle"
    grid = np.arange(-900, 901) / 10 if on_line else np.arange(-1, 3601) / 10
    atoms = array.atoms(**{direction_name(array): grid})
    found = np.full((len(rows), channels - 1), np.nan)
    for n, row in enumerate(rows):
        values, vectors = np.linalg.eigh(row @ row.conj().T)
        lengths = [
            snapshots * (channels - k) * np.log(values[: channels - k].mean())
            - snapshots * np.log(values[: channels - k]).sum()
            + k * (2 * channels - k) * np.log(snapshots) / 2
            for k in range(channels)
        ]
        count = int(np.argmin(lengths))
        depth = -np.sum(np.abs(vectors[:, : channels - count].conj().T @ atoms) ** 2, axis=0)
        peaks = scipy.signal.find_peaks(depth)[0]
        peaks = peaks[np.argsort(-depth[peaks])[:count]]
        found[n, : len(peaks)] = grid[peaks]
    return found
