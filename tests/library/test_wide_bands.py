"""Sound at microphones. Each hears the same hiss, delayed by its place along the wave."""

import numpy as np
import pytest

from ampctls_gr import LinearArray, PlanarArray, estimate, estimate_batch

RATE, SPEED = 16e3, 343
BAND = {"band": (1000, 3500), "sample_rate": RATE}
TURNS = np.exp(2j * np.pi * np.arange(6) / 6)
METRES = {
    "square": 0.023 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]),
    "ring": 0.046 * np.column_stack([TURNS.real, TURNS.imag]),
}


def array_of(name):
    return PlanarArray(METRES[name], frequency=2000, speed=SPEED)


def heard(metres, azimuth, sound, elevation=25):
    around, up = np.radians([azimuth, elevation])
    lead = metres @ [np.cos(around), np.sin(around)] * np.cos(up) / SPEED
    hertz = np.fft.rfftfreq(sound.shape[-1], 1 / RATE)
    return np.fft.irfft(np.fft.rfft(sound) * np.exp(2j * np.pi * np.outer(lead, hertz)))


def scene(random, name, length, decibels):
    sound = random.standard_normal((len(METRES[name]), length))
    for azimuth, level in decibels.items():
        sound += heard(METRES[name], azimuth, random.standard_normal(length)) * 10 ** (level / 20)
    return sound


def test_one_source_at_a_ring_with_its_elevation_given(random):
    array = PlanarArray(METRES["ring"], elevation=25, frequency=2000, speed=SPEED)
    found = estimate(scene(random, "ring", 8192, {110: 10}), array, **BAND)
    assert (found.azimuth, found.misfit) == (pytest.approx([110], abs=1), False)


@pytest.mark.parametrize("name", METRES)
@pytest.mark.parametrize("is_steady", [True, False])
def test_long_noise_has_no_source(random, name, is_steady):
    rows = random.standard_normal((12, len(METRES[name]), 48_000))
    if not is_steady:
        rows *= (np.arange(48_000) % 2048 < 200) + 0.03
    assert not estimate_batch(rows, array_of(name), **BAND).count.any()


@pytest.mark.parametrize("decibels", [{70: 20, 120: 20}, {70: 30, 120: 12}])
def test_two_steady_sources_stay_two_in_a_long_recording(random, decibels):
    found = estimate(scene(random, "square", 48_000, decibels), array_of("square"), **BAND)
    assert np.sort(found.azimuth) == pytest.approx([70, 120], abs=5)
    assert (np.abs(found.azimuth[:, None] - [70, 120]).min(axis=1) < 3 * found.azimuth_std).all()


def test_a_source_too_faint_for_a_slice_is_found_at_the_bound(random):
    """At a ring of radius r, a faint wave's azimuth has the variance 1 / (L M² ρ² k² r²)."""
    rows = np.array([scene(random, "ring", 48_000, {200: -15}) for _ in range(30)])
    found = estimate_batch(rows, array_of("ring"), **BAND)
    assert (found.count == 1).all()
    hertz = np.arange(1000, 3500, RATE / 48_000)
    turning = 2 * np.pi * hertz / SPEED * 0.046 * np.cos(np.radians(25))
    bound = np.degrees(1 / (6 * 10**-1.5 * np.sqrt(np.sum(turning**2))))
    errors = found.azimuth[:, 0] - 200
    assert np.sqrt(np.mean(errors**2)) < 1.6 * bound
    assert np.mean(np.abs(errors) < 1.96 * found.azimuth_std[:, 0]) >= 0.8


def test_three_talkers_in_turn_at_four_microphones_with_echoes(random):
    """Each has six echoes, which together are as strong as half of the direct sound."""
    sound, azimuths = 0.1 * random.standard_normal((4, 48_000)), [20, 130, 260]
    for turn, azimuth in enumerate(azimuths):
        voice = random.standard_normal(48_000) * (np.arange(48_000) // 2000 % 3 == turn)
        sound += heard(METRES["square"], azimuth, voice)
        for delay in random.integers(100, 1500, 6):
            sound += 0.2 * heard(METRES["square"], random.uniform(0, 360), np.roll(voice, delay))
    found = estimate(sound, array_of("square"), **BAND)
    assert np.sort(found.azimuth) == pytest.approx(azimuths, abs=3)


@pytest.mark.parametrize("noise", [1, 1e-6])
def test_a_tone_is_steered_at_its_own_frequency_and_not_its_slices(random, noise):
    metres = np.column_stack([np.zeros(8), 0.04 * np.arange(8)])
    line = LinearArray(8, spacing=0.04, frequency=2000, speed=SPEED)
    for hertz in 1510, 1540, 1570:
        tone = 10 * np.cos(2 * np.pi * hertz * np.arange(16_000) / RATE)
        sound = heard(metres, 50, tone, elevation=0) + noise * random.standard_normal((8, 16_000))
        assert estimate(sound, line, **BAND).angle == pytest.approx([50], abs=0.2)
