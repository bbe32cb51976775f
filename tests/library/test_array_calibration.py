"""A calibration finds what was built into the array, and stores nothing that is not there."""

import json

import numpy as np
import pytest

from ampctls_gr import LinearArray, PlanarArray, estimate
from ampctls_gr.estimation.array_calibration import ArrayCalibration, calibrate_array
from arrays_as_built import DELAYS, GAINS, beamformed, gaussian, recorded, ring

RING = PlanarArray.circular(5, 0.35, elevation=0)


@pytest.mark.parametrize(
    ("centre", "width", "noise", "within"),
    [(0, 1, 0.05, 0.005), (0, 1, 1, 0.05), (0.3, 0.1, 0.3, 0.1), (-0.2, 0.01, 0.3, 1)],
)
def test_delays_and_phases_from_one_direction(centre, width, noise, within):
    known, other = (
        recorded(GAINS * ring(a), DELAYS, centre, width, noise, seed=a) for a in (20, 250)
    )
    calibration = calibrate_array(known + 0.2 * GAINS[::-1, None], RING, azimuth=20)
    assert calibration.delays == pytest.approx(DELAYS, abs=within)
    assert np.abs(calibration.gains) == pytest.approx(np.abs(GAINS), rel=0.04)
    assert calibration.coupling is None
    assert beamformed(calibration.apply(other)) == pytest.approx(250, abs=0.5)


def test_a_carrier_shows_no_delay_and_its_own_phases_are_right():
    known, other = (recorded(GAINS * ring(a), DELAYS, 0.123, 0, 1, seed=a) for a in (20, 250))
    calibration = calibrate_array(known, RING, azimuth=20)
    assert calibration.delays is None
    assert beamformed(calibration.apply(other)) == pytest.approx(250, abs=0.5)


def test_a_source_may_lie_at_dc():
    y = np.outer(GAINS, np.full(1000, 0.3, np.float32))
    assert calibrate_array(y, RING).gains == pytest.approx(GAINS)


def test_a_band_keeps_a_stronger_signal_out():
    y = recorded(GAINS * ring(20), 0, 0.2, 0.1) + recorded(5 * GAINS * ring(99), 0, -0.2, 0.3)
    calibration = calibrate_array(y, RING, azimuth=20, sample_rate=1e3, band=(100, 300))
    assert calibration.delays is None and calibration.gains == pytest.approx(GAINS, abs=0.01)


def test_the_travel_time_of_sound_is_no_delay_of_a_channel():
    places, own = np.array([0, 0.1, 0.2, 0.5]), np.array([0, 0, 2.5, -4])
    travel = -places * np.sin(np.radians(40)) / 343 * 16e3
    y = recorded(np.array([1, 2, -1, 1]), own + travel, 0.15, 0.2).real
    line = LinearArray.at(places, frequency=1500, speed=343)
    calibration = calibrate_array(y, line, angle=40, sample_rate=16e3)
    assert calibration.delays == pytest.approx(own, abs=0.02)
    assert calibration.gains == pytest.approx([1, 2, -1, 1], abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_coupling_is_right_between_the_directions(seed):
    built = GAINS[:, None] * (np.eye(5) + 0.15 * gaussian(np.random.default_rng(seed), 5, 5))
    known = list(range(0, 360, 30))
    takes = [recorded(built @ ring(a), DELAYS, length=4096, seed=a) for a in known]
    calibration = calibrate_array(takes, RING, azimuth=known)
    assert calibration.channel_error < 0.5
    for azimuth in 47, 171, 289:
        y = calibration.apply(recorded(built @ ring(azimuth), DELAYS, length=4096))
        assert beamformed(y) == pytest.approx(azimuth, abs=0.3)


@pytest.mark.parametrize("count", [2, 3, 6, 12])
def test_errors_that_follow_no_pattern_give_no_coupling_and_are_reported(count):
    random, known = np.random.default_rng(count), np.arange(count) * 360 / count
    errors = 1 + np.radians(4) * 2**0.5 * gaussian(random, count, 5)
    takes = [recorded(GAINS * e * ring(a), length=1024) for a, e in zip(known, errors)]
    calibration = calibrate_array(takes, RING, azimuth=known)
    assert calibration.coupling is None and 2.5 < calibration.channel_error < 8


@pytest.mark.parametrize(
    ("takes", "words"),
    [
        (lambda y: [y], "need as many directions"),
        (lambda y: [y, y[:4]], "recording 1: the samples must have shape"),
        (lambda y: [y, y * np.nan], "NaN or Inf"),
        (lambda y: [y, recorded(0 * GAINS)], "no single source"),
        (lambda y: [y, recorded(GAINS * [1, 1, 0, 1, 1])], "channel 2 does not hear"),
        (lambda y: [y, recorded(GAINS, DELAYS)], "keep the radio running"),
    ],
)
def test_recordings_that_cannot_calibrate(takes, words):
    with pytest.raises(ValueError, match=words):
        calibrate_array(takes(recorded(GAINS)), RING, azimuth=[0, 90])


@pytest.mark.parametrize(
    "damage",
    [
        {"delays": [0, 1, 2]},
        {"delays": [0, 1e12]},
        {"delays": "late"},
        {"coupling": [[[1, 0], [1, 0]], [[1, 0], [1, 0]]]},
        {"coupling": [[[1, 0]]]},
        {"channel_error": -1},
    ],
)
def test_a_damaged_file_is_refused_by_name(damage, tmp_path):
    path = tmp_path / "line.json"
    ArrayCalibration(LinearArray(2).geometry(), np.ones(2)).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(ValueError, match=rf"line\.json: .*{next(iter(damage))}"):
        ArrayCalibration.load(path, LinearArray(2))


def test_a_snapshot_still_has_a_limit():
    with pytest.raises(ValueError, match="may hold 8388608 values"):
        estimate(np.broadcast_to(np.complex64(1), (5, 1 << 21)), RING)
