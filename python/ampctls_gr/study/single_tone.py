"""Figures 1 to 3: accuracy and convergence for one tone, whose phase does not matter."""

import numpy as np

from .. import _native
from ..estimation.fast import problem_of
from ..estimation.paper.atoms import PhaseAtoms
from ..estimation.paper.pursuit import Constants, ije, project
from ..models import Harmonic
from . import rivals, scenes
from .charts import BOUND, DEFAULT, PAPER, Chart, Panel
from .run import Run, decibels, mse_db, ours, rival
from .scenes import LENGTH

MSE_LABEL = "MSE of frequency, dB (cycles per sample)²"
_MODEL = Harmonic(LENGTH)
_ATOMS = PhaseAtoms(_MODEL.phase, _MODEL.domain, None)


def accuracy(run: Run) -> Chart:
    methods = {
        PAPER: ours(method="paper"),
        DEFAULT: ours(),
        "OMP, coarse (M points)": rival(rivals.omp, grid_size=LENGTH),
        "OMP, fine (10M points)": rival(rivals.omp, grid_size=10 * LENGTH),
        "NOMP": rival(rivals.nomp),
        "matrix pencil": rival(rivals.matrix_pencil),
    }
    panel = Panel("", "Distance to the nearest grid point, bins", MSE_LABEL, y_limits=(-62, -34))
    for n, distance in enumerate(run.each(np.linspace(0, 0.5, 11))):
        trials = scenes.tones([9 + distance], [1], 5, run.trials(1000), run.seed + n)
        for label, method in methods.items():
            panel.add(label, distance, mse_db(trials.errors(method(trials))))
        panel.add(BOUND, distance, decibels(trials.bound(trials=1)))
    findings = [
        f"{label}: at most {panel.over_bound(label)[1].max():.1f} dB over the CRB"
        for label in methods
    ]
    return Chart("Figure 1. One tone between grid points, 5 dB", [panel], findings)


def convergence(run: Run) -> Chart:
    truth, start = 9.5 / LENGTH, 9 / LENGTH
    y = _MODEL.atoms(frequency=truth).T
    states = ije(y, _ATOMS, np.full((1, 1, 1), start), Constants())
    paths = {PAPER: [state.position.item() for state in states], DEFAULT: [start]}
    for _ in range(len(states) - 1):
        place = [(paths[DEFAULT][-1], 0)]
        step = _native.ctls_step(problem_of(_MODEL), y[..., None], _MODEL.phase, place, 0)
        paths[DEFAULT].append(paths[DEFAULT][-1] + step[0][0])
    labels = {PAPER: PAPER, DEFAULT: f"{DEFAULT} (its real step, undamped)"}
    residual, grid = (
        Panel(title, "IJE loop", "Share of the starting value")
        for title in ("Residual norm", "Grid error")
    )
    findings = []
    for name, path in paths.items():
        norms = np.array([project(y, _ATOMS, np.full((1, 1, 1), at)).norm[0] for at in path])
        errors = np.abs(np.array(path) - truth) / abs(start - truth)
        residual.add(labels[name], range(len(path)), norms / norms[0])
        grid.add(labels[name], range(len(path)), errors)
        findings.append(
            f"{name}: grid error under 1% after {np.argmax(errors < 0.01)} loops, "
            f"{errors[5]:.1e} after 5"
        )
    return Chart("Figure 2. A noiseless tone half a bin from the start", [residual, grid], findings)


def capture(run: Run) -> Chart:
    panel = Panel("", "Distance from the starting point, bins", MSE_LABEL, y_limits=(-62, -20))
    searching = f"{DEFAULT} (searches; needs no start)"
    for n, distance in enumerate(run.each(np.arange(1, 21) / 10)):
        trials = scenes.tones([9 + distance], [1], 5, run.trials(1000), run.seed + n)
        start = np.full_like(trials.truth, 9 / LENGTH)
        found = ije(trials.rows, _ATOMS, start, Constants())[-1].position
        panel.add(PAPER, distance, mse_db(trials.errors(found)))
        panel.add(searching, distance, mse_db(trials.errors(ours()(trials))))
        panel.add("start", distance, decibels((distance / LENGTH) ** 2))
        panel.add(BOUND, distance, decibels(trials.bound(trials=1)))
    distances, excess = panel.over_bound(PAPER)
    findings = [
        f"{PAPER}, dB over the CRB: "
        + ", ".join(f"{over:.1f} at {at:.1f}" for at, over in zip(distances[3:10], excess[3:10]))
    ]
    return Chart("Figure 3. How far IJE reaches from its start, 5 dB", [panel], findings)
