"""Other people's measurements; docs/accuracy.md gives the credits."""

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal

from ampctls_gr import (
    Harmonic,
    LinearArray,
    PlanarArray,
    SteppedFrequency,
    estimate,
    estimate_batch,
)
from ampctls_gr.recordings import open_recording


@pytest.fixture
def reflectors(recordings):
    return np.fromfile(recordings / "ula86_reflectors/snapshot86.cf32", np.complex64)


@pytest.mark.parametrize(
    ("elements", "count", "tolerance"),
    [(86, 2, 0.2), (10, 2, 1), (86, 6, 0.5), (86, 8, 0.5), (86, None, 0.5)],
)
def test_two_reflectors(reflectors, elements, count, tolerance):
    found = estimate(reflectors[:elements], LinearArray(elements), count)
    assert np.sort(found.angle[:2]) == pytest.approx([0, 7], abs=tolerance)


@pytest.mark.parametrize("count", [1, None])
def test_a_mover_from_one_hop_a_sweep(recordings, count):
    frame = np.load(recordings / "radar77_mover/frame.npy")
    frame = frame - frame.mean(axis=0)
    for seed in range(20):
        code = np.random.default_rng(seed).permutation(128)
        model = SteppedFrequency(code, 77.4201e9, 24e6, 184e-6)
        found = estimate(frame[np.arange(128), code], model, count)
        assert found.range[0] == pytest.approx(1.99, abs=0.05)
        assert found.velocity[0] == pytest.approx(0.63, abs=0.08)


def test_a_passive_line_gives_no_echo_above_one(recordings):
    table = np.loadtxt(recordings / "microstrip_steps/stepped_line.s2p", comments=("!", "#"))
    for seed in range(100):
        highest = 6000 if seed % 2 else 10_000
        rows = table[np.random.default_rng(seed).choice(highest, 64, replace=False)]
        # An echo is a tone in frequency; its "frequency" is minus its delay, in ns.
        model = Harmonic.at_times(rows[:, 0], band=(-5, 0))
        found = estimate(rows[:, 1] + 1j * rows[:, 2], model, count=5)
        assert found.count == 5
        assert found.magnitude.max() < 1


def test_mains_hum_and_its_third_harmonic(recordings):
    rate, samples = scipy.io.wavfile.read(recordings / "mains_hum/001_ref.wav")
    for found in estimate_batch(samples[:40_000].reshape(-1, 100), Harmonic(100, rate, real=True)):
        assert found.frequency[0] == pytest.approx(50, abs=0.1)
        assert np.abs(found.frequency / found.frequency[0] - 3).min() < 0.002


@pytest.mark.parametrize("year", range(4))
def test_tides_from_random_hours(recordings, year):
    level = np.loadtxt(recordings / "tide_gauge/level_cm_hourly_2009_2012.csv", delimiter=",")[:, 0]
    for seed in range(5):
        hours = 8760 * year + np.random.default_rng(seed).choice(8760, 1500, replace=False)
        found = estimate(level[hours], Harmonic.at_times(hours, (0, 0.5), real=True))
        assert 360 * found.frequency[:3] == pytest.approx([28.984104, 30, 28.439730], abs=0.005)


def microphone_bins(path):
    """The array at each FFT bin from 1.5 to 3.5 kHz, with that bin over time as its snapshots."""
    rate, sound = scipy.io.wavfile.read(path)
    frequencies, _, bins = scipy.signal.stft(sound.T.astype(float), rate, nperseg=256)
    metres = 0.02285 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    for n in np.flatnonzero((frequencies >= 1500) & (frequencies <= 3500)):
        yield PlanarArray(metres * frequencies[n] / 343), bins[:, n]


def test_a_talker_at_a_square_of_microphones(recordings):
    path = recordings / "square_mic_array/a180e19_3_1b845200.wav"
    azimuths = [estimate(samples, array, 1).azimuth[0] for array, samples in microphone_bins(path)]
    assert np.median(azimuths) == pytest.approx(180, abs=5)


def test_two_talkers_at_a_square_of_microphones(recordings):
    path = recordings / "square_mic_array/a180e19_a224e34_3_1c91d780.wav"
    pairs = [
        np.sort(estimate(samples, array, 2).azimuth) for array, samples in microphone_bins(path)
    ]
    assert np.median(pairs, axis=0) == pytest.approx([180, 225], abs=15)


@pytest.mark.parametrize("band", [(500, 3500), (800, 3000), (1000, 3500), (1500, 3500)])
def test_both_talkers_are_found_in_any_band(recordings, band):
    sound = open_recording(recordings / "square_mic_array/a180e19_a224e34_3_1c91d780.wav").read()
    metres = 0.02285 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    square = PlanarArray(metres, frequency=2000, speed=343)
    found = estimate(sound.real, square, band=band, sample_rate=16e3)
    assert np.sort(found.azimuth) == pytest.approx([180, 225], abs=5)


def test_a_time_signal_is_one_carrier_on_frequency(recordings):
    recording = open_recording(next((recordings / "dcf77_kiwisdr").glob("*.wav")))
    rows = recording.read(0, 60 * 1024).reshape(-1, 1024)
    found = estimate_batch(rows, Harmonic(1024, recording.sample_rate, recording.center_freq))
    assert np.mean(found.count == 1) >= 0.9
    assert np.mean(np.abs(found.frequency[:, 0] - 77_500) < 3 * found.frequency_std[:, 0]) >= 0.9
    assert np.nanmedian(found.frequency_std[:, 0]) < 0.4
