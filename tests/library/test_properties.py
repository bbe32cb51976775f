"""What must hold for any data."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray, PlanarArray, _native, estimate, estimate_batch
from ampctls_gr.study import scenes


def wrapped(turns):
    return turns - np.rint(turns)


def assert_identical(first, second):
    assert first.fields.keys() == second.fields.keys()
    for name, values in first.fields.items():
        np.testing.assert_array_equal(values, second.fields[name], err_msg=name)


@pytest.mark.parametrize("shift", [0.0137, 0.39, -0.61])
def test_a_frequency_shift_moves_every_estimate_alike(shift):
    trials = scenes.weak(100)
    plain = trials.estimate(count=3)
    moved = estimate_batch(
        trials.rows * np.exp(2j * np.pi * shift * np.arange(32)), trials.model, 3
    )
    assert np.abs(wrapped(moved.frequency - plain.frequency - shift)).max() < 1e-6
    assert np.abs(moved.amplitude - plain.amplitude).max() < 1e-3


def test_conjugation_mirrors_the_estimates():
    trials = scenes.weak(100)
    plain, mirrored = trials.estimate(), estimate_batch(trials.rows.conj(), trials.model)
    np.testing.assert_allclose(mirrored.frequency, -plain.frequency, atol=1e-6)
    np.testing.assert_allclose(mirrored.amplitude, plain.amplitude.conj(), atol=1e-3)


def test_the_order_of_elements_does_not_matter(random, noise):
    trials, order = scenes.pair(100), random.permutation(8)
    shuffled = estimate_batch(trials.rows[:, order], LinearArray.at(0.5 * order), 2)
    np.testing.assert_allclose(shuffled.angle, trials.estimate(count=2).angle, atol=1e-3)

    model = PlanarArray(2 * random.random((8, 2)))
    rows = model.atoms(azimuth=[20, 200], elevation=[30, 50]) @ noise(20, 2, 6) + 0.1 * noise(
        20, 8, 6
    )
    shuffled = estimate_batch(rows[:, order], PlanarArray(model.positions[order]), 2)
    np.testing.assert_allclose(shuffled.azimuth, estimate_batch(rows, model, 2).azimuth, atol=1e-3)


@pytest.mark.parametrize("name", scenes.SCENES)
@pytest.mark.parametrize("count_is_given", [True, False])
def test_a_batch_equals_single_calls_on_any_number_of_threads(name, count_is_given):
    trials = scenes.SCENES[name](30)
    count = trials.count if count_is_given else None
    batch = trials.estimate(count=count)
    assert_identical(batch, trials.estimate(count=count, threads=3))
    for n, row in enumerate(trials.rows):
        model = trials.model
        if trials.codes is not None:
            model = model.from_arguments(model.arguments() | {"code": trials.codes[n]})
        assert_identical(batch[n], estimate(row, model, count))


def test_python_threads_may_solve_at_once():
    def solve(length):
        return estimate(np.exp(0.5j * np.arange(length)), Harmonic(length)).frequency[0]

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(solve, range(20, 5000, 97)))
    assert found == pytest.approx([0.5 / (2 * np.pi)] * len(found))


@pytest.mark.parametrize("instruction_set", _native.instruction_sets())
@pytest.mark.parametrize("name", ["weak", "radar", "coherent"])
def test_every_instruction_set_fits_as_plain_numpy_does(instruction_set, name):
    trials = scenes.SCENES[name](10)
    _native.use_instruction_set(instruction_set)
    try:
        found = trials.estimate(count=trials.count)
    finally:
        _native.use_instruction_set("")
    for n, places in enumerate(trials.positions(found)):
        atoms = np.exp(2j * np.pi * trials.phase(n) @ places.T)
        samples = trials.rows[n].reshape(len(atoms), -1)
        left = samples - atoms @ np.linalg.lstsq(atoms, samples, rcond=None)[0]
        assert found.residual_power[n] == pytest.approx(np.mean(np.abs(left) ** 2), rel=1e-9)
    np.testing.assert_allclose(
        trials.positions(found), trials.positions(trials.estimate(count=trials.count)), atol=1e-6
    )


@pytest.mark.parametrize("dtype", ["c8", "c16", ">c8", "f4", "f8", "i2", "i8"])
def test_any_type_and_stride(dtype):
    samples = (1000 * np.cos(0.9 * np.arange(64))).astype(dtype)
    strided = np.repeat(samples[::-1], 3)[::-3]
    found = estimate(strided, Harmonic(64, 2 * np.pi), count=2)
    assert np.sort(found.frequency) == pytest.approx([-0.9, 0.9], abs=1e-4)


def test_a_batch_is_padded_and_says_when_it_is_full(noise):
    model = Harmonic(64)
    rows = [model.atoms(frequency=0.1 * np.arange(n)) @ 3.0 ** np.arange(n) for n in (1, 4)]
    found = estimate_batch(rows + 0.01 * noise(2, 64), model, max_count=3)
    assert found.count.tolist() == [1, 3]
    assert found.max_count_reached.tolist() == [False, True]
    assert np.isnan(found.frequency).tolist() == [[False, True, True], [False] * 3]
    assert found.magnitude[1] == pytest.approx([27, 9, 3], rel=0.02)
    assert_identical(found, pickle.loads(pickle.dumps(found)))
    assert "max_count reached" in repr(found[1])


@pytest.mark.parametrize(("limit_db", "count"), [(40, 1), (60, 2), (100, 3)])
def test_the_dynamic_range_limits_the_count(limit_db, count):
    model = Harmonic(64)
    samples = model.atoms(frequency=[0.1, 0.2, 0.3]) @ [1, 10**-2.5, 1e-4]
    assert estimate(samples, model, dynamic_range_db=limit_db).count == count


def test_noise_power_and_snr(noise):
    rows = 3 * np.exp(0.3j * np.arange(256)) + 0.5 * noise(200, 256)
    found = estimate_batch(rows, Harmonic(256), count=1)
    assert found.noise_power.mean() == pytest.approx(0.25, rel=0.02)
    assert found.snr_db.mean() == pytest.approx(10 * np.log10(36), abs=0.1)


@pytest.mark.parametrize("seed", range(40))
def test_any_data_give_a_finite_fit_no_worse_than_none(seed):
    random = np.random.default_rng(seed)
    length, snapshots = int(random.integers(7, 40)), int(random.choice([1, 2, 50]))
    model = [
        Harmonic(length),
        Harmonic(length, real=True),
        Harmonic(length, band=(0.1, 0.101), ignore_dc=True),
        Harmonic.at_times(random.random(length), (0, 30)),
        PlanarArray(random.random((length, 2)), random.choice([None, 10])),
    ][seed % 5]
    ramp = np.arange(length)[:, None] * np.ones(snapshots)
    rows = np.array([ramp, ramp == 3, ramp**0, (-1) ** ramp, random.standard_cauchy(ramp.shape)])
    for count in (None, 2):
        for row, found in zip(rows, estimate_batch(rows, model, count)):
            assert np.isfinite(found.amplitude).all()
            assert found.residual_power <= np.mean(row**2) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_any_long_snapshot_gives_a_finite_result_in_its_band(seed):
    random = np.random.default_rng(seed)
    length, real = int(random.integers(16, 200)), bool(seed % 2)
    band = [None, (0.1, 0.3), (0.0, 0.02)][seed % 3]
    model = Harmonic(length, real=real, band=band, ignore_dc=seed % 5 == 0)
    ramp = np.arange(length, dtype=float)
    walk = np.cumsum(random.standard_normal(length))
    rows = [ramp, ramp == 3, ramp < 9, ramp**0, (-1) ** ramp, ramp % 7 == 0, 0 * ramp, walk]
    rows += [np.cos(ramp**2 / 99), np.cos(ramp) * np.exp(-ramp), np.cos(ramp) * np.exp(ramp / 3)]
    rows += [random.standard_cauchy(length), np.cos(0.9 * ramp + walk / 4), np.cumsum(walk)]
    options = [{}, {"steady": True}, {"noise_power": 0.01}, {"missing": [0, 5, 6]}][seed // 6]
    for count in (None, 2):
        for found in estimate_batch(np.array(rows), model, count, **options):
            assert np.isfinite([found.amplitude, found.drift, found.decay]).all()
            assert np.isfinite([found.noise_power, found.residual_power]).all()
            assert (found.frequency_std >= 0).all()
            assert band is None or np.all(
                np.abs(found.frequency - np.mean(band)) <= np.ptp(band) / 2 + 1e-9
            )


def test_more_sidebands_than_there_is_room_for(random, noise):
    """Each sideband of a keyed carrier is fitted, far outside the band, until no room is left."""
    keying = np.repeat(random.integers(2, size=(30, 26, 1)) | np.array([1, 0, 0, 0]), 80).reshape(
        30, -1
    )
    rows = 30 * keying[:, :8192] * np.exp(-1.05j * np.arange(8192)) + noise(30, 8192)
    found = estimate_batch(rows, Harmonic(8192, band=(-0.215, -0.207)), max_count=2)
    assert found.valid.all() and np.nanmax(found.magnitude) < 3
