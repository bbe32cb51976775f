"""Harmonic families, against the signals that were built."""

import numpy as np
import pytest
import scipy.io.wavfile

from ampctls_gr import (
    Harmonic,
    LinearArray,
    Sweep,
    Tracker,
    estimate,
    estimate_batch,
    estimate_covariance,
)
from ampctls_gr.estimation.harmonics.grouping import find_families, thd_of

RATE = 8000
TIMES = np.arange(2048) / RATE
REAL = Harmonic(len(TIMES), RATE, real=True)
BELL = 439.05 * np.array([1, 2.71, 5.17, 8.34])


def sound(random, cycles, sizes, noise=0.01):
    """`cycles` is the fundamental's phase in turns, and `sizes` maps orders to magnitudes."""
    y = sum(size * np.cos(2 * np.pi * k * cycles + k) for k, size in sizes.items())
    return y + random.normal(0, noise, len(cycles))


def grouped(frequency, std=1e-3):
    falling = 1 / np.arange(1, len(frequency) + 1)
    found = find_families(frequency, np.full(len(frequency), std), falling, 22_050)
    return {round(family.fundamental): family.orders.tolist() for family in found}


@pytest.mark.parametrize(
    ("frequency", "families"),
    [
        ([50, 150], {50: [1, 3]}),
        ([440, 880.1, 1234, 3111, 97], {440: [1, 2]}),
        ([400, 600, 800], {200: [2, 3, 4]}),
        ([440, 880, 1320, 1000], {440: [1, 2, 3]}),
        ([200, 400.8, 599, 801.5, 998], {200: [1, 2, 3, 4, 5]}),
        ([200, 317, 400, 634, 600, 951, 1777], {200: [1, 2, 3], 317: [1, 2, 3]}),
        (BELL, {}),
        ([1000, 1500], {}),
        ([-100, -200, -300, 100, np.nan], {}),
        ([], {}),
    ],
)
def test_which_frequencies_are_a_family(frequency, families):
    assert grouped(frequency) == families


@pytest.mark.parametrize("count", [3, 8, 30])
def test_random_tones_are_seldom_a_family(random, count):
    draws = random.uniform(20, 22_050, (400, count))
    assert np.mean([bool(grouped(tones, 0.03)) for tones in draws]) <= 0.015


def test_thd_needs_order_one():
    assert thd_of([3, 1, 5], [0.06, 2, 0.08]) == pytest.approx(0.05)
    assert np.isnan(thd_of([2, 3, 4], [1, 1, 1]))


def test_a_family_counts_once_and_other_tones_stay_apart(random):
    y = sound(random, 211.3 * TIMES, {k: 1 / k for k in range(1, 13)})
    y += 0.7 * np.cos(2 * np.pi * 1000 * TIMES) + 0.2 * np.cos(2 * np.pi * 3333 * TIMES)
    found = estimate(y, REAL, harmonics=True, max_count=2)
    assert found.order.tolist() == [1, 0, *range(2, 13)]
    assert found.max_count_reached
    assert np.isnan([found.fundamental[1], found.thd[1]]).all()
    own = found.order > 0
    assert found.frequency[own] == pytest.approx(found.order[own] * found.fundamental[0], rel=1e-12)
    assert found.thd[own] == pytest.approx(np.linalg.norm(1 / np.arange(2, 13)), rel=0.01)
    assert "order 2 of 211." in repr(found) and repr(found).count("THD 75.") == 1


def test_the_fundamental_reaches_its_joint_bound(random):
    sizes, noise = {2: 1, 3: 0.5, 4: 0.8, 7: 0.6}, 0.3
    rows = np.array([sound(random, 211.3 * TIMES, sizes, noise) for _ in range(150)])
    found = estimate_batch(rows, REAL, harmonics=True)
    weight = sum((k * size) ** 2 for k, size in sizes.items())
    bound = RATE / (2 * np.pi) * np.sqrt(24 * noise**2 / (len(TIMES) ** 3 * weight))
    assert np.std(found.fundamental[:, 0] - 211.3) == pytest.approx(bound, rel=0.2)
    assert np.median(found.frequency_std[:, 0] / 2) == pytest.approx(bound, rel=0.05)
    assert np.isnan(found.thd).all() and found.order.shape == (150, 64)


def test_the_amplitudes_are_least_squares_at_the_multiples(random):
    times = np.arange(2500) * 20e-6
    y = sound(random, 60.01 * times, {1: 160, 3: 4.8, 5: 6.4}, noise=1)
    found = estimate(y, Harmonic(2500, 50e3, real=True), harmonics=True)
    assert found.fundamental == pytest.approx([60.01] * 3, abs=0.05)
    assert found.thd[0] == pytest.approx(0.05, abs=0.001)
    angles = 2 * np.pi * np.outer(times, found.frequency)
    fit = np.linalg.lstsq(np.c_[np.cos(angles), -np.sin(angles), 0 * y + 1], y, rcond=None)[0]
    assert found.amplitude == pytest.approx(fit[:3] + 1j * fit[3:6])


@pytest.mark.parametrize("looks", [None, 3])
def test_complex_partials_count_from_the_centre(noise, looks):
    model = Harmonic(256, RATE, center_freq=100e6)
    y = model.atoms(frequency=100e6 + np.array([310, 620, 930, -620])) @ [1, 0.5, 0.3, 0.2]
    y = y + 0.01 * noise(256) if looks is None else y[:, None] + 0.01 * noise(256, looks)
    found = estimate(y, model, harmonics=True)
    assert found.order.tolist() == [1, 2, 3, 0]
    assert found.fundamental[0] == pytest.approx(310, abs=0.02)
    assert found.amplitude[1] == pytest.approx(0.5, abs=0.01)
    if looks:
        same = estimate_covariance(y @ y.conj().T / looks, model, looks, harmonics=True)
        assert same.order.tolist() == [1, 2, 3, 0]
        assert same.amplitude == pytest.approx(same.magnitude)


def test_the_partials_share_a_drift(random):
    cycles = 200 * TIMES + 30 * (TIMES - TIMES.mean()) ** 2 / 2
    found = estimate(sound(random, cycles, {1: 1, 2: 0.5, 3: 0.3}), REAL, harmonics=True)
    assert found.fundamental == pytest.approx([200] * 3, abs=0.01)
    assert found.drift == pytest.approx(found.drift[0] * found.order)
    assert found.drift[0] == pytest.approx(30, abs=0.1)
    first = np.exp(1j * found.order * (2 * np.pi * cycles[0] + 1))
    assert found.amplitude == pytest.approx(first * [1, 0.5, 0.3], abs=0.005)


@pytest.mark.parametrize("length", [256, 8000])
def test_vibrato_leaves_one_family(random, length):
    times, sizes = np.arange(length) / RATE, {1: 0.05, 2: 0.7, 3: 0.8, 4: 0.3, 5: 0.5, 6: 0.2}
    y = sound(random, 233.1 * times + 0.03 * np.sin(2 * np.pi * 5.2 * times), sizes)
    found = estimate(y, Harmonic(length, RATE, real=True), harmonics=True)
    assert dict(zip(found.order, found.magnitude)) == pytest.approx(sizes, abs=0.01)
    assert found.fundamental[0] == pytest.approx(233.1, abs=1 if length == 256 else 0.01)


def test_an_impulse_stays_out_of_the_joint_fit(random):
    y = sound(random, 211.3 * TIMES, {1: 1, 2: 0.5, 3: 0.25})
    y[700] += 60
    found = estimate(y, REAL, harmonics=True)
    assert found.order.tolist() == [1, 2, 3]
    assert found.magnitude == pytest.approx([1, 0.5, 0.25], abs=0.002)


def test_gaps_uneven_times_and_a_given_count(random):
    sizes, times = {1: 1, 2: 0.5, 3: 0.25}, 5 + np.sort(random.uniform(0, 0.3, 300))
    y = sound(random, 211.3 * TIMES, sizes)
    uneven = Harmonic.at_times(times, (50, 900), real=True)
    for found in (
        estimate(np.ma.array(y, mask=random.random(len(y)) < 0.1), REAL, harmonics=True),
        estimate(y, REAL, count=3, harmonics=True),
        estimate(sound(random, 211.3 * times, sizes), uneven, harmonics=True),
    ):
        assert found.order.tolist() == [1, 2, 3]
        assert found.amplitude == pytest.approx([a * np.exp(1j * k) for k, a in sizes.items()], 0.2)


def test_partials_are_tracked(random):
    tracker = Tracker(REAL, harmonics=True)
    for n in range(4):
        found = tracker.update(sound(random, 211.3 * TIMES, {1: 1, 2: 0.5}), n * 0.256)
    assert found.order.tolist() == [1, 2] and sorted(found.track) == [0, 1]


def test_the_fields_come_only_when_asked_for_and_only_for_tones(noise):
    assert "order" not in estimate(noise(64), Harmonic(64)).fields
    assert estimate(np.zeros(64), Harmonic(64), harmonics=True).order.size == 0
    for model in LinearArray(8), Sweep(np.arange(8) * 1e6):
        with pytest.raises(ValueError, match="harmonics is no option"):
            estimate(noise(8), model, harmonics=True)
    with pytest.raises(ValueError, match="has no harmonics"):
        estimate(noise(8), Harmonic(8), method="paper", harmonics=True)


def test_real_mains_hum(recordings):
    rate, samples = scipy.io.wavfile.read(recordings / "mains_hum/001_ref.wav")
    rows = samples[: 40 * 1024].reshape(-1, 1024)
    for found in estimate_batch(rows, Harmonic(1024, rate, real=True), harmonics=True):
        assert found.order[:2].tolist() == [1, 3]
        assert found.fundamental[0] == pytest.approx(50, abs=0.1)
        assert 20 * np.log10(found.thd[0]) == pytest.approx(-32, abs=1.5)
