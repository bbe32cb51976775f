"""Every signal in the band."""

import matplotlib
import numpy as np
import pytest

from ampctls_gr import Emitters, LinearArray, PlanarArray, estimate_batch, find_emitters
from ampctls_gr.plotting import plot
from ampctls_gr.study.imperfect import Signals
from ampctls_gr.study.real_arrays import transmitters

matplotlib.use("agg")
RING = PlanarArray.circular(5, 0.35, elevation=0)
SEVEN = [
    (-0.4, 0, 10, 10),
    (-0.3, 0.05, -10, 100),
    (-0.15, 0.002, -20, 200),
    (0.02, 0.1, 0, 300),
    (0.2, 0, -20, 45),
    (0.3, 0.02, 5, 150),
    (0.42, 0.01, -20, 250),
]


def by_frequency(found, *names):
    return [found.fields[name][np.argsort(found.frequency)] for name in names]


def test_seven_emitters_at_five_antennas(random):
    samples = transmitters(RING, SEVEN, random)
    found = find_emitters(samples, RING, 2e6, 1e12)
    hertz, widths, powers, azimuths = by_frequency(
        found, "frequency", "bandwidth", "power", "azimuth"
    )
    truth = np.array(SEVEN).T
    assert (found.count, found.misfit) == (7, False)
    assert hertz - 1e12 == pytest.approx(2e6 * truth[0], abs=3e3)
    assert widths == pytest.approx(2e6 * truth[1], rel=0.1, abs=2e3)
    assert 10 * np.log10(powers) == pytest.approx(truth[2], abs=1)
    assert azimuths == pytest.approx(truth[3], abs=2)
    axes = plot(found, samples, Emitters(RING, 2e6, 1e12))
    assert axes.lines[0].get_ydata() == pytest.approx(found.azimuth)


@pytest.mark.parametrize(
    "signals",
    [
        [(0.1, 0.1, 0, 30), (0.1, 0.1, 0, 130)],
        [(-0.2, 0.1, 0, 60), (-0.19, 0, -10, 250)],
        [(0.2, 0.05, 10, 10), (0.25, 0.05, -15, 100)],
        [(0.2, 0.02, 0, 70), (0.24, 0.02, 0, 70)],
    ],
    ids=["on one frequency", "a carrier inside", "touching", "from one direction"],
)
def test_signals_that_share_a_frequency_or_a_direction(signals, random):
    found = find_emitters(transmitters(RING, signals, random), RING, 1)
    assert found.count == 2
    for frequency, width, _, azimuth in signals:
        k = np.argmin(np.abs(found.azimuth - azimuth) + 100 * np.abs(found.frequency - frequency))
        assert (found.frequency[k], found.bandwidth[k]) == pytest.approx(
            (frequency, width), abs=0.005
        )
        assert found.azimuth[k] == pytest.approx(azimuth, abs=2)


def test_modulated_signals_on_a_real_array_are_one_each(random, noise):
    signals, array = Signals(65_536, 1), LinearArray(5)
    waves = [3 * signals.fm(-0.3, 0.01, 0.005), 3 * signals.qpsk(0.1, 16), 0.2 * signals.tone(0.35)]
    errors = np.exp(np.radians(3) * np.sqrt(2) * noise(5, 1))
    shaped_noise = Signals(65_536, 5, seed=1).filtered_noise(0.9) * [[1], [2], [1], [0.5], [1]]
    samples = errors * (array.atoms(angle=[-40, 5, 30]) @ np.vstack(waves)) + shaped_noise
    found = find_emitters(samples, array, 1, channel_error=3)
    hertz, angles, stds = by_frequency(found, "frequency", "angle", "angle_std")
    assert hertz == pytest.approx([-0.3, 0.1, 0.35], abs=0.003)
    assert np.all(np.abs(angles - [-40, 5, 30]) < 3 * stds)


def test_the_steering_follows_each_signals_frequency(noise):
    """At 5 MHz ± 1 MHz, an array's size in wavelengths changes by a fifth."""
    array, samples = LinearArray(5, 24, frequency=5e6), 0.3 * noise(5, 16_384)
    for offset in (-0.9e6, 0.9e6):
        lead = 24 * np.arange(5)[:, None] * np.sin(np.radians(40)) / 299_792_458
        samples += np.exp(2j * np.pi * ((5e6 + offset) * lead + offset * np.arange(16_384) / 2e6))
    assert find_emitters(samples, array, 2e6, 5e6).angle == pytest.approx([40, 40], abs=0.2)


def test_a_band_and_the_dc_spike(random, noise):
    samples = transmitters(RING, SEVEN, random) + 5 * noise(5, 1)
    found = find_emitters(samples, RING, 1, band=(-0.2, 0.25), ignore_dc=True)
    assert np.sort(found.frequency) == pytest.approx([-0.15, 0.02, 0.2], abs=0.003)


def test_noise_zeros_and_invalid_samples(noise):
    rows = noise(40, 5, 4096) * [[1], [3], [1], [0.3], [1]]
    rows[0], rows[1, 2, 3], rows[2, 0, 0] = 0, np.nan, np.inf
    found = estimate_batch(rows, Emitters(RING, 1), false_alarm=0.01)
    assert found.count.sum() <= 1
    assert found.valid.tolist() == [True, False, False] + [True] * 37
    with pytest.raises(ValueError, match="at least 256 samples"):
        find_emitters(noise(5, 100), RING, 1)


@pytest.mark.parametrize("emitters", [True, False])
def test_a_row_does_not_depend_on_the_others(emitters, random):
    rows = np.array([transmitters(RING, SEVEN[:count], random, 4096) for count in (1, 7, 0, 2)])
    model, options = (Emitters(RING, 1e6, 1e8), {}) if emitters else (RING, {"channel_error": 2})
    together = estimate_batch(rows, model, **options)
    for n, row in enumerate(rows):
        np.testing.assert_equal(
            estimate_batch([row], model, **options)[0].fields, together[n].fields
        )
