"""Real arrays with no options, beside a beamformer and MUSIC, which are both told the count."""

import time

import numpy as np
import scipy.ndimage
import scipy.signal

from ampctls_gr import LinearArray, PlanarArray, estimate, estimate_covariance
from ampctls_gr.recordings import open_recording
from timing import print_table

AZIMUTHS, ELEVATIONS = np.meshgrid(np.arange(0, 360, 0.5), np.arange(0, 90, 0.5), indexing="ij")


def spectra(atoms, covariance, count):
    """The beamformer's and MUSIC's."""
    signal = np.linalg.eigh(covariance)[1][:, -count:]
    within = np.sum(np.abs(signal.conj().T @ atoms) ** 2, axis=0)
    return np.array([np.sum(atoms.conj() * (covariance @ atoms), axis=0).real, within])


def peaks(spectrum, count):
    places = np.flatnonzero(spectrum == scipy.ndimage.maximum_filter(spectrum, 5, mode="wrap"))
    return places[np.argsort(-spectrum.flat[places])[:count]]


def sky_peaks(spectrum, count):
    places = peaks(spectrum.reshape(AZIMUTHS.shape), count)
    return AZIMUTHS.flat[places], ELEVATIONS.flat[places]


def listed(errors):
    return ", ".join(f"{error:.2f}°" for error in errors)


def sky(folder):
    covariance = np.load(folder / "lofar_sky/covariance.npy")
    metres = np.loadtxt(folder / "lofar_sky/positions.csv", delimiter=",", skiprows=1)
    wave = {"frequency": 68.359375e6}

    def errors(azimuth, elevation):
        def vectors(*angles):
            around, up = np.radians(angles)
            return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])

        truth = vectors(90 - np.array([299.98, 296, 97.63]), [68.94, 32.65, 35.16])
        return listed(np.degrees(np.arccos((truth.T @ vectors(azimuth, elevation)).max(axis=1))))

    began = time.perf_counter()
    found = estimate_covariance(covariance, PlanarArray(metres, **wave), 195_312)
    print(f"\nThe sky took {time.perf_counter() - began:.3f} s, and has {found.count} sources")
    # The rivals are spared the dead antenna and the unequal gains.
    live = np.flatnonzero(np.diag(covariance))
    sizes = np.sqrt(np.diag(covariance).real[live])
    atoms = PlanarArray(metres[live], **wave).atoms(
        azimuth=AZIMUTHS.ravel(), elevation=ELEVATIONS.ravel()
    )
    both = spectra(atoms, covariance[np.ix_(live, live)] / np.outer(sizes, sizes), 3)
    rivals = (errors(*sky_peaks(spectrum, 3)) for spectrum in both)
    yield (
        "LOFAR: Cassiopeia A, Cygnus A and the Sun",
        errors(found.azimuth[:3], found.elevation[:3]),
        *rivals,
    )


def nearest(found, truth):
    return listed(np.abs((np.subtract.outer(truth, found) + 180) % 360 - 180).min(axis=1))


def reflectors(folder):
    samples = open_recording(folder / "ula86_reflectors/snapshot86.cf32").read()[0]
    angles = np.arange(-9000, 9001) / 100
    for elements, count in (86, None), (10, 2):
        own, line = samples[:elements], LinearArray(elements)
        beam = np.abs(line.atoms(angle=angles).conj().T @ own)
        # One look has rank 1, so MUSIC averages over shorter arrays.
        parts = np.lib.stride_tricks.sliding_window_view(own, elements // 2 + 1).T
        music = spectra(LinearArray(len(parts)).atoms(angle=angles), parts @ parts.conj().T, 2)[1]
        answers = (
            estimate(own, line, count).angle[:2],
            angles[peaks(beam, 2)],
            angles[peaks(music, 2)],
        )
        yield f"Two reflectors, {elements} elements", *(nearest(found, [0, 7]) for found in answers)


def microphones(folder):
    metres = 0.02285 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    talkers = {"a180e19_3_1b845200": [180], "a180e19_a224e34_3_1c91d780": [180, 225]}
    for name, truth in talkers.items():
        sound = open_recording(folder / f"square_mic_array/{name}.wav").read().real
        square = PlanarArray(metres, frequency=2250, speed=343)
        found = estimate(sound, square, band=(1000, 3500), sample_rate=16_000)
        hertz, _, bins = scipy.signal.stft(sound, 16_000, nperseg=128)
        both = 0
        for n in np.flatnonzero((hertz >= 1000) & (hertz <= 3500)):
            atoms = square.with_arguments(frequency=hertz[n]).atoms(
                azimuth=AZIMUTHS.ravel(), elevation=ELEVATIONS.ravel()
            )
            covariance = bins[:, n] @ bins[:, n].conj().T
            both += spectra(atoms, covariance / np.trace(covariance).real, len(truth))
        answers = found.azimuth, *(sky_peaks(spectrum, len(truth))[0] for spectrum in both)
        label = "One talker" if len(truth) == 1 else "Two talkers"
        yield f"{label} at four microphones; azimuth", *(nearest(own, truth) for own in answers)


def main(folder):
    rows = [row for part in (sky, reflectors, microphones) for row in part(folder)]
    print_table("The error of each source", ("Real array", "Ours", "Beamformer", "MUSIC"), rows)
