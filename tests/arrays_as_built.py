"""Samples of arrays with unequal, delayed and coupled channels, made without the package."""

import numpy as np

DELAYS = np.array([0, 3.3, -217.1, 341.6, 8.2])
GAINS = np.array([1, 0.9j, -1.1 + 0.3j, 0.8 - 0.6j, -0.5 - 0.8j])


def gaussian(random, *shape):
    return random.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def ring(azimuth, clockwise=False):
    """Five antennas at a radius of 0.35 wavelength."""
    places = 72 * np.arange(5) * (-1 if clockwise else 1)
    return np.exp(2j * np.pi * 0.35 * np.cos(np.radians(azimuth - places)))


def recorded(response, delays=0, centre=0.0, width=1.0, noise=0.05, length=16384, seed=0):
    """One source of unit power, with its centre and width in cycles per sample."""
    random, frequency = np.random.default_rng(seed), np.fft.fftfreq(2 * length)
    inside = np.abs(frequency - centre) <= max(width / 2, 0.25 / length)
    spectrum = inside * np.exp(2j * np.pi * random.random(2 * length)) / np.sqrt(inside.sum())
    late = np.exp(-2j * np.pi * np.reshape(delays, (-1, 1)) * frequency)
    y = np.fft.ifft(response[:, None] * late * spectrum, norm="forward")[:, :length]
    return y + noise * gaussian(random, *y.shape)


def beamformed(y):
    """The azimuth at the ring."""
    azimuths = np.arange(0, 360, 0.05)
    steering = ring(azimuths[:, None])
    return azimuths[((steering.conj() @ (y @ y.conj().T)) * steering).sum(axis=1).real.argmax()]
