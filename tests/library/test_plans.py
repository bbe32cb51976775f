"""Plans are kept between calls, within a bound."""

import gc
import weakref

import numpy as np
import pytest

from ampctls_gr import Harmonic, estimate, estimate_batch
from ampctls_gr.estimation.plan_cache import MOST_SAMPLES, kept_plan

USUAL = None, 8, 1e-3, None, "fast"


def test_a_plan_is_kept_for_its_own_model_and_options():
    model = Harmonic(32)
    plan = kept_plan(model, 1, *USUAL, steady=True)
    assert kept_plan(model, 1, *USUAL, steady=True) is plan
    assert not kept_plan(model, 1, *USUAL, steady=False).options.steady
    assert kept_plan(Harmonic(32, 5), 1, *USUAL, steady=True).model.sample_rate == 5


@pytest.mark.parametrize(
    "name", ["count", "max_count", "noise_power", "threads", "dynamic_range_db"]
)
def test_a_kept_plan_lets_no_wrong_value_pass(name):
    model, rows = Harmonic(32), np.ones((1, 32), complex)
    estimate_batch(rows, model, **{name: 1})
    with pytest.raises(ValueError, match=name):
        estimate_batch(rows, model, **{name: True})


@pytest.mark.parametrize(
    ("lengths", "threads"), [([50_000] * 5, 1), (range(2000, 2200), 1), ([15_000] * 5, 4)]
)
def test_kept_plans_are_bounded_by_their_samples(lengths, threads):
    models = list(map(Harmonic, lengths))
    plans = [weakref.ref(kept_plan(model, threads, *USUAL)) for model in models]
    gc.collect()
    assert 0 < sum(plan().model.length * threads for plan in plans if plan()) <= MOST_SAMPLES


def test_a_plan_that_is_too_large_is_used_and_let_go():
    model = Harmonic(MOST_SAMPLES + 1)
    assert estimate(model.atoms(frequency=0.1)[:, 0], model).frequency == pytest.approx([0.1])
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


def test_a_count_that_needs_several_looks(noise):
    model = Harmonic(8)
    y = model.atoms(frequency=np.arange(6) / 7 - 0.4) @ noise(6, 50)
    assert estimate(y, model, count=6).count == 6
    with pytest.raises(ValueError, match="count must be from 1 to 5"):
        estimate(y[:, 0].copy(), model, count=6)
