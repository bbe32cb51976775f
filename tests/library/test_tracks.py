"""Each source keeps its number, and the past never invents one."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ampctls_gr import (
    Emitters,
    Harmonic,
    HopPlan,
    LinearArray,
    PlanarArray,
    Tracker,
    _native,
    estimate_batch,
)
from ampctls_gr.recordings import open_recording
from ampctls_gr.study import moving
from ampctls_gr.study.real_arrays import transmitters

TONES = Harmonic(64, 64e3, 1e6)


def tones(model, frequencies, noise, size=3):
    """One row for each list of frequencies."""
    return np.array([size * model.atoms(frequency=own).sum(axis=1) for own in frequencies]) + noise(
        len(frequencies), model.length
    )


def numbers(found):
    return sorted(set(found.track[found.track >= 0].tolist()))


def test_the_assignment_is_scipys(random):
    for _ in range(300):
        rows, columns = random.integers(0, 7, 2)
        costs = np.where(
            random.random((rows, columns)) < 0.7, random.normal(3, 4, (rows, columns)), np.inf
        )
        wider = np.hstack([costs, np.where(np.eye(rows), 5, np.inf)])
        chosen = _native.assign(costs, 5)
        assert len({*chosen} - {-1}) == sum(column >= 0 for column in chosen)
        total = sum(5 if column < 0 else costs[row, column] for row, column in enumerate(chosen))
        assert total == pytest.approx(wider[linear_sum_assignment(wider)].sum())


@pytest.mark.parametrize("seed", range(100, 103))
@pytest.mark.parametrize(
    "make", [moving.crossing_tones, moving.crossing_bearings, moving.crowded_radar]
)
def test_each_source_keeps_one_number(make, seed):
    scene = make(np.random.default_rng(seed))
    found = Tracker(scene.model).update_batch(scene.rows, scene.times, scene.codes)
    held, had = moving.holding(scene, found)
    assert set(had) == {1} and len(numbers(found)) == len(had)
    assert np.mean(held) >= 0.95


def test_a_crowded_burst_cannot_be_solved_alone(random):
    scene = moving.crowded_radar(random, count=120)
    alone = estimate_batch(scene.rows[100:], scene.model, codes=scene.codes[100:])
    tracked = Tracker(scene.model).update_batch(scene.rows, scene.times, scene.codes)
    assert np.mean(alone.count == 8) < 0.3 and (tracked.count[100:] == 8).all()


@pytest.mark.parametrize("options", [{}, {"count": 2}])
def test_noise_alone_confirms_no_track(options, noise):
    rows = noise(100_000, 32).astype(np.complex64)
    found = Tracker(Harmonic(32), **options).update_batch(rows, 32.0 * np.arange(len(rows)))
    assert found.count.any() and numbers(found) == []


def test_overlapping_snapshots_of_noise_confirm_no_track(noise):
    rows = np.lib.stride_tricks.sliding_window_view(noise(400_000), 64)[::8]
    found = Tracker(Harmonic(64)).update_batch(rows, 8.0 * np.arange(len(rows)))
    assert found.count.any() and numbers(found) == []


def test_vanished_targets_are_not_held_and_a_new_one_is_not_hidden(random, noise):
    scene = moving.crowded_radar(random, count=120)
    tracker, code = Tracker(scene.model), scene.codes[-1]
    tracker.update_batch(scene.rows, scene.times, scene.codes)
    model = scene.model.with_arguments(code=code)
    rows = noise(12, 32)
    rows[6:] += 2 * model.atoms(range=77, velocity=5)[:, 0]
    found = tracker.update_batch(rows, scene.times[-1] + scene.times[1:13], np.tile(code, (12, 1)))
    assert found.count.tolist() == [0] * 6 + [1] * 6
    assert found.track[6:, 0].tolist() == [-1, -1, 8, 8, 8, 8]


def test_coasting_tracks_do_not_raise_the_false_alarm_rate(noise):
    present = np.arange(30_000) % 10 < 4
    rows = tones(TONES, [[1.005e6, 0.99e6]] * len(present), noise) * present[:, None]
    rows += noise(*rows.shape) * ~present[:, None]
    tracked = Tracker(TONES, false_alarm=0.01).update_batch(rows, np.arange(len(rows)) * 1e-3)
    alone = estimate_batch(rows, TONES, false_alarm=0.01)
    assert (tracked.track[present, :2] >= 0).mean() > 0.99
    assert tracked.count[~present].sum() <= 1.05 * alone.count[~present].sum()


def test_a_number_is_never_used_again(noise):
    present = [[1.005e6]] * 20 + [[]] * 40 + [[1.005e6]] * 20
    found = Tracker(TONES).update_batch(tones(TONES, present, noise), np.arange(80) * 1e-3)
    assert found.track[[0, 1, 2, 19, 62, 79], 0].tolist() == [-1, -1, 0, 0, 1, 1]


def test_a_track_coasts_over_a_gap_by_its_real_time_and_round_the_band(noise):
    times = np.delete(np.arange(400), np.s_[100:250]) * 1e-3
    truth = 1.02e6 + 80e3 * times
    found = Tracker(TONES).update_batch(tones(TONES, truth[:, None], noise), times)
    wrapped = (truth - 968e3) % 64e3 + 968e3
    assert (found.track[2:, 0] == 0).all()
    assert found.frequency_rate[-1, 0] == pytest.approx(80e3, rel=0.01)
    own, smoothed = (
        np.std(values[50:, 0] - wrapped[50:])
        for values in (found.frequency, found.smoothed_frequency)
    )
    assert smoothed < own / 2


def test_the_released_fields_stay_the_snapshots_own(noise):
    rows = tones(TONES, [[1.005e6, 0.99e6]] * 30, noise)
    tracker = Tracker(TONES)
    singly = [tracker.update(row, n * 1e-3) for n, row in enumerate(rows)]
    together = Tracker(TONES).update_batch(rows, np.arange(30) * 1e-3)
    for one, batched, alone in zip(singly, together, estimate_batch(rows, TONES)):
        np.testing.assert_equal(one.fields, batched.fields)
        np.testing.assert_equal({name: one.fields[name] for name in alone.fields}, alone.fields)
    assert "track 0" in repr(singly[-1])


def test_a_retune_keeps_what_stays_in_the_band_and_lends_no_number_to_an_alias(noise):
    tracker, retuned = Tracker(TONES), TONES.retuned(center_freq=1.03e6)
    before = tracker.update_batch(tones(TONES, [[0.98e6, 1.01e6]] * 9, noise), np.arange(9) * 1e-3)[
        8
    ]
    tracker.set_model(retuned)
    rows = tones(retuned, [[1.044e6, 1.01e6]] * 9, noise)
    after = tracker.update_batch(rows, np.arange(9, 18) * 1e-3)[8]
    assert after.track[after.frequency.argsort()].tolist() == [
        before.track[before.frequency.argmax()],
        2,
    ]


@pytest.mark.parametrize("flies", [True, False])
def test_a_radar_target_in_rare_bursts_whether_or_not_its_range_follows_its_velocity(flies, noise):
    model = HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 1e-4).model()
    times = 0.2 * np.arange(40)
    rows = 3 * model.atoms(range=(100 - 90 * times * flies) % 149.896229, velocity=90).T
    found = Tracker(model).update_batch(rows + noise(40, 32), times)
    assert (found.track[2:, 0] == 0).all()
    assert found.range_rate[-1, 0] == pytest.approx(-90 * flies, abs=0.5)


def test_emitters_on_one_frequency_keep_their_numbers(random):
    array = PlanarArray.circular(5, 0.35, elevation=0)
    tracker = Tracker(Emitters(array, 1e6), channel_error=3)
    for step in range(8):
        signals = [(0.1, 0.02, 0, 350 + 2 * step), (0.1, 0.02, 0, 120), (-0.3, 0, -5, 200)]
        found = tracker.update(transmitters(array, signals, random), 0.1 * step)
        order = np.argsort((found.azimuth + 30) % 360)
        if step == 2:
            first = found.track[order].tolist()
    assert found.track[order].tolist() == first and sorted(first) == [0, 1, 2]


def test_bad_times_are_refused_and_nothing_is_lost(noise):
    tracker, (row,) = Tracker(TONES), tones(TONES, [[1.005e6]], noise)
    for step in range(3):
        tracker.update(row, step * 1e-3)
    with pytest.raises(ValueError, match="never go back"):
        tracker.update(row, 0)
    with pytest.raises(ValueError, match="time must be"):
        tracker.update(row, np.nan)
    with pytest.raises(ValueError, match="reports frequency"):
        tracker.set_model(LinearArray(64))
    assert not tracker.update(row * np.nan, 0.003).valid
    assert tracker.update(row, 0.004).track.tolist() == [0]


@pytest.mark.parametrize("length", [512, 1024, 4096])
@pytest.mark.parametrize(("name", "hertz"), [("dcf77_kiwisdr", 77_500), ("mains_hum", 50)])
def test_a_real_carrier_keeps_one_number(recordings, name, hertz, length):
    recording = open_recording(next((recordings / name).glob("*.wav")))
    rate, rows = recording.sample_rate, recording.read()[0]
    rows = rows[: len(rows) // length * length].reshape(-1, length)
    model = Harmonic(length, rate, recording.center_freq or 0, recording.is_real)
    found = Tracker(model).update_batch(rows, np.arange(len(rows)) * length / rate)
    nearest = np.nan_to_num(abs(found.frequency - hertz), nan=np.inf).argmin(axis=1)
    own = found.track[np.arange(len(rows)), nearest][2:]
    assert len(set(own) - {-1}) == 1 and np.mean(own >= 0) > 0.95


def test_one_by_one_equals_a_batch_through_fades_and_crossings(random):
    scene = moving.crossing_tones(random)
    tracker = Tracker(scene.model)
    together = Tracker(scene.model).update_batch(scene.rows, scene.times)
    for row, time, batched in zip(scene.rows, scene.times, together, strict=True):
        np.testing.assert_equal(tracker.update(row, time).fields, batched.fields)
