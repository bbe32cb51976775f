"""A radar's targets at several antennas, and targets that accelerate."""

import numpy as np
import pytest

from ampctls_gr import (
    HopPlan,
    LinearArray,
    PlanarArray,
    SteppedFrequency,
    Target,
    Tracker,
    crb,
    estimate,
    estimate_batch,
)
from ampctls_gr.models.description import describe, rebuild

LIGHT = 299_792_458
PLAN = HopPlan(40e6, 5.8e9, step=1e6, pulses=32, pulse_width=1e-6, pri=20e-6)
LINE = PLAN.model(array=LinearArray(4))
THREE = {"range": [40, 40, 95], "velocity": [60, 60, -150], "angle": [-10, 15, 30]}


def echo(model, distance, velocity, acceleration=0):
    times = model.pri * np.arange(model.length)
    path = distance - velocity * times - acceleration * times**2 / 2
    return np.exp(-4j * np.pi * (model.carrier + model.code * model.step) * path / LIGHT)


def at_the_line(distance, velocity, angle):
    return np.outer(
        echo(LINE, distance, velocity),
        np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(angle))),
    )


def test_two_targets_that_differ_only_in_angle_reach_the_bound(noise):
    amplitude = 3 * np.array([1, 0.8j, -1])
    clean = sum(size * at_the_line(*place) for size, *place in zip(amplitude, *THREE.values()))
    found = estimate_batch(clean + noise(400, 32, 4), LINE)
    bound, right = crb(LINE, amplitude=amplitude, **THREE), found.count == 3
    order = np.argsort(found.angle[right, :3], axis=1)
    assert right.mean() >= 0.97
    for name, truth in THREE.items():
        errors = np.take_along_axis(found.fields[name][right], order, axis=1) - truth
        assert np.sqrt(np.mean(errors**2, axis=0)) == pytest.approx(
            getattr(bound, f"{name}_std"), rel=0.12
        )


def test_the_bound_on_one_angle_has_its_closed_form():
    slope = 1 / np.sqrt(2 * 10 * 32 * np.sum((np.arange(4) - 1.5) ** 2))
    bound = crb(LINE, snr_db=10, range=40, velocity=0, angle=0)
    assert bound.angle_std == pytest.approx([np.degrees(slope / np.pi)], rel=1e-3)


@pytest.mark.parametrize("stated", [None, 4])
@pytest.mark.parametrize("size", [2, 30])
def test_channel_errors_split_no_target_and_widen_its_error(size, stated, random, noise):
    errors = np.exp(np.radians(4) * np.sqrt(2) * noise(200, 1, 4))
    found = estimate_batch(
        size * errors * at_the_line(40, 60, 20) + noise(200, 32, 4), LINE, channel_error=stated
    )
    assert np.mean(found.count == 1) >= 0.95
    assert np.mean(np.abs(found.angle[:, 0] - 20) < 1.96 * found.angle_std[:, 0]) >= 0.8


@pytest.mark.parametrize("count", [None, 1, 3])
def test_a_ring_gives_azimuth_elevation_and_amplitude(count, noise):
    model = rebuild(describe(PLAN.model(array=PlanarArray.circular(6, 0.5, heading=90))))
    place = {"range": 70, "velocity": -40, "azimuth": 120, "elevation": 35}
    found = estimate(2j * model.atoms(**place)[..., 0] + 1e-5 * noise(32, 6), model, count)
    assert found.count == (count or 1)
    assert [found.fields[name][0] for name in (*place, "bearing")] == pytest.approx(
        [*place.values(), 330], abs=0.01
    )
    assert found.amplitude[0] == pytest.approx(2j, abs=0.01)


def test_tracks_keep_targets_apart_by_their_angle(noise):
    tracker = Tracker(LINE)
    for n in range(8):
        samples = 5 * at_the_line(40, 0, -20) + 5 * 1j**n * at_the_line(40, 0, 25)
        found = tracker.update(samples + noise(32, 4), n * 1e-3)
    assert sorted(found.track) == [0, 1]
    assert sorted(found.smoothed_angle) == pytest.approx([-20, 25], abs=1)


def test_bursts_that_do_not_suit_the_array_are_refused():
    with pytest.raises(ValueError, match="each of 4 antennas"):
        estimate(np.ones((32, 3)), LINE)
    assert estimate(np.zeros((32, 4)), LINE).count == 0


def test_three_movers_at_77_gigahertz(recordings):
    frame = np.load(recordings / "radar77_array/frame.npy")
    codes = np.argsort(np.random.default_rng(0).random((327, 128)))[[*range(10), 326]]
    bursts = (frame - frame.mean(axis=0))[np.arange(128), :, codes]
    model = SteppedFrequency(codes[0], 77.4201e9, 24e6, 184e-6, array=LinearArray(8))
    found = estimate_batch(bursts, model, codes=codes)
    targets = np.stack([found.range, found.velocity, found.angle], axis=2)[:, :, None]
    truth = [[2.93, -0.6, -7.3], [3, 0.47, 16.6], [2.93, 0.82, 12.8]]
    is_mover = (np.abs(targets - truth) < [0.05, 0.05, 2]).all(axis=3)
    assert is_mover[:, :4].any(axis=1).all()
    # A second part of the first mover is at times as strong as the third mover.
    assert is_mover[:, :3].any(axis=1).all(axis=1).sum() >= 10
    assert not np.any((found.velocity < -0.3) & (found.velocity > -1) & (found.angle > 3))


SLOW = HopPlan(1e6, 5.8e9, step=1e6, pulses=32, pulse_width=1e-4, pri=1e-3, retune=True).model()


@pytest.mark.parametrize("acceleration", [5, -25])
def test_an_accelerating_target_stays_one(acceleration, noise):
    rows = 30 * echo(SLOW, 50, 2, acceleration) + 10 * echo(SLOW, 100, -5) + noise(60, 32)
    found = estimate_batch(rows, SLOW)
    assert np.mean(found.count == 2) >= 0.95
    assert np.median(found.velocity[:, 0]) == pytest.approx(2 + 0.0155 * acceleration, abs=0.01)


@pytest.mark.parametrize("acceleration", [3, -25, 60, -110])
@pytest.mark.parametrize("level", [4, 30])
def test_an_accelerating_target_stays_one_at_an_array(acceleration, level, noise):
    line = LinearArray(4)
    model = SLOW.with_arguments(array=line)
    rows = level * echo(SLOW, 50, 2, acceleration)[:, None] * line.atoms(angle=20).T
    rows += level / 2 * echo(SLOW, 100, -5)[:, None] * line.atoms(angle=-30).T
    found = estimate_batch(rows + noise(30, 32, 4), model)
    assert np.mean((found.count == 2) & ~found.misfit) >= 0.95
    assert np.median(found.angle[:, :2], axis=0) == pytest.approx([20, -30], abs=0.5)
    assert np.median(found.velocity[:, 0]) == pytest.approx(2 + 0.0155 * acceleration, abs=0.01)


@pytest.mark.parametrize("acceleration", [50, -80, 130, -200])
def test_a_lone_target_may_sweep_many_velocity_cells(acceleration, noise):
    """A cell is 25 m/s² here."""
    found = estimate_batch(5 * echo(SLOW, 50, 2, acceleration) + noise(60, 32), SLOW)
    assert np.mean(found.count == 1) >= 0.95
    for values, errors, truth in (
        (found.velocity, found.velocity_std, 2 + 0.0155 * acceleration),
        (found.range, found.range_std, 50),
    ):
        assert np.mean(abs(values[:, 0] - truth) < 3 * errors[:, 0]) >= 0.9


def test_two_targets_may_both_accelerate(noise):
    rows = 30 * echo(SLOW, 50, 2, 20) + 20 * echo(SLOW, 100, -5, -30) + noise(40, 32)
    assert np.mean(estimate_batch(rows, SLOW).count == 2) >= 0.9


def test_two_steady_targets_at_one_range_stay_two(random, noise):
    turns = np.exp(2j * np.pi * random.random((60, 1)))
    rows = 10 * echo(SLOW, 50, 2) + 6 * turns * echo(SLOW, 50, 2.5) + noise(60, 32)
    assert np.mean(estimate_batch(rows, SLOW).count == 2) >= 0.97


def test_noise_that_all_antennas_share_is_no_target(noise):
    wander = 1 + 0.1 * noise(100, 32, 1)
    rows = (
        wander * at_the_line(40, 60, 20)
        + 0.3 * at_the_line(90, -200, -30)
        + 0.1 * noise(100, 32, 4)
    )
    found = estimate_batch(rows, LINE)
    assert (np.mean(found.count == 2) >= 0.95, found.misfit.mean() <= 0.02) == (True, True)
    assert np.std(found.range[:, 0]) == pytest.approx(np.median(found.range_std[:, 0]), rel=0.25)


def test_a_target_with_an_angle_still_unpacks_into_three():
    target = Target(40, 6, 1j, angle=20)._replace(range=50)
    assert (*target, target.angle) == (50, 6, 1j, 20)
