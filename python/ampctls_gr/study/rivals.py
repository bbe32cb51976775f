"""Other estimators of tones. Each takes rows (N, M) and returns frequencies (N, K) in cycles a
sample. All but `cfar_peaks` are told the true count.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from ..estimation.paper.ctls import adjoint, least_squares, solve, transposed


def tone_atoms(length: int, frequencies: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(length)[:, None] * frequencies[..., None, :])


def amplitudes(rows: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    return least_squares(tone_atoms(rows.shape[1], frequencies), rows)


def _residual(rows: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    atoms = tone_atoms(rows.shape[1], frequencies)
    return rows - (atoms @ least_squares(atoms, rows)[..., None])[..., 0]


def cfar_peaks(rows: np.ndarray, false_alarm: float, width: int = 8) -> np.ndarray:
    """Peaks of a Hann-windowed FFT over a cell-averaging threshold, strongest first, padded with
    NaN. The level is the mean of 16 bins on either side, beyond 3 guard bins.
    """
    length, padding, cells, guard = rows.shape[1], 4, 16, 3
    power = np.abs(scipy.fft.fft(rows * np.hanning(length), padding * length)) ** 2
    offsets = np.arange(-(cells + guard) * padding, (cells + guard) * padding + 1)
    training = (np.abs(offsets) > guard * padding) / (2 * cells * padding)
    level = scipy.ndimage.convolve1d(power, training, mode="wrap")
    # Under this window two bins hold one independent value.
    factor = cells * np.expm1(np.log(2 * length / false_alarm) / cells)
    before, after = np.roll(power, 1, axis=1), np.roll(power, -1, axis=1)
    peaks = np.where((power > before) & (power >= after) & (power > factor * level), power, 0)
    if not np.iscomplexobj(rows):
        peaks[:, padding * length // 2 :] = peaks[:, :padding] = 0
    best = np.argsort(-peaks, axis=1)[:, :width]
    a, b, c, top = (np.take_along_axis(x, best, axis=1) for x in (before, power, after, peaks))
    with np.errstate(divide="ignore", invalid="ignore"):
        turns = (best + (c - a) / (2 * (2 * b - a - c))) / (padding * length)
    return np.where(top > 0, turns - np.rint(turns), np.nan)


def omp(rows: np.ndarray, count: int, grid_size: int) -> np.ndarray:
    """Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993)."""
    found: np.ndarray = np.zeros((len(rows), 0))
    residual = rows
    for _ in range(count):
        best = np.abs(scipy.fft.fft(residual, grid_size)).argmax(axis=1)
        found = np.column_stack([found, best / grid_size])
        residual = _residual(rows, found)
    return found


def cosamp(rows: np.ndarray, count: int, grid_size: int, iterations: int = 50) -> np.ndarray:
    """Compressive sampling matching pursuit (Needell and Tropp, 2009)."""
    atoms = tone_atoms(rows.shape[1], np.arange(grid_size) / grid_size)
    found = np.empty((len(rows), count))
    for n, y in enumerate(rows):
        support: np.ndarray = np.zeros(0, int)
        residual = y
        for _ in range(iterations):
            proxy = np.abs(scipy.fft.fft(residual, grid_size))
            merged = np.union1d(support, np.argsort(proxy)[-2 * count :])
            weights = np.linalg.lstsq(atoms[:, merged], y, rcond=None)[0]
            kept = np.argsort(np.abs(weights))[-count:]
            support, residual = merged[kept], y - atoms[:, merged[kept]] @ weights[kept]
        found[n] = support / grid_size
    return found


def _smoothed_eigenvectors(rows: np.ndarray) -> np.ndarray:
    """Of the forward-backward covariance of order M / 2, the weakest first."""
    windows = sliding_window_view(rows, rows.shape[1] // 2, axis=1)
    forward = transposed(windows) @ windows.conj()
    return np.linalg.eigh(forward + forward[:, ::-1, ::-1].conj())[1]


def _rotations(basis: np.ndarray) -> np.ndarray:
    """The frequencies by which a signal subspace turns from one sample to the next."""
    early, late = basis[:, :-1], basis[:, 1:]
    shift = solve(adjoint(early) @ early, adjoint(early) @ late)
    return np.angle(np.linalg.eigvals(shift)) / (2 * np.pi)


def esprit(rows: np.ndarray, count: int) -> np.ndarray:
    """Roy and Kailath, 1989."""
    return _rotations(_smoothed_eigenvectors(rows)[..., -count:])


def root_music(rows: np.ndarray, count: int) -> np.ndarray:
    """Barabell, 1983."""
    noise = _smoothed_eigenvectors(rows)[..., :-count]
    order = noise.shape[1]
    found = np.empty((len(rows), count))
    for n, projector in enumerate(noise @ adjoint(noise)):
        roots = np.roots([np.trace(projector, lag) for lag in range(order - 1, -order, -1)])
        inner = roots[np.argsort(np.abs(roots))][: order - 1]  # one of each mirrored pair
        found[n] = np.angle(inner[-count:]) / (2 * np.pi)
    return found


def matrix_pencil(rows: np.ndarray, count: int) -> np.ndarray:
    """Hua and Sarkar, 1990, with their best pencil parameter, M / 3."""
    hankel = sliding_window_view(rows, max(rows.shape[1] // 3, count) + 1, axis=1)
    return _rotations(np.linalg.eigh(transposed(hankel) @ hankel.conj())[1][..., -count:])


def nomp_stages(rows: np.ndarray, rounds: int = 30) -> Iterator[np.ndarray]:
    """Newtonised OMP (Mamandipoor, Ramasamy and Madhow, 2016): one tone, then two, and so on.

    The grid is oversampled four times. `rounds` of cyclic refinement follow each new tone; the
    authors' three are too few for close tones.
    """
    length = rows.shape[1]
    found: np.ndarray = np.zeros((len(rows), 0))
    residual = rows
    while True:
        best = np.abs(scipy.fft.fft(residual, 4 * length)).argmax(axis=1) / (4 * length)
        newest, part = _refine(residual, best)
        parts = np.concatenate(
            [tone_atoms(length, found) * _weights(rows, found)[:, None], part[..., None]], axis=2
        )
        found, residual = np.column_stack([found, newest]), residual - part
        for _ in range(rounds if found.shape[1] > 1 else 3):
            for k in range(found.shape[1]):
                residual = residual + parts[..., k]
                found[:, k], parts[..., k] = _refine(residual, found[:, k])
                residual = residual - parts[..., k]
        residual = _residual(rows, found)
        yield found.copy()


def nomp(rows: np.ndarray, count: int, rounds: int = 30) -> np.ndarray:
    return next(islice(nomp_stages(rows, rounds), count - 1, None))


def _weights(rows: np.ndarray, found: np.ndarray) -> np.ndarray:
    return amplitudes(rows, found) if found.shape[1] else found


def _refine(samples: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One Newton step up the periodogram, kept if it climbs; and the tone that then fits."""
    length = samples.shape[1]
    radians = 2 * np.pi * (np.arange(length) - (length - 1) / 2)
    atom = np.exp(1j * frequency[:, None] * radians)
    value, first, second = ((samples * atom.conj()) @ (-1j * radians[:, None]) ** np.arange(3)).T
    slope, bend = (first * value.conj()).real, (second * value.conj()).real + np.abs(first) ** 2
    moved = frequency - slope / np.where(bend < 0, bend, np.inf)
    moved_atom = np.exp(1j * moved[:, None] * radians)
    moved_value = (samples * moved_atom.conj()).sum(axis=1)
    better = np.abs(moved_value) >= np.abs(value)
    tone = np.where(better[:, None], moved_atom * moved_value[:, None], atom * value[:, None])
    return np.where(better, moved, frequency), tone / length
