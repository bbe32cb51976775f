"""The estimator block's classes, without a flowgraph."""

import numpy as np
import pmt
import pytest

from ampctls_gr import Emitters, Harmonic, LinearArray, blocks, estimate_batch
from ampctls_gr.blocks.estimating.pacer import Pacer
from ampctls_gr.blocks.estimating.publisher import by_timing, parts
from ampctls_gr.blocks.estimating.settings import Settings
from ampctls_gr.blocks.estimating.tuner import Tuner
from ampctls_gr.blocks.plumbing.messages import to_messages
from ampctls_gr.estimation.options import Options


def test_a_refused_change_changes_nothing():
    settings = Settings(Harmonic(16), Options(count=2))
    for name, value in ("count", 11), ("channel_error", 3), ("band", (0, 9)):
        with pytest.raises(ValueError, match=name):
            settings.set_option(name, value)
    with pytest.raises(ValueError, match="length 16"):
        settings.set_model(Harmonic(17))
    assert (settings.options, settings.model.band) == (Options(count=2), None)
    settings.set_option("count", 0)
    assert settings.options.count is None


def test_a_band_goes_to_the_model_of_tones_and_the_options_of_an_array():
    tones, array = Settings(Harmonic(16), Options()), Settings(LinearArray(4), Options(), 64)
    for settings in tones, array:
        settings.set_option("band", np.array([0.1, 0.2]))
    assert (tones.model.band, tones.options.band) == ((0.1, 0.2), None)
    assert array.options.band == (0.1, 0.2)


def test_only_a_changed_tuning_outranks_the_tags():
    settings, retuned = Settings(Harmonic(16, 1e3, 5e3), Options()), []
    settings.on_retune = retuned.append
    settings.set_model(Harmonic(16, 1e3, 6e3))
    assert retuned == ["center_freq"]


def test_a_setter_takes_its_value_by_name():
    estimator = blocks.estimator(Harmonic(16))
    estimator.set_false_alarm(false_alarm=0.01)
    assert estimator.settings()["false_alarm"] == 0.01
    with pytest.raises(TypeError):
        estimator.set_count(max_count=1)


@pytest.mark.parametrize("follow_tags", [True, False])
def test_a_plan_lasts_until_a_setting_or_the_tuning_changes(follow_tags):
    settings = Settings(Harmonic(16, 1e3), Options())
    tuner = Tuner(settings, follow_tags, 1, pytest.fail)
    plan = tuner.plan_for({"center_freq": 5e3})
    assert plan.model.center_freq == 5e3 * follow_tags
    assert tuner.plan_for({"center_freq": 5e3}) is plan
    settings.set_option("count", 2)
    assert tuner.plan_for({"center_freq": 5e3}).options.count == 2
    assert tuner.plan_for({"real": True}).model.real


@pytest.mark.parametrize(
    ("model", "snapshots", "options"),
    [
        (Harmonic(16, 1e3, band=(300, 400)), 1, Options()),
        (LinearArray(4), 64, Options(band=(300, 400), sample_rate=1e3, center_freq=0)),
        (Emitters(LinearArray(4), 1e3), 256, Options(band=(300, 400))),
    ],
)
def test_a_band_keeps_its_offset_and_is_lost_with_one_warning(model, snapshots, options):
    warnings = []
    tuner = Tuner(Settings(model, options, snapshots), True, 1, warnings.append)
    for rate in 500, 400:
        tuner.plan_for({"sample_rate": rate})
        assert (tuner.has_band, len(warnings)) == (False, 1)
    plan = tuner.plan_for({"sample_rate": 2e3, "center_freq": 1e4})
    assert tuner.has_band and (plan.options.band or plan.model.band) == (10_300, 10_400)


def test_the_pacer_takes_a_tenth_of_a_second_and_skips_what_is_too_old():
    patient, hasty = Pacer(None, 0), Pacer(0.0625, 10_000)
    for _ in range(80):
        patient.note(1024, 1.0)
        hasty.note(1024, 1.0)
    assert patient.portion(5000, 4096, 100, True) == (102, 0)
    assert patient.portion(5000, 7, 100, True) == (7, 0)
    taken, skipped = hasty.portion(5000, 4096, 100, True)
    assert taken == 5000 and taken - skipped in (31, 32)
    assert hasty.portion(5000, 4096, 100, False) == (102, 0)
    assert hasty.portion(5000, 4096, 0, True)[1] == hasty.portion(50, 4096, 100, True)[1] == 0


def test_results_are_cut_where_the_time_becomes_known():
    fields = {"index": np.arange(4), "rx_time": np.arange(4)}
    cut = by_timing(fields, np.array([False, True, True, False]))
    assert [(start, part["index"].tolist(), "rx_time" in part) for start, part in cut] == [
        (0, [0], False),
        (1, [1, 2], True),
        (3, [3], False),
    ]


def test_parts_cover_their_stretch():
    assert list(parts(5, 300, False)) == [(5, 300)]
    assert list(parts(5, 300, True)) == [(5, 133), (133, 261), (261, 300)]
    assert list(parts(5, 5, True)) == []


def test_messages_hold_every_field_of_steady_and_decaying_tones(noise):
    rates = np.repeat([0, 0.02, 0.2], 12)[:, None]
    rows = np.exp((1j - rates) * np.arange(64)) + 0.001 * noise(36, 64)
    found = estimate_batch(np.vstack([rows, np.zeros((9, 64))]), Harmonic(64, 1e3))
    messages = [pmt.to_python(message) for message in to_messages(found.fields)]
    np.testing.assert_equal(messages, [one.fields for one in found])
