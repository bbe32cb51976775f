"""What a radio delivers and what misleads an estimator, with default settings."""

import numpy as np
import pytest

from ampctls_gr import Harmonic, estimate, estimate_batch
from ampctls_gr.study.hard_cases import CLOSE_TONES, HARD_CASES, steady_tones
from ampctls_gr.study.imperfect import ReceiverScene, Signals, errors_in_bins, receiver_scene

either_kind = pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])


def find(rows, real=False, rate=1.0, **options):
    model = Harmonic(rows.shape[1], rate, real=real)
    return estimate_batch(rows.real * np.sqrt(2) if real else rows, model, **options)


def test_the_score_of_a_receivers_scene():
    scene = ReceiverScene(np.zeros((2, 100)), np.array([[0.1, 0.2], [-0.1, -0.2]]))
    frequency = np.array([[0.104, 0.001, 0.206], [-0.2, -0.1, np.nan]])
    assert (scene.share_found(frequency), scene.strays(frequency)) == (0.75, 0.5)


@pytest.mark.parametrize(
    ("length", "trials", "shape"),
    [
        (256, 400, {}),
        (1024, 200, {}),
        (4096, 100, {}),
        (65_536, 24, {}),
        (1500, 200, {"carriers": 5, "passband": 0.9}),
        (600, 200, {"carriers": 2, "fm_width": 0.045, "walk": 0.25}),
    ],
    ids=["256", "1024", "4096", "65536", "five carriers", "narrower station, more phase noise"],
)
def test_a_receivers_carriers_are_found_and_little_else(length, trials, shape):
    scene = receiver_scene(length, trials, **shape)
    found = find(scene.rows)
    assert scene.share_found(found.frequency) >= 0.97
    assert scene.strays(found.frequency) <= 0.05
    assert found.misfit.mean() <= 0.05


def test_a_station_of_a_few_bins_gives_components_only_within_itself():
    """It swings so little that its own carrier often stands clear in the spectrum."""
    scene = receiver_scene(600, 200, carriers=2, fm_width=0.03, walk=0.25)
    found = find(scene.rows)
    elsewhere = abs(found.frequency + 0.22 * np.sign(scene.carriers[:, :1])) > 0.015
    assert scene.share_found(found.frequency) >= 0.97
    assert scene.strays(np.where(elsewhere, found.frequency, np.nan)) <= 0.05
    assert scene.strays(found.frequency) <= 0.2


@pytest.mark.parametrize("name", CLOSE_TONES)
def test_steady_tones_are_found_as_often_as_under_their_own_model(name):
    length, bins, decibels = CLOSE_TONES[name]
    case = steady_tones(Signals(length, 300), bins, decibels)
    ideal = case.right(find(case.rows, noise="white", steady=True)).mean()
    assert ideal > 0.8
    assert case.right(case.estimate()).mean() >= ideal - 0.03


@pytest.mark.parametrize("name", HARD_CASES)
def test_no_plain_line_is_omitted_and_no_wrong_one_is_sure(name):
    make, length = HARD_CASES[name]
    case = make(Signals(length, 60))
    assert case.right(case.estimate()).mean() >= 0.9


@either_kind
@pytest.mark.parametrize("variance", [0.02, 0.1, 0.5])
def test_the_linewidth_is_that_of_the_phase_walk(variance, real):
    """A walk of v rad² in T seconds makes a Lorentzian line, v / (2π T) wide at half power."""
    signals, rate = Signals(1000, 60), 48_000
    truth = signals.frequencies(0.1, 0.4)
    rows = signals.tone(truth) * signals.phase_walk(np.sqrt(variance)) + signals.noise(-25)
    found = find(rows, real, rate)
    assert np.mean(found.count == 1) >= 0.9
    assert found.misfit.mean() <= 0.05
    hertz = variance / (2 * np.pi * 1000 / rate)
    assert np.median(found.linewidth[:, 0]) == pytest.approx(hertz, rel=0.25)
    errors = np.abs(found.frequency[:, 0] - truth * rate) / found.frequency_std[:, 0]
    assert np.mean(errors < 1.96) >= 0.85


@either_kind
@pytest.mark.parametrize(("drift", "decay"), [(0, 0), (3, 0), (0, 2)])
def test_a_tone_without_phase_noise_has_no_linewidth(drift, decay, real):
    signals = Signals(1000, 60)
    rows = signals.tone(signals.frequencies(0.1, 0.4), drift, decay) + signals.noise(-25)
    assert np.mean(find(rows, real).linewidth[:, 0] == 0) >= 0.95


@either_kind
@pytest.mark.parametrize(("length", "size"), [(1024, 30), (1024, 100), (4096, 100)])
def test_a_skirt_is_not_noise_in_the_snr(length, size, real):
    """Two lines' SNRs differ as their amplitudes do."""
    signals = Signals(length, 40)
    wandering = size * signals.tone(0.11) * signals.phase_walk(0.2)
    found = find(wandering + 3 * signals.tone(0.33) + signals.noise(), real)
    both = errors_in_bins(found.frequency[:, :2], np.tile([0.11, 0.33], (40, 1)), length) < 0.5
    assert both.all(axis=1).mean() >= 0.95
    strong, weak = np.nanmedian(found.snr_db[:, :2], axis=0)
    assert weak == pytest.approx(20 * np.log10(3), abs=2)
    assert strong - weak == pytest.approx(20 * np.log10(size / 3), abs=6)
    assert np.mean(found.linewidth[:, 0] > 0) >= 0.95
    assert np.mean(found.linewidth[:, 1] == 0) >= 0.95


ENVELOPES = {  # of the time in snapshots, and whether the middle lies within 99% of the energy
    "steady": (lambda t: np.ones_like(t), True),
    "slow decay": (lambda t: np.exp(-3 * t), True),
    "fast decay": (lambda t: np.exp(-8 * t), False),
    "very fast decay": (lambda t: np.exp(-30 * t), False),
    "fast growth": (lambda t: np.exp(9 * (t - 1)), False),
    "on across the middle": (lambda t: (t > 0.4) & (t < 0.9), True),
    "on early": (lambda t: (t > 0.05) & (t < 0.35), False),
    "on late": (lambda t: t > 0.7, False),
    "struck late": (lambda t: (t > 0.6) * np.exp(-20 * np.abs(t - 0.6)), False),
}


@either_kind
@pytest.mark.parametrize("name", ENVELOPES)
def test_frequency_time_is_the_middle_or_the_centre_of_the_energy(name, real):
    shape, at_the_middle = ENVELOPES[name]
    signals, rate = Signals(2000, 10), 8000
    envelope, seconds = shape(np.arange(2000) / 2000), np.arange(2000) / rate
    found = find(envelope * signals.tone(0.21) + signals.noise(-40), real, rate)
    if at_the_middle:
        assert found.frequency_time[:, 0] == pytest.approx(seconds.mean(), abs=1e-9)
    else:
        centre = np.average(seconds, weights=envelope**2)
        assert found.frequency_time[:, 0] == pytest.approx(centre, abs=0.005 * seconds[-1])


@pytest.mark.parametrize(("drift", "decay"), [(2, 0), (0, 3), (2, 1), (5, 2)])
def test_the_frequency_error_of_an_unsteady_tone_is_its_scatter(drift, decay):
    signals = Signals(400, 300)
    found = find(signals.tone(0.13, drift, decay) + signals.noise(-30))
    scatter = np.sqrt(np.mean((found.frequency[:, 0] - 0.13) ** 2))
    assert np.median(found.frequency_std[:, 0]) == pytest.approx(scatter, rel=0.2)


@pytest.mark.parametrize("decay", [1, 12])
def test_a_drifting_tone_has_its_frequency_at_frequency_time(decay, noise):
    seconds = np.arange(2000) / 2000
    tone = np.exp(2j * np.pi * (300 * seconds + 20 * seconds**2 / 2) - decay * seconds)
    found = estimate(tone + 1e-3 * noise(2000), Harmonic(2000, 2000))
    assert found.count == 1
    assert found.frequency_time[0] == pytest.approx(0.5 if decay == 1 else 1 / 24, abs=1e-3)
    then = 300 + 20 * found.frequency_time[0]
    assert found.frequency[0] == pytest.approx(then, abs=4 * found.frequency_std[0])
    assert found.frequency_std[0] < 0.01
