"""Arrays with unlike channels, a choice of signal, and geometry as people describe it."""

import numpy as np
import pytest
import scipy.signal

from ampctls_gr import (
    Harmonic,
    LinearArray,
    PanelArray,
    PlanarArray,
    estimate,
    estimate_batch,
    estimate_covariance,
)
from ampctls_gr.models.description import describe, rebuild
from ampctls_gr.study import scenes
from ampctls_gr.study.real_arrays import (
    direction_name,
    draw_directions,
    misses,
    received,
    with_fault,
)

ARRAYS = {
    "line of 4": LinearArray(4),
    "line of 7": LinearArray(7),
    "ring of 5": PlanarArray.circular(5, 0.35, elevation=0),
    "ring of 6": PlanarArray.circular(6, 0.45, elevation=0),
}
each_array = pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)


def filtered(rows):
    return scipy.signal.lfilter(scipy.signal.firwin(81, 0.1), 1, rows)[..., 80:]


@each_array
@pytest.mark.parametrize("channel_error", [None, 3])
def test_unequal_or_filtered_noise_is_no_source(array, channel_error, random, noise):
    gains = 10 ** (random.normal(0, 3, (150, array.length, 1)) / 20)
    white = noise(150, array.length, 700)
    for rows in (gains * white, filtered(white), gains * filtered(white)):
        found = estimate_batch(rows, array, false_alarm=0.01, channel_error=channel_error)
        assert np.mean(found.count > 0) <= 0.03


@each_array
@pytest.mark.parametrize("error", [1, 5])
@pytest.mark.parametrize(("count", "coherent"), [(1, False), (2, False), (2, True)])
def test_a_stated_channel_error_gives_the_count_and_true_errors(
    array, error, count, coherent, random
):
    truth, name = draw_directions(array, random, 200, count), direction_name(array)
    rows = received(array, truth, random, 300, coherent=coherent, channel_error=error)
    found = estimate_batch(rows, array, channel_error=error)
    off, nearest = misses(found.fields[name], truth)
    covered = np.mean(off < 1.96 * np.take_along_axis(found.fields[f"{name}_std"], nearest, 1))
    assert np.mean(found.count == count) >= 0.95
    assert 0.88 <= covered <= 0.99
    assert found.misfit.mean() <= 0.04


def test_a_rare_draw_of_the_stated_error_is_no_echo(random):
    array = LinearArray(4)
    rows = received(array, draw_directions(array, random, 30_000, 1), random, 32, 40, False, 3)
    assert np.sum(estimate_batch(rows, array, channel_error=3).count != 1) <= 1


def test_opposite_sources_at_a_ring_of_four_stay_two(random):
    """Their waves are much alike there, and their sum is much like a third."""
    array = PlanarArray.circular(4, 0.33, elevation=0)
    truth = random.uniform(25, 40, (4000, 1)) + np.array([0, 180])
    found = estimate_batch(received(array, truth, random, 64, 40, False, 5), array, channel_error=5)
    assert np.sum(misses(found.azimuth, truth)[0].max(axis=1) > 20) <= 3


def test_the_error_from_the_channels_has_its_closed_form(random):
    """A line's phase slope is a straight-line fit through M errors of ε each."""
    array = LinearArray(6)
    rows = received(array, np.zeros((1, 1)), random, snr_db=50)
    slope_std = np.radians(3) / np.sqrt(np.sum((np.arange(6) - 2.5) ** 2))
    found = estimate(rows[0], array, channel_error=3)
    assert found.angle_std == pytest.approx([np.degrees(slope_std / np.pi)], rel=0.01)
    same = estimate_covariance(rows[0] @ rows[0].conj().T / 512, array, 512, channel_error=3)
    assert same.angle_std == pytest.approx(found.angle_std)


@each_array
@pytest.mark.parametrize("channel_error", [None, 3])
def test_wrong_phases_are_a_misfit_with_both_causes_named(array, channel_error, random):
    rows = received(array, draw_directions(array, random, 60, 1), random)
    rows *= np.exp(2j * np.pi * random.random((60, array.length, 1)))
    found = estimate_batch(rows, array, channel_error=channel_error)
    assert found.misfit.mean() >= 0.9
    assert found.count.max() <= 2 * array.length // 3


def test_a_miswired_array_hardly_ever_passes_for_a_stated_error(random):
    array = ARRAYS["ring of 6"]
    rows = received(array, draw_directions(array, random, 1500, 1), random, 64)
    rows *= np.exp(2j * np.pi * random.random((1500, array.length, 1)))
    assert estimate_batch(rows, array, channel_error=3).misfit.mean() >= 0.997


def test_unequal_gains_give_no_huge_pair_that_cancels(random):
    array = ARRAYS["ring of 5"]
    for _ in range(4):
        rows = with_fault(array, draw_directions(array, random, 500, 1), "Unequal gains", random)
        assert np.nanmax(estimate_batch(rows, array).magnitude) < 30  # the source has 10


@each_array
@pytest.mark.parametrize("what_it_hears", [0, 1], ids=["zeros", "noise"])
def test_a_dead_channel_is_named_and_left_out(array, what_it_hears, random, noise):
    truth = draw_directions(array, random, 20, 1)
    rows = received(array, truth, random)
    assert estimate_batch(rows, array).dead_channel.tolist() == [-1] * 20
    rows[:, 2] = what_it_hears * noise(20, 512)
    found = estimate_batch(rows, array)
    assert (found.dead_channel.tolist(), found.count.tolist()) == ([2] * 20, [1] * 20)
    assert misses(found.fields[direction_name(array)], truth)[0].max() < 0.5
    assert found.magnitude[:, 0] == pytest.approx([10] * 20, rel=0.1)
    assert "channel 2 is dead" in repr(found[0])


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_rows_that_are_empty_invalid_or_of_any_scale(scale, random):
    array = LinearArray(5)
    rows = scale * received(array, np.full((3, 1), 20.0), random)
    rows[0], rows[1, 2, 3] = 0, np.inf
    found = estimate_batch(rows, array, channel_error=2)
    assert (found.valid.tolist(), found.count.tolist()) == ([True, False, True], [0, 0, 1])
    assert found[2].magnitude / scale == pytest.approx([10], rel=0.1)
    assert np.abs(found[2].amplitude / scale - rows[2, 0] / scale).mean() < 1.5


def carrier(array, hertz, length=1024, **direction):
    return array.atoms(**direction) * np.exp(2j * np.pi * hertz * np.arange(length))


@pytest.mark.parametrize("width", [0.006, 0.2])
def test_a_band_chooses_the_signal(width, noise):
    array = LinearArray(4)
    samples = carrier(array, 0.1, angle=20) + 30 * carrier(array, -0.2, angle=-40)
    band = 1e6 * (100.1 - width / 2), 1e6 * (100.1 + width / 2)
    found = estimate(
        samples + 0.1 * noise(4, 1024), array, band=band, sample_rate=1e6, center_freq=1e8
    )
    assert (found.angle, found.magnitude) == (
        pytest.approx([20], abs=0.3),
        pytest.approx([1], abs=0.03),
    )


def test_the_dc_spike_can_be_ignored(noise):
    array = LinearArray(4)
    samples = carrier(array, 0.1, angle=20) + 3 * noise(4, 1) + 0.1 * noise(4, 1024)
    assert estimate(samples, array, ignore_dc=True).angle == pytest.approx([20], abs=0.2)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (Harmonic(4), {"channel_error": 3}, "channel_error is no option for a Harmonic"),
        (Harmonic(4), {"band": (0, 0.1)}, "give it to the model"),
        (LinearArray(4), {"band": (0.4, 0.7)}, "band must lie within"),
        (LinearArray(4), {"channel_error": -1}, "channel_error"),
        (LinearArray(4), {"channel_error": 3, "method": "paper"}, "paper"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        estimate(np.ones((4, 64)), model, **options)


def test_metres_follow_the_tuning_and_sound_does_not():
    radio = LinearArray(4, 0.5, frequency=299_792_458)
    assert radio.positions == pytest.approx([0, 0.5, 1, 1.5])
    assert radio.following(center_freq=149_896_229).positions == pytest.approx([0, 0.25, 0.5, 0.75])
    for fixed in (LinearArray(4), LinearArray(4, 0.1, frequency=1715, speed=343)):
        assert fixed.following(center_freq=1e9).positions == pytest.approx([0, 0.5, 1, 1.5])


GRID = np.array([(x, z) for x in range(4) for z in range(3)]) / 2


@pytest.mark.parametrize(
    ("array", "place", "bearing"),
    [
        (LinearArray(5, heading=350), {"angle": 30}, 20),
        (PlanarArray.circular(6, 0.4, 0, heading=90), {"azimuth": 90}, 0),  # +x east, +y north
        (PlanarArray.circular(6, 0.4, 0, heading=0), {"azimuth": 90}, 270),
        (PanelArray(GRID, heading=180), {"azimuth": 60, "elevation": -20}, 210),
    ],
)
def test_a_compass_bearing(array, place, bearing):
    found = estimate(array.atoms(**place), rebuild(describe(array)), count=1)
    assert (found.bearing[0] - bearing + 180) % 360 == pytest.approx(180, abs=1e-5)


def test_an_upright_panel_against_the_geometry(noise):
    azimuth, elevation = np.radians([120, -25])
    toward = [np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    found = estimate_batch(
        np.exp(2j * np.pi * GRID @ toward) + 0.1 * noise(400, 12), PanelArray(GRID), 1
    )
    for name, truth in ("azimuth", 120), ("elevation", -25):
        assert found.fields[name].mean() == pytest.approx(truth, abs=0.1)
        assert found.fields[name].std() == pytest.approx(
            found.fields[f"{name}_std"].mean(), rel=0.12
        )


def test_a_close_coherent_pair_has_no_far_fit_and_no_dead_channel():
    trials = scenes.coherent(4000, seed=1)
    given = estimate_batch(trials.rows, trials.model, count=2)
    assert np.abs((np.diff(given.azimuth) + 180) % 360 - 180).max() < 35
    assert np.mean(estimate_batch(trials.rows, trials.model).dead_channel >= 0) < 0.002


@pytest.mark.parametrize("truth", [(4, 124), (2, 222), (35, 272)])
def test_a_coherent_pair_that_nearly_looks_like_one_wave_elsewhere_is_found(random, truth):
    ring = PlanarArray.circular(4, 0.33, elevation=0)
    rows = received(ring, np.tile(truth, (200, 1)), random, coherent=True, channel_error=1)
    found = estimate_batch(rows, ring, channel_error=1)
    off = np.abs((found.azimuth[:, :2, None] - truth + 180) % 360 - 180).min(axis=1)
    assert np.mean((off < 15).all(axis=1)) > 0.97
