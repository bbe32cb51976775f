"""Arrays whose error nobody has stated: faults, crowds, a diffuse sky, and heights."""

import numpy as np
import pytest

from ampctls_gr import LinearArray, PlanarArray, crb, estimate, estimate_batch, estimate_covariance
from ampctls_gr.study import real_arrays
from ampctls_gr.study.real_arrays import direction_name, draw_directions, misses, received

RING = PlanarArray.circular(5, 0.35, elevation=0)


@pytest.mark.parametrize("fault", real_arrays.FAULTS)
@pytest.mark.parametrize(
    "array",
    [RING, PlanarArray.circular(7, 0.5, 0), LinearArray(6)],
    ids=["ring of 5", "ring of 7", "line of 6"],
)
def test_a_fault_gives_one_source_as_exact_as_a_beamformer(array, fault, random):
    truth, name = draw_directions(array, random, 60, 1), direction_name(array)
    rows = real_arrays.with_fault(array, truth, fault, random)
    found = estimate_batch(rows, array)
    ours = misses(found.fields[name][:, :1], truth)[0]
    beam = misses(real_arrays.beamformer(array, rows), truth)[0]
    assert np.mean(found.count == 1) >= 0.95
    assert np.sqrt(np.mean(ours**2)) <= 1.1 * np.sqrt(np.mean(beam**2)) + 0.1
    assert np.mean(ours < 1.96 * found.fields[f"{name}_std"][:, :1]) >= 0.75
    assert found.misfit.mean() <= 0.05


@pytest.mark.parametrize("looks", [4, 300])
def test_the_error_bars_follow_the_error_that_is_found(looks, random):
    line, bars = LinearArray(12), []
    for error in (2, 20):
        truth = draw_directions(line, random, 100, 1) / 2
        found = estimate_batch(received(line, truth, random, looks, 40, channel_error=error), line)
        slope_std = error / np.pi / np.sqrt(np.sum((np.arange(12) - 5.5) ** 2))
        bars.append(np.median(found.angle_std[:, 0]) / slope_std)
        assert (np.mean(found.count == 1) >= 0.95, found.misfit.mean() <= 0.05) == (True, True)
    assert bars == pytest.approx([1.1, 1.1], abs=0.2)


@pytest.mark.parametrize("spur", [0, 8], ids=["alone", "under a spur"])
@pytest.mark.parametrize("decibels", [10, -8])
def test_a_weak_source_has_its_level(decibels, spur, random, noise):
    ring = PlanarArray.circular(8, 0.5, elevation=0)
    truth = random.uniform(0, 360, (40, 1)) + np.array([0, 100])
    atoms = np.array([ring.atoms(azimuth=pair) for pair in truth]) * [30, 10 ** (decibels / 20)]
    errors = np.exp(1j * np.radians(random.normal(0, 0.3 if decibels < 0 else 3, (40, 8, 1))))
    rows = errors * atoms @ noise(40, 2, 1024) + noise(40, 8, 1024)
    found = estimate_batch(rows + spur * noise(40, 8, 1), ring)
    assert np.mean(misses(found.azimuth[:, 1:2], truth[:, 1:])[0] < 5) >= 0.9
    assert spur or np.median(found.snr_db[:, 1]) == pytest.approx(decibels, abs=0.5)


@pytest.mark.parametrize("sines", [[-0.6, 0, 0.6], np.linspace(-0.8, 0.8, 6)], ids=len)
def test_one_source_fewer_than_antennas(sines, random):
    line, truth = LinearArray(len(sines) + 1), np.tile(np.degrees(np.arcsin(sines)), (40, 1))
    found = estimate_batch(received(line, truth, random, 1024, snr_db=0), line)
    assert np.mean(misses(found.angle, truth)[0].max(axis=1) < 3) >= 0.97


def test_more_coherent_sources_than_can_be_identified_are_a_misfit(random):
    line, truth = LinearArray(6), np.tile([-45, -15, 12, 50], (60, 1))
    found = estimate_batch(received(line, truth, random, coherent=True), line)
    assert np.mean(found.misfit | (misses(found.angle, truth)[0].max(axis=1) < 3)) >= 0.93


def test_sources_beyond_the_count_do_not_pull_the_strongest(noise):
    line = LinearArray(8)
    samples = line.atoms(angle=[0, 12]) * [10, 7] @ noise(2, 500) + noise(8, 500)
    found = estimate(samples, line, max_count=1, channel_error=1)
    assert (found.angle, found.max_count_reached) == (pytest.approx([0], abs=0.2), True)


def test_a_source_far_under_the_noise_has_its_level_and_the_bound(noise):
    looks = 1 << 16
    found = estimate(0.15 * RING.atoms(azimuth=70) * noise(looks) + noise(5, looks), RING)
    widening = np.sqrt(1 + 1 / (5 * 0.15**2))  # of the stochastic bound over the deterministic
    bound = crb(RING, 20 * np.log10(0.15), looks, azimuth=70).azimuth_std * widening
    assert found.magnitude == pytest.approx([0.15], rel=0.1)
    assert found.azimuth_std == pytest.approx(bound, rel=0.2)


@pytest.mark.parametrize("height", [0, 0.1])
def test_faint_sources_under_a_diffuse_sky(height, random):
    array = PlanarArray(random.uniform(-1, 1, (40, 3)) * [4, 4, height])
    places = {"azimuth": [30, 200], "elevation": [60, 35]}
    sky = array.atoms(
        azimuth=random.uniform(0, 360, 3000),
        elevation=np.degrees(np.arcsin(random.random(3000) ** 0.5)),
    )
    background = np.eye(40) + 0.3 * sky @ sky.conj().T / 3000
    gains = 10 ** (random.normal(0, 1, (40, 1)) / 20)
    atoms = array.atoms(**places) * [0.15, 0.11]
    assert estimate_covariance(gains * background * gains.T, array, 10**6).count == 0
    found = estimate_covariance(
        gains * (background + atoms @ atoms.conj().T) * gains.T, array, 10**6
    )
    assert found.magnitude == pytest.approx([0.15, 0.11], rel=0.15)
    assert [*found.azimuth, *found.elevation] == pytest.approx([30, 200, 60, 35], abs=1)


def test_the_sky_at_a_lofar_station(recordings):
    metres = np.loadtxt(recordings / "lofar_sky/positions.csv", delimiter=",", skiprows=1)
    array = PlanarArray(metres, frequency=68.359375e6, heading=90)
    found = estimate_covariance(np.load(recordings / "lofar_sky/covariance.npy"), array, 195_312)
    assert (found.dead_channel, found.misfit) == (46, False)
    assert found.bearing == pytest.approx([299.98, 296, 97.63], abs=1.5)
    assert found.elevation == pytest.approx([68.94, 32.65, 35.16], abs=1)


CUBE = 0.4 * np.array(np.meshgrid(*[[0, 1]] * 3)).reshape(3, -1).T


@pytest.mark.parametrize("looks", [1, 50])
@pytest.mark.parametrize(
    ("squash", "elevation", "known"), [(1, -35, None), (0.05, 50, None), (1, 20, 20)]
)
def test_heights_against_the_geometry_and_the_bound(squash, elevation, known, looks, noise):
    places, (around, up) = CUBE * [1, 1, squash], np.radians([140, elevation])
    toward = [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
    wave = np.exp(2j * np.pi * places @ toward)[:, None] * np.exp(
        1j * np.angle(noise(300, 1, looks))
    )
    array, truth = (
        PlanarArray(places, known),
        {"azimuth": 140} | ({} if known else {"elevation": elevation}),
    )
    found, bound = (
        estimate_batch(10 * wave + noise(300, 8, looks), array),
        crb(array, 20, looks, **truth),
    )
    assert np.mean(found.count == 1) >= 0.95
    for name, value in truth.items():
        least = getattr(bound, f"{name}_std")[0]
        assert np.sqrt(
            np.mean((found.fields[name][found.count == 1, 0] - value) ** 2)
        ) == pytest.approx(least, rel=0.15)
        assert np.median(found.fields[f"{name}_std"][:, 0]) == pytest.approx(least, rel=0.2)


def test_one_height_for_all_is_a_level_plane():
    raised = PlanarArray(np.column_stack([RING.positions, np.full(5, 0.3)]))
    found = estimate(2j * raised.atoms(azimuth=70, elevation=30)[:, 0], raised)
    assert [*found.azimuth, *found.elevation, *found.amplitude] == pytest.approx([70, 30, 2j])
    assert raised.atoms(azimuth=0, elevation=90)[0, 0] == pytest.approx(np.exp(0.6j * np.pi))
