"""Shaped noise, impulses and unsteady tones, with default settings."""

import numpy as np
import pytest
import scipy.optimize

from ampctls_gr import Harmonic, LinearArray, estimate, estimate_batch
from ampctls_gr.study import scenes
from ampctls_gr.study.imperfect import Signals, errors_in_bins

PLAIN = {"noise": "white", "steady": True}
either_kind = pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])


def find(rows, real=False, band=None, **options):
    model = Harmonic(rows.shape[1], real=real, band=band)
    return estimate_batch(rows.real * np.sqrt(2) if real else rows, model, **options)


def alone(found, truth, length):
    return (found.count == 1) & (errors_in_bins(found.frequency, truth, length) < 0.5)


def coverage(found, name, truth):
    return np.mean(
        np.abs(found.fields[name][:, 0] - truth) < 1.96 * found.fields[f"{name}_std"][:, 0]
    )


NO_TONES = {
    "wide filter": lambda s: s.filtered_noise(0.7, 63),
    "narrow filter": lambda s: s.filtered_noise(0.12, 151),
    "flicker": lambda s: s.flicker_noise(0.03),
    "fm": lambda s: 10 * s.fm(0.35) + s.noise(),
    "qpsk": lambda s: 10 * s.qpsk(0.3) + s.noise(),
    "impulses": lambda s: s.impulses(4, 50) + s.noise(),
}


@either_kind
@pytest.mark.parametrize("name", NO_TONES)
def test_what_is_no_tone_gives_none(name, real):
    found = find(NO_TONES[name](Signals(700, 60)), real, false_alarm=0.01)
    assert np.mean(found.count > 0) <= 0.07


@either_kind
@pytest.mark.parametrize("name", ["fm", "qpsk", "impulses"])
def test_a_weak_tone_is_found_beside_them(name, real):
    signals = Signals(700, 200)
    truth = signals.frequencies(0.05, 0.15)
    found = find(0.5 * signals.tone(truth) + NO_TONES[name](signals), real)
    assert alone(found, truth, 700).mean() >= 0.95
    assert coverage(found, "frequency", truth) >= 0.85


def test_errors_and_snr_follow_the_floor():
    signals = Signals(512, 100)
    rows = signals.tone(0.02) + 0.02 * signals.tone(0.35) + signals.filtered_noise(0.3)
    found = find(rows + signals.noise(-34))
    bound = np.sqrt(6 / 512**3) / (2 * np.pi)  # at 0 dB
    assert np.median(found.frequency_std[:, 0]) == pytest.approx(bound, rel=0.15)
    assert np.nanmedian(found.snr_db[:, :2], axis=0) == pytest.approx([0, 0], abs=1.5)
    assert coverage(found, "frequency", 0.02) >= 0.88


@either_kind
@pytest.mark.parametrize(("drift", "decay"), [(0.3, 0), (-7, 0), (0, 0.4), (0, 3), (5, 2), (90, 0)])
def test_a_drifting_or_decaying_tone_is_one(drift, decay, real):
    signals = Signals(500, 60)
    truth = signals.frequencies(0.15, 0.35)
    found = find(signals.tone(truth, drift, decay) + signals.noise(-22), real)
    assert alone(found, truth, 500).mean() >= 0.95
    assert found.misfit.mean() <= 0.05
    assert coverage(found, "frequency", truth) >= 0.85
    for name, value in ("drift", drift / 500**2), ("decay", decay / 500):
        if value:
            assert coverage(found, name, value) >= 0.85
        else:
            assert np.mean(found.fields[name][:, 0] == 0) >= 0.95


def test_an_envelope_is_in_physical_units_and_equals_least_squares(noise):
    times = np.arange(600) / 8000

    def wave(frequency, drift, decay, size, phase):
        turns = (frequency - drift * times.mean()) * times + drift * times**2 / 2
        return size * np.exp(1j * (2 * np.pi * turns + phase) - decay * times)

    truth = 1234.5, -400, 20, 3, 0.7
    samples = wave(*truth) + 0.05 * noise(600)
    best = scipy.optimize.least_squares(lambda p: (samples - wave(*p)).view(float), truth).x
    found = estimate(samples, Harmonic(600, 8000, 1e6))
    assert found.count == 1
    for name, value in ("frequency", 1e6 + best[0]), ("drift", best[1]), ("decay", best[2]):
        assert found.fields[name][0] == pytest.approx(
            value, abs=found.fields[f"{name}_std"][0] / 50
        )
    assert found.amplitude[0] == pytest.approx(best[3] * np.exp(1j * best[4]), abs=1e-3)
    assert "drift -400" in repr(found) or "drift -399" in repr(found)


ENVELOPES = {
    "on for 40%": lambda s: s.gate(0.4),
    "dipping": lambda s: s.gate(0.75, off=0.15),
    "morse": lambda s: s.morse(10),
    "phase walk": lambda s: s.phase_walk(0.3),
}


@either_kind
@pytest.mark.parametrize("name", ENVELOPES)
def test_a_keyed_or_wandering_tone_is_one_that_fits(name, real):
    signals = Signals(800, 40)
    truth = signals.frequencies(0.1, 0.4)
    found = find(signals.tone(truth) * ENVELOPES[name](signals) + signals.noise(-22), real)
    assert alone(found, truth, 800).mean() >= 0.85
    assert found.misfit.mean() <= 0.05
    assert coverage(found, "frequency", truth) >= 0.75
    assert np.nanmedian(found.magnitude[:, 0]) == pytest.approx(np.sqrt(1 + real), rel=0.03)


@either_kind
def test_regular_keying_is_a_carrier_and_its_sidebands(real):
    """A square wave between 0 and 1 has the mean 1/2, and lines of 1 / (π k) at odd orders k."""
    signals, cycles, orders = Signals(800, 40), 4.65, np.array([0, -1, 1, -3, 3, -5, 5])
    truth, key = signals.frequencies(0.1, 0.4), np.arange(800) * 2 * cycles // 800 % 2
    found = find(signals.tone(truth) * key + signals.noise(-22), real, max_count=7)
    lines = truth[:, None] + orders * cycles / 800
    assert np.mean(errors_in_bins(found.frequency, lines, 800) < 0.25) >= 0.98
    assert coverage(found, "frequency", truth) >= 0.75
    sizes = np.median(found.magnitude[:, :5], axis=0) / np.sqrt(1 + real)
    assert sizes == pytest.approx([1 / 2, *1 / (np.pi * abs(orders[1:5]))], abs=0.01)
    assert found.max_count_reached.all()


@pytest.mark.parametrize(
    ("bins", "decays"), [([200, 203, 207], [2, 1, 3]), ([200, 204, 207, 212], [0.5, 1, 0.7, 1.5])]
)
def test_close_modes_each_keep_their_decay(bins, decays):
    signals = Signals(1000, 10)
    rows = sum(signals.tone(b / 1000, decay=d) for b, d in zip(bins, decays)) + signals.noise(-30)
    for found in find(rows, real=True):
        order = np.argsort(found.frequency)
        assert 1000 * found.frequency[order] == pytest.approx(bins, abs=0.03)
        assert 1000 * found.decay[order] == pytest.approx(decays, abs=0.15)


STEADY_SCENES = {
    "faint": ([0], [1], 14),
    "pair": ([0, 0.5], [1, 1], 26),
    "under a neighbour": ([0, 2.6], [50, 1], 15),
    "comb": (2 * np.arange(8), np.ones(8), 16),
    "sidebands": ([0, -1.5, 1.5], [10, 1, 1], 17),
}


@pytest.mark.parametrize("name", STEADY_SCENES)
def test_steady_tones_need_at_most_a_decibel_more(name):
    bins, sizes, decibels = STEADY_SCENES[name]

    def success(decibels, **options):
        signals = Signals(400, 100)
        truth = signals.frequencies(0.1, 0.3)[:, None] + np.divide(bins, 400)
        rows = sum(size * signals.tone(truth[:, k]) for k, size in enumerate(sizes))
        found = find(rows * 10 ** (decibels / 20) / 20 + signals.noise(), **options)
        hits = errors_in_bins(found.frequency, truth, 400) < 0.25
        return np.mean(hits.all(axis=1) & (found.count == len(bins)))

    assert success(decibels + 1) >= success(decibels, **PLAIN) - 0.01 > 0.7


def test_many_random_steady_tones_all_stay(random):
    signals = Signals(256, 20)
    truth = (np.sort(random.uniform(0, 236, (20, 20))) + np.arange(20)) / 256
    rows = sum(10 ** random.uniform(0, 1.2, (20, 1)) * signals.tone(f) for f in truth.T)
    found = find(rows + signals.noise(), max_count=32)
    assert np.mean(errors_in_bins(found.frequency, truth, 256) < 0.5) > 0.99


def test_a_comb_with_more_teeth_than_max_count_says_so():
    signals = Signals(600, 10)
    found = find(sum(signals.tone(0.1 + 2 * k / 600) for k in range(13)) + signals.noise())
    assert found.max_count_reached.all()


OUTSIDE = {
    "just past the edge": lambda s: 100 * s.tone(0.2 - 0.6 / s.length),
    "100 dB": lambda s: 1e5 * s.tone(0.11),
    "drifting": lambda s: 1e3 * s.tone(0.17, 4, 1),
    "many": lambda s: sum(300 * s.tone(0.012 * k) for k in range(1, 15)),
}


@either_kind
@pytest.mark.parametrize("count", [None, 1])
@pytest.mark.parametrize("name", OUTSIDE)
def test_what_lies_outside_the_band_neither_hides_nor_biases(name, count, real):
    signals, truth = Signals(512, 20), np.full(20, 0.2 + 2 / 512)
    inside = signals.tone(truth) + signals.noise()
    found = find(inside + OUTSIDE[name](signals), real, (0.2, 0.3), count=count, max_count=2)
    errors = [errors_in_bins(f.frequency, truth, 512) for f in (found, find(inside, real, count=1))]
    assert found.count.tolist() == [1] * 20
    assert np.linalg.norm(errors[0]) < 1.5 * np.linalg.norm(errors[1])


@pytest.mark.parametrize(("length", "snapshots"), [(12, 1), (32, 1), (64, 6)])
def test_a_band_works_on_few_samples_and_on_several_snapshots(length, snapshots, noise):
    model = Harmonic(length, band=(0.2, 0.4))
    sources = [[3e3], [1]] * np.exp(2j * np.pi * np.arange(snapshots) * [[0.1], [0.37]])
    samples = model.atoms(frequency=[0.05, 0.3]) @ sources + 0.01 * noise(length, snapshots)
    assert estimate(samples, model).frequency == pytest.approx([0.3], abs=1e-3)


def test_missing_samples_keep_the_envelope_and_the_middle():
    signals = Signals(600, 1)
    samples = (signals.tone(0.2, 3, 1) + 0.03 * signals.filtered_noise(0.6))[0]
    found = estimate(samples, Harmonic(600), missing=np.r_[0:40, 300:330])
    assert found.frequency * 600 == pytest.approx([120], abs=0.01)
    assert found.drift * 600**2 == pytest.approx([3], abs=0.05)


@pytest.mark.parametrize("count", [1, 3])
def test_a_given_count_is_kept_and_the_source_stays_whole(count):
    signals = Signals(512, 10)
    found = find(signals.tone(0.1, 4) + 0.1 * signals.filtered_noise(0.5), count=count)
    assert found.count.tolist() == [count] * 10
    assert found.drift[:, 0] * 512**2 == pytest.approx([4] * 10, abs=0.1)


def test_each_option_turns_off_its_own_part():
    signals = Signals(512, 10)
    drifting = signals.tone(0.1, 1) + signals.noise(-20)
    coloured = signals.tone(0.1) + signals.filtered_noise(0.3)
    assert find(drifting, noise="white").drift[:, 0].all()
    assert not np.nan_to_num(find(drifting, steady=True).drift).any()
    assert find(coloured, steady=True).count.tolist() == [1] * 10
    assert find(coloured, noise="white").count.min() > 1
    for rows, options in (drifting, {"steady": True}), (coloured, {"noise": "white"}):
        assert find(rows, **options).misfit.all()
        assert find(rows, **PLAIN).misfit.all()


@pytest.mark.parametrize("name", scenes.SCENES)
def test_ideal_scenes_are_no_misfit(name):
    trials = scenes.SCENES[name](300)
    assert trials.estimate().misfit.mean() <= 0.01
    assert trials.estimate(count=trials.count).misfit.mean() <= 0.01


def test_a_count_or_a_noise_power_that_is_too_low_is_a_misfit(noise):
    model = LinearArray(12)
    samples = model.atoms(angle=[-20, 30]) @ [1, 0.7] + 0.05 * noise(12)
    assert estimate(samples, model, count=1).misfit
    assert not estimate(samples, model, count=2).misfit
    assert estimate(samples, model, count=2, noise_power=1e-4).misfit


def test_rows_do_not_depend_on_each_other_on_threads_or_on_scale():
    signals = Signals(300, 2)
    rows = np.concatenate([make(signals) + signals.tone(0.05, 2) for make in NO_TONES.values()])
    found = find(rows)
    for name, values in find(rows[::-1], threads=3).fields.items():
        np.testing.assert_array_equal(values[::-1], found.fields[name], err_msg=name)
    for scale in (1e-25, 1e25):
        np.testing.assert_allclose(find(rows * scale).frequency, found.frequency, atol=1e-6)


@pytest.mark.parametrize(("option", "value"), [("noise", "pink"), ("steady", "yes")])
def test_a_bad_option_is_named(option, value):
    with pytest.raises(ValueError, match=option):
        estimate(np.ones(8), Harmonic(8), **{option: value})


@pytest.mark.parametrize(("targets", "most_lost"), [(3, 1), (4, 8)])
def test_equal_radar_targets_are_not_lost_with_the_count_unset(targets, most_lost):
    trials = scenes.equal_targets(800, targets)
    assert trials.lost(trials.estimate()).sum() <= most_lost


@pytest.mark.parametrize(("length", "gap", "decibels"), [(64, 0.6, 42), (256, 0.3, 45)])
def test_the_beat_of_a_strong_pair_is_no_skirt(length, gap, decibels):
    signals = Signals(length, 200)
    first = signals.frequencies(0.1, 0.3)
    rows = (signals.tone(first) + signals.tone(first + gap / length)) * 10 ** (decibels / 20)
    rows = rows / np.sqrt(length) + signals.noise()
    found, plain = find(rows), find(rows, noise="white", steady=True)
    assert np.mean(found.count == 2) >= 0.98
    off = np.abs(found.frequency[:, 0] - plain.frequency[:, 0]) / plain.frequency_std[:, 0]
    assert np.median(off) < 0.05


@pytest.mark.parametrize(("length", "nepers"), [(80, 11), (96, 10.5), (115, 16)])
def test_the_loud_start_of_a_dying_tone_is_no_impulse(length, nepers, random, noise):
    rates = 2j * np.pi * random.uniform(-0.4, 0.4, (100, 1)) - nepers / length
    found = estimate_batch(
        np.exp(rates * np.arange(length)) + noise(100, length) / 200, Harmonic(length)
    )
    is_right = (found.count == 1) & (np.abs(found.decay[:, 0] * length / nepers - 1) < 0.1)
    assert is_right.mean() >= 0.95
