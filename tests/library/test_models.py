"""Each model against its formula, written out here."""

import json
import warnings

import numpy as np
import pytest
from scipy.constants import c

from ampctls_gr import (
    AmbiguityWarning,
    Harmonic,
    HopPlan,
    LinearArray,
    PlanarArray,
    SteppedFrequency,
    estimate,
    estimate_batch,
    estimate_covariance,
)
from ampctls_gr.models.description import describe, rebuild

AMPLITUDES = np.array([2 * np.exp(1j), 0.5 * np.exp(-2j)])


def unit(turns):
    return np.exp(2j * np.pi * turns)


def echoes(code, carrier, step, pri, ranges, velocities):
    distance = np.array(ranges) - np.outer(np.arange(len(code)) * pri, velocities)
    return unit(-2 * (carrier + np.array(code)[:, None] * step) * distance / c)


def test_tones():
    offsets = np.array([-123_456.7, 301_000.2])
    samples = unit(np.outer(np.arange(50) / 1e6, offsets)) @ AMPLITUDES
    found = estimate(samples, Harmonic(50, 1e6, 433e6))
    assert found.frequency == pytest.approx(433e6 + offsets, abs=1e-3)
    assert found.amplitude == pytest.approx(AMPLITUDES)
    assert found.converged


@pytest.mark.parametrize("bins", [0.3, 0.8, 9.4, 31.3, 31.8])
def test_a_real_tone_on_an_offset(bins, random):
    samples = 5 + 3 * np.cos(2 * np.pi * bins / 64 * np.arange(64) + 0.4)
    found = estimate(samples + 1e-4 * random.standard_normal(64), Harmonic(64, 64, real=True))
    assert found.frequency == pytest.approx([bins], abs=1e-3)
    assert found.amplitude == pytest.approx([3 * np.exp(0.4j)], abs=0.02)


def test_uneven_times(random):
    times = 1000 + 3 * random.random(40)
    found = estimate(
        unit(np.outer(times, [41.3, -7.7])) @ AMPLITUDES, Harmonic.at_times(times, (-20, 60))
    )
    assert found.frequency == pytest.approx([41.3, -7.7])
    assert found.amplitude == pytest.approx(AMPLITUDES, abs=1e-3)


def test_missing_samples_by_index_mask_or_masked_array(random):
    samples = unit(np.outer(np.arange(64), [0.11, -0.3])) @ AMPLITUDES
    lost = random.random(64) < 0.5
    samples[lost] = np.nan
    for found in (
        estimate(samples, Harmonic(64), missing=lost),
        estimate(samples, Harmonic(64), missing=np.flatnonzero(lost)),
        estimate(np.ma.masked_invalid(samples), Harmonic(64)),
    ):
        assert found.frequency == pytest.approx([0.11, -0.3])
        assert found.amplitude == pytest.approx(AMPLITUDES)


def test_rows_may_lack_different_samples(random):
    rows = np.ma.array(
        unit(np.outer([0.1, 0.2, 0.3], np.arange(32))), mask=random.random((3, 32)) < 0.3
    )
    rows[2, 1:] = np.ma.masked
    found = estimate_batch(rows, Harmonic(32), count=1)
    assert found.frequency[:2, 0] == pytest.approx([0.1, 0.2])
    assert found.valid.tolist() == [True, True, False]


def test_a_band_limits_the_search(noise):
    samples = unit(np.outer(np.arange(256), [0.11, -0.3])) @ AMPLITUDES + 0.01 * noise(256)
    found = estimate(samples, Harmonic(256, 1, 10, band=(9.6, 9.8)), count=1)
    assert found.frequency == pytest.approx([9.7], abs=1e-4)


def test_a_dc_spike_is_ignored(noise):
    samples = 30 + unit(np.arange(64) * 0.6 / 64) + 1e-3 * noise(64)
    assert estimate(samples, Harmonic(64, 64, ignore_dc=True)).frequency == pytest.approx(
        [0.6], abs=1e-3
    )
    assert estimate(samples, Harmonic(64, 64)).count == 2


@pytest.mark.parametrize(
    ("model", "positions"),
    [
        (LinearArray(9, 0.4), 0.4 * np.arange(9)),
        (LinearArray.at([3, 0, 0.5, 2, 5.5, 6.5]), [3, 0, 0.5, 2, 5.5, 6.5]),
        (LinearArray.at([-1.1, -0.63, 0, 0.41, 1.3, 1.72]), [-1.1, -0.63, 0, 0.41, 1.3, 1.72]),
    ],
)
def test_linear_arrays(model, positions):
    samples = unit(np.outer(positions, np.sin(np.radians([25, -61])))) @ AMPLITUDES
    found = estimate(samples, model)
    assert found.angle == pytest.approx([25, -61])
    assert found.amplitude == pytest.approx(AMPLITUDES)


@pytest.mark.parametrize("elevation", [None, 30])
def test_a_circular_array(elevation, noise):
    places = 0.6 * unit(np.arange(8) / 8)
    reach = np.cos(np.radians([30, 30] if elevation else [10, 55]))
    steering = unit((places.conj()[:, None] * reach * unit(np.array([350, 120]) / 360)).real)
    sources = noise(2, 20) * [[3], [1]]
    found = estimate(steering @ sources, PlanarArray.circular(8, 0.6, elevation))
    assert found.azimuth == pytest.approx([350, 120])
    assert found.elevation == pytest.approx(np.degrees(np.arccos(reach)))
    assert found.amplitude == pytest.approx(sources)


@pytest.mark.parametrize("snapshots", [3, 8, 600])
def test_coherent_sources_from_snapshots_or_their_covariance(snapshots, noise):
    model = LinearArray(8)
    samples = model.atoms(angle=[5, 14]) @ np.outer(AMPLITUDES, noise(snapshots))
    samples += 0.02 * noise(8, snapshots)
    direct = estimate(samples, model)
    indirect = estimate_covariance(samples @ samples.conj().T / snapshots, model, snapshots)
    assert direct.angle == pytest.approx([5, 14], abs=0.5)
    assert indirect.angle == pytest.approx(direct.angle, abs=1e-5)
    assert indirect.angle_std == pytest.approx(direct.angle_std, rel=1e-4)
    assert indirect.magnitude == pytest.approx(direct.magnitude, rel=1e-5)


@pytest.mark.parametrize("kind", ["permutation", "subset", "repeats"])
def test_radar(kind, random):
    code = {
        "permutation": random.permutation(32),
        "subset": 7 + random.permutation(300)[:32],
        "repeats": random.integers(0, 16, 32),
    }[kind]
    samples = echoes(code, 2.4e9, 1e6, 1e-3, [140.2, 12.5], [20.5, -8.25]) @ AMPLITUDES
    found = estimate(samples, SteppedFrequency(code, 2.4e9, 1e6, 1e-3))
    assert found.range == pytest.approx([140.2, 12.5])
    assert found.velocity == pytest.approx([20.5, -8.25])
    assert found.amplitude == pytest.approx(AMPLITUDES, abs=1e-3)
    assert found.p == pytest.approx(2 * found.range * 1e6 / c)
    assert found.q == pytest.approx(-2 * found.velocity * 1e-3 * 2.4e9 / c)


def test_a_wide_band_measures_velocity_beyond_the_prf(random, noise):
    code, usual = random.permutation(64), c / (4 * 1e9 * 1e-3)
    velocities = [3.3 * usual, -4.6 * usual]
    samples = echoes(code, 1e9, 2e6, 1e-3, [20, 50], velocities) @ AMPLITUDES + 0.1 * noise(64)
    found = estimate(samples, SteppedFrequency(code, 1e9, 2e6, 1e-3, (-5 * usual, 5 * usual)))
    assert found.velocity == pytest.approx(velocities, abs=0.1)


def test_a_burst_of_1024_pulses():
    plan = HopPlan(2e9, 10e9, 1e6, 1024, 1e-6, 1e-5)
    samples = echoes(plan.code(), plan.carrier, 1e6, 1e-5, [99, 3], [400, -20]) @ AMPLITUDES
    assert estimate(samples, plan.model(), count=2).range == pytest.approx([99, 3])


@pytest.mark.parametrize(
    "make",
    [
        lambda: LinearArray(6, 0.8),
        lambda: LinearArray.at([0, 1, 3, 7]),
        lambda: PlanarArray([[0, 0], [1, 0], [0, 1], [1, 1]]),
        lambda: PlanarArray([[0, 0], [0.5, 0], [1, 0]]),
        lambda: SteppedFrequency(np.arange(16), 1e9, 1e6, 1e-3),
        lambda: SteppedFrequency([3, 0, 5, 1, 7, 2, 6, 4], 1e11, 1e3, 1e-3, velocity_span=3),
    ],
)
def test_an_ambiguous_geometry_warns_once(make):
    with pytest.warns(AmbiguityWarning) as caught:
        model = make()
        estimate(np.ones(model.length), model, count=1)
    assert len(caught) == 1


UNAMBIGUOUS = [
    lambda: Harmonic(16, 1e3, 5e3, band=(5e3, 5.2e3), ignore_dc=True),
    lambda: Harmonic.at_times([0, 0.13, 0.4, 0.77, 0.9, 1.3], (0, 2), real=True),
    lambda: LinearArray(8),
    lambda: LinearArray(6, 0.8, sector=(-30, 30)),
    lambda: LinearArray.at([0, 0.5, 2, 3]),
    lambda: PlanarArray.circular(5, 0.42, elevation=0),
    lambda: HopPlan(40e6, 1e9, 1e6, 32, 1e-6, 1e-5, gates=3).model(),
]


@pytest.mark.parametrize("make", UNAMBIGUOUS)
def test_a_model_survives_json_and_gives_no_warning(make):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = make()
    copy = rebuild(json.loads(json.dumps(describe(model))))
    assert np.array_equal(copy.phase, model.phase)
    assert (copy.domain, copy.fit_dc) == (model.domain, model.fit_dc)
