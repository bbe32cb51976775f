"""The published algorithm, its appendices, and the native step against both."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

from ampctls_gr import Dictionary, Harmonic, _native, estimate
from ampctls_gr.estimation.fast import problem_of
from ampctls_gr.estimation.paper import ctls
from ampctls_gr.estimation.paper.atoms import OwnAtoms, PhaseAtoms
from ampctls_gr.estimation.paper.pursuit import Constants, ije
from ampctls_gr.study import scenes

NOISE_SIGMA, GRID_SIGMA = 0.7, 0.01


@pytest.fixture(params=["weak", "radar"])
def problem(request):
    """A trial, places a little off the truth, and the atoms and scaled slopes there."""
    trials = scenes.SCENES[request.param](1)
    start, family = trials.truth + 0.003, PhaseAtoms(trials.phase(0), trials.model.domain, None)
    return trials, start, family.at(start), family.slopes(start) * GRID_SIGMA


def cost_as_printed(x, y, atoms, slopes):
    """‖W†(y − Φx)‖², with Section II-D's R_i, G and Kronecker products."""
    length, count, axes = slopes.shape
    H = [
        np.hstack([slopes[..., axis] * np.eye(count)[i] for i in range(count)])
        @ np.kron(np.eye(count), x[:, None])
        for axis in range(axes)
    ]
    W = np.hstack([*H, NOISE_SIGMA * np.eye(length)])
    return np.linalg.norm(np.linalg.pinv(W) @ (y - atoms @ x)) ** 2


def test_appendix_a_against_finite_differences(problem, noise):
    trials, _, atoms, slopes = problem
    x, dx = ctls.least_squares(atoms, trials.rows) + 0.1 * noise(1, 3), 1e-6 * noise(1, 3)
    here, ahead, behind = (
        ctls.derivatives(at, trials.rows, atoms, slopes, NOISE_SIGMA) for at in (x, x + dx, x - dx)
    )
    assert here.cost[0] == pytest.approx(cost_as_printed(x[0], trials.rows[0], atoms[0], slopes[0]))
    assert (ahead.cost - behind.cost)[0] / 2 == pytest.approx(
        2 * (here.a[0, :, 0] @ dx[0]).real, rel=1e-5
    )
    change = here.A[0] @ dx[0] + here.B[0] @ dx[0].conj()
    assert (ahead.a - behind.a)[0, :, 0] / 2 == pytest.approx(change, rel=1e-4)


def test_newtons_method_finds_the_minimum(problem):
    trials, _, atoms, slopes = problem
    start = ctls.least_squares(atoms, trials.rows)[0].copy()
    best = scipy.optimize.minimize(
        lambda x: cost_as_printed(x.view(complex), trials.rows[0], atoms[0], slopes[0]),
        start.view(float),
    )
    there = ctls.derivatives(best.x.view(complex)[None], trials.rows, atoms, slopes, NOISE_SIGMA)
    assert ctls.ctls(trials.rows, atoms, slopes, NOISE_SIGMA) == pytest.approx(
        there.grid_part, abs=1e-4
    )


def best_real_mismatch(z, H):
    """min u·u + ‖z − Hu‖² / σ² over real u, by a general optimiser."""

    def terms(u):
        return np.append(u, (z - H @ u).view(float) / NOISE_SIGMA)

    return scipy.optimize.least_squares(terms, np.zeros(H.shape[1]), xtol=1e-14, ftol=1e-14).x


def test_appendix_b_as_printed_has_the_wrong_sign_and_needs_too_many_parameters(noise):
    z, H = noise(4), noise(4, 6)
    C1, C2 = H @ H.conj().T + 2 * NOISE_SIGMA**2 * np.eye(4), H @ H.T
    over = np.linalg.solve
    v = -over(over(C2, C1) - over(C1, C2).conj(), over(C2, z) - over(C1, z).conj())
    best = best_real_mismatch(z, H)
    assert 2 * (H.conj().T @ v).real == pytest.approx(-best, abs=1e-6)
    assert ctls.real_mismatch(z, H, NOISE_SIGMA) == pytest.approx(best, abs=1e-6)

    z, H = noise(32), noise(32, 3)
    assert np.linalg.matrix_rank(H @ H.T) == 3
    assert ctls.real_mismatch(z, H, NOISE_SIGMA) == pytest.approx(
        best_real_mismatch(z, H), abs=1e-6
    )


def test_the_native_step_against_appendix_b_and_an_optimiser(problem):
    trials, start, atoms, slopes = problem
    y, axes = trials.rows[0], start.shape[2]
    places = np.pad(start[0], ((0, 0), (0, 2 - axes))).tolist()
    damping = (NOISE_SIGMA / GRID_SIGMA) ** 2
    step = _native.ctls_step(
        problem_of(trials.model), y[None, :, None], trials.phase(0), places, damping
    )
    native = np.array(step)[:, :axes].ravel() / GRID_SIGMA

    x = ctls.least_squares(atoms, y[None])[0]
    H = (slopes[0] * x[:, None]).reshape(32, -1)

    def terms(unknown):
        u, amplitudes = unknown[6:], unknown[:6].view(complex)
        return np.append(u, (y - atoms[0] @ amplitudes - H @ u).view(float) / NOISE_SIGMA)

    fit = scipy.optimize.least_squares(terms, np.zeros(6 + H.shape[1]), xtol=1e-14, ftol=1e-14).x
    assert native == pytest.approx(fit[6:], abs=1e-6)
    z = y - atoms[0] @ fit[:6].view(complex)
    assert native == pytest.approx(ctls.real_mismatch(z, H, NOISE_SIGMA), abs=1e-6)


def test_the_residual_falls_monotonically_when_atoms_are_linear(noise):
    """Section II-F's proposition, which is for the complex step."""
    base, slopes = noise(200, 16, 3), noise(200, 16, 3)
    y = ((base + 0.3 * noise(200, 1, 3) * slopes) @ (3 + noise(200, 3, 1)))[..., 0] + 0.1 * noise(
        200, 16
    )
    grid, norms = np.zeros((200, 1, 3), complex), []
    for _ in range(10):
        atoms = base + grid * slopes
        norms.append(
            np.linalg.norm(y - (atoms @ ctls.least_squares(atoms, y)[..., None])[..., 0], axis=1)
        )
        grid = grid + 0.1 * ctls.ctls(y, atoms, 0.1 * slopes[..., None], 1).swapaxes(1, 2)
    assert (np.diff(norms, axis=0) <= 1e-12).all()
    assert np.mean(norms[-1]) < np.mean(norms[0]) / 3


def test_ije_on_a_linear_dictionary_of_ones_own(noise):
    base, slope = noise(16, 1), noise(16, 1)
    family = OwnAtoms(Dictionary(lambda g: base + g * slope, lambda g: slope + 0 * g, g=[0]), None)
    states = ije(5 * (base + 0.4 * slope).T, family, np.zeros((1, 1, 1)), Constants(0.1))
    assert (np.diff([state.norm[0] for state in states]) < 0).all()
    assert states[-1].position.item() == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "grid_size"), [("one", None), ("weak", 64), ("hidden", 64), ("hidden", None)]
)
def test_within_2_db_of_the_bound_with_zero_phases(name, grid_size):
    trials = scenes.SCENES[name](400, random_phases=False)
    found = trials.estimate(count=trials.count, method="paper", grid_size=grid_size)
    assert np.mean(trials.errors(trials.positions(found)) ** 2) < trials.bound()[0] * 10**0.2


def test_the_radar_form():
    trials = scenes.radar(60, snr_db=20)
    found = trials.estimate(count=3, method="paper")
    assert np.median(np.abs(trials.errors(trials.positions(found)))) < np.sqrt(trials.bound().max())
    assert np.median(found.p_std[:, 2]) == pytest.approx(np.sqrt(trials.bound()[0]), rel=0.2)


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        ({"count": 5}, 5),
        ({"stop_residual": 10}, 2),
        ({"stop_residual": 2.5}, 3),
        ({"stop_ratio": 0.8}, 3),
        ({}, 3),
        ({"noise_power": 0.1}, 3),
    ],
)
def test_the_stopping_rules(rule, count):
    y = scenes.weak(1, random_phases=False).rows[0]
    assert estimate(y, Harmonic(32), method="paper", **rule).count == count


def test_the_history_and_the_defaults():
    y = np.exp(2j * np.pi * 9.4 / 32 * np.arange(32))
    found = estimate(y, Harmonic(32, 32), count=1, method="paper", history=True)
    assert [step.loop for step in found.history] == list(range(15))
    assert [found.history[n].values["frequency"][0] for n in (0, -1)] == pytest.approx([9, 9.4])
    published = {"grid_size": 32, "grid_sigma": 0.005, "noise_sigma": 1, "iterations": 14}
    assert (
        estimate(y, Harmonic(32, 32), 1, method="paper", **published).frequency == found.frequency
    )


def test_the_chirp_example():
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples/chirp_dictionary.py"))["found"]
    assert (np.abs(found.start - [0.1234, 0.6]) < 4 * found.start_std).all()
    assert (np.abs(found.rate - [0.00313, -0.00171]) < 4 * found.rate_std).all()
    assert found.rate_std.max() < 2e-5
