"""A quick version of benchmarks/accuracy.py."""

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray, PlanarArray, crb, estimate, estimate_batch
from ampctls_gr.study import measures, scenes


@pytest.mark.parametrize(
    ("name", "limit_db"),
    [("one", 0.3), ("weak", 0.3), ("pair", 0.3), ("hidden", 1), ("coherent", 0.5)],
)
def test_as_good_as_maximum_likelihood(name, limit_db):
    measured = measures.against_ml(scenes.SCENES[name](200, seed=5))
    assert measured.excess_db <= limit_db
    assert measured.hits >= measured.ml_hits - 0.01


def test_radar_as_good_as_maximum_likelihood():
    measured = measures.against_ml(scenes.radar(400, seed=5))
    assert measured.hits >= 0.995
    assert measured.excess_among_hits_db <= 0.3


@pytest.mark.parametrize("name", ["weak", "hidden", "pair", "radar"])
@pytest.mark.parametrize("factor", [1e-9, 3e4, 1e-150, 1e150])
def test_scale_does_not_matter(name, factor):
    assert measures.shift_by_scaling(scenes.SCENES[name](100), factor) < 0.001


@pytest.mark.parametrize("name", measures.noise_cases())
@pytest.mark.parametrize("noise_power", [None, 1])
def test_false_alarm_rate(name, noise_power):
    model, snapshots = measures.noise_cases()[name]
    assert 0.005 <= measures.false_alarm_rate(model, snapshots, 5000, 0.01, noise_power) <= 0.02


@pytest.mark.parametrize(
    ("name", "least"), [("one", 0.97), ("weak", 0.97), ("hidden", 0.97), ("pair", 0.92)]
)
def test_exact_count(name, least):
    assert measures.exact_count_rate(scenes.SCENES[name](1000, seed=5), 0.01) >= least


def test_standard_errors_cover_the_truth():
    assert 0.92 <= measures.coverage(scenes.weak(2000)) <= 0.97


@pytest.mark.parametrize(
    ("model", "snapshots", "place"),
    [
        (Harmonic(40, 8000, real=True), 1, {"frequency": 300}),
        (LinearArray(6), 30, {"angle": 40}),
        (PlanarArray.circular(7, 0.5), 10, {"azimuth": 100, "elevation": 35}),
        (PlanarArray.circular(5, 0.4, elevation=20), 10, {"azimuth": 250}),
        (scenes.radar(1).model, 1, {"range": 60, "velocity": -40}),
    ],
)
def test_scatter_standard_error_and_bound_agree(model, snapshots, place, noise):
    sources = np.exp(1j * np.arange(snapshots))[None]
    rows = model.atoms(**place) @ sources + 0.1 * noise(1500, model.length, snapshots)
    found = estimate_batch(rows.real if model.real else rows, model, count=1)
    bound = crb(model, amplitude=sources, noise_power=0.005 if model.real else 0.01, **place)
    for name, truth in place.items():
        least = getattr(bound, f"{name}_std")[0]
        assert np.sqrt(np.mean((found.fields[name] - truth) ** 2)) == pytest.approx(least, rel=0.08)
        assert found.fields[f"{name}_std"].mean() == pytest.approx(least, rel=0.08)


def test_bound_for_one_tone_is_rife_and_boorstyns():
    closed_form = 1000 / (2 * np.pi) * np.sqrt(6 / (10 * 32 * (32**2 - 1)))
    assert crb(Harmonic(32, 1000), 10, frequency=77).frequency_std == pytest.approx([closed_form])
    four = crb(Harmonic(32, 1000), 10, snapshots=4, frequency=77)
    assert four.frequency_std == pytest.approx([closed_form / 2])


def test_bound_for_coincident_tones_is_infinite():
    assert np.isinf(crb(Harmonic(32), 10, frequency=[0.1, 0.1]).frequency_std).all()


def test_equal_tones_do_not_mask_each_other(random):
    trials = scenes.tones([1, 5.3, 9.1, 14, 20.5, 27], [1] * 6, 15, 200, seed=1)
    assert measures.exact_count_rate(trials, 1e-3) >= 0.98


@pytest.mark.parametrize("count", [2, 3, 5, 8, None])
def test_a_decaying_tone_gives_no_giant_opposed_pair(count, noise):
    samples = np.exp((0.7j - 0.02) * np.arange(64)) + 1e-4 * noise(64)
    found = estimate(samples, Harmonic(64), count=count)
    assert found.magnitude.max() < 1.2
    assert count in (None, found.count)
    assert found.frequency[0] == pytest.approx(0.7 / (2 * np.pi), abs=0.5 / 64)


def test_close_tones_in_antiphase_are_resolved_when_the_data_show_them(noise):
    model, truth = Harmonic(32), [0.2, 0.2 + 0.2 / 32]
    amplitudes = np.exp(-2j * np.pi * 15.5 * np.array(truth)) * [1, -1]
    found = estimate(model.atoms(frequency=truth) @ amplitudes + 1e-5 * noise(32), model, count=2)
    assert np.sort(found.frequency) == pytest.approx(truth, abs=0.01 / 32)


@pytest.mark.parametrize(("length", "count"), [(32, 1), (32, 3), (100, 2), (256, 6)])
def test_separate_steady_tones_end_where_the_joint_pursuit_does(length, count, random, noise):
    bins = random.uniform(0, length, (400, 1)) + np.arange(count) * random.uniform(3, 9, (400, 1))
    sizes = 10 ** random.uniform(0.3, 1.2, (400, 1, count))
    rows = (sizes * np.exp(2j * np.pi * np.arange(length)[:, None] * bins[:, None] / length)).sum(2)
    rows += noise(400, length)
    found = estimate_batch(rows, Harmonic(length))
    joint = estimate_batch(rows, Harmonic(length), noise="white", steady=True)
    alike = (found.count == joint.count) & ~np.nan_to_num(found.drift).any(axis=1)
    ours, best = (np.sort(one.frequency[alike]) for one in (found, joint))
    errors = np.take_along_axis(joint.frequency_std, np.argsort(joint.frequency), axis=1)[alike]
    assert alike.mean() > 0.98
    assert np.nanquantile(abs(ours - best) / errors, 0.99) < 0.03
