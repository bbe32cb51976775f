import signal
import time

import numpy as np
import pytest

from ampctls_gr import (
    Harmonic,
    HopPlan,
    LinearArray,
    PlanarArray,
    SteppedFrequency,
    crb,
    estimate,
    estimate_batch,
    estimate_covariance,
)

TONE, MODEL = np.exp(1j * np.arange(16)), Harmonic(16)


def plan(**changes):
    usual = {"sample_rate": 40e6, "center_freq": 1e9, "step": 1e6, "pulses": 32}
    return HopPlan(**usual | {"pulse_width": 1e-6, "pri": 1e-5} | changes)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Harmonic(1), "length .* from 2 to"),
        (lambda: Harmonic(2**40), "length .* from 2 to"),
        (lambda: Harmonic(16.5), "length"),
        (lambda: Harmonic(16, 0), "sample_rate .* above 0"),
        (lambda: Harmonic(16, center_freq=np.nan), "center_freq"),
        (lambda: Harmonic(16, band=(0, 0.7)), "band .* -0.5 to 0.5"),
        (lambda: Harmonic.at_times([0, 1, np.inf], (0, 1)), "times"),
        (lambda: Harmonic.at_times([1, 1, 1], (0, 1)), "times"),
        (lambda: LinearArray(8, -1), "spacing"),
        (lambda: PlanarArray([1, 2, 3]), r"positions .* \(M, 2\)"),
        (lambda: PlanarArray.circular(5, 0.4, 95), "elevation .* 0 to"),
        (lambda: SteppedFrequency([0, -1, 2], 1e9, 1e6, 1e-3), "code"),
        (lambda: SteppedFrequency([0, 1.5, 2], 1e9, 1e6, 1e-3), "code"),
        (lambda: plan(step=2e6), "hop band.*sample_rate"),
        (lambda: plan(pulse_width=2e-5), "pulse_width .* pri"),
        (lambda: plan(pulse_width=1e-9), "pulse_width .* one sample"),
        (lambda: plan(gates=4, gate_width=5e-6), "pri must be above"),
        (lambda: plan(center_freq=1e6), "center_freq"),
        (lambda: plan(amplitude=2), "amplitude"),
        (lambda: estimate(TONE, MODEL, count=11), "count must be from 1 to 10"),
        (lambda: estimate(TONE, MODEL, count=-1), "count"),
        (lambda: estimate(TONE, MODEL, false_alarm=0), "false_alarm"),
        (lambda: estimate(TONE, MODEL, noise_power=-1), "noise_power"),
        (lambda: estimate(TONE, MODEL, method="best"), "method .* 'fast', 'paper'"),
        (lambda: estimate(TONE, MODEL, grid_size=64), 'grid_size .* method="paper"'),
        (lambda: estimate(TONE, MODEL, missing=[16]), "missing .* 0 to 15"),
        (lambda: estimate(TONE[:15], MODEL), r"y must have shape \(16\)"),
        (lambda: estimate(TONE * np.nan, MODEL), "NaN or Inf"),
        (lambda: estimate(np.append(TONE[1:], np.inf), MODEL), "NaN or Inf"),
        (lambda: estimate(["a"] * 16, MODEL), "numbers"),
        (lambda: estimate(TONE, Harmonic(16, real=True)), "real=True"),
        (lambda: estimate_batch(TONE, MODEL), r"rows must have shape \(N, 16\)"),
        (lambda: estimate_batch([TONE], MODEL, threads=0), "threads"),
        (lambda: estimate_covariance(np.outer(TONE, TONE), MODEL, 9), "Hermitian"),
        (lambda: estimate_covariance(-np.eye(16), MODEL, 9), "semidefinite"),
        (lambda: crb(MODEL, 10, angle=3), "by frequency"),
        (lambda: crb(MODEL, frequency=0), "snr_db or amplitude"),
        (
            lambda: estimate(TONE, Harmonic.at_times(np.arange(16) ** 1.5, (0, 1e9))),
            "search grid .* limit",
        ),
    ],
)
def test_the_error_names_the_argument(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_wrong_model_or_option_is_named():
    with pytest.raises(TypeError, match="model must be"):
        estimate(TONE, 16)
    with pytest.raises(TypeError, match="unknown option 'cuont'"):
        estimate(TONE, MODEL, cuont=2)


@pytest.mark.parametrize(
    "model", [MODEL, LinearArray(8), PlanarArray.circular(5, 0.4), plan().model()]
)
@pytest.mark.parametrize("count", [None, 2])
@pytest.mark.parametrize("method", ["fast", "paper"])
def test_zeros_give_no_component(model, count, method):
    found = estimate(np.zeros(model.length), model, count, method=method)
    assert (found.count, found.valid, found.residual_power) == (0, True, 0)


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_a_bad_row_spoils_only_itself(method):
    rows = np.array([TONE] * 4)
    rows[1, 3], rows[2, 0] = np.nan, np.inf
    found = estimate_batch(rows, MODEL, count=1, method=method)
    assert found.valid.tolist() == [True, False, False, True]
    assert found.count.tolist() == [1, 0, 0, 1]
    assert found.frequency[3] == pytest.approx(1 / (2 * np.pi), abs=1e-3)


def test_an_empty_batch():
    assert estimate_batch(np.zeros((0, 16)), MODEL).frequency.shape == (0, 8)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_long_solve_and_the_next_is_sound(threads, noise):
    model = Harmonic(2048, real=True)
    crowd = (model.atoms(frequency=np.linspace(0.1, 0.12, 64)).real @ noise(64, 400).real).T
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    began = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            estimate_batch(crowd, model, count=64, threads=threads)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
    assert time.monotonic() - began < 5
    clean = np.cos(0.7 * np.arange(2048))
    assert estimate(clean, model).frequency == pytest.approx([0.7 / 2 / np.pi])
