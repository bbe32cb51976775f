"""Figures 9 and 10: the radar, and directions of arrival."""

from itertools import product

import numpy as np

from ..estimation.bounds import crb
from . import rivals, scenes
from .charts import BOUND, DEFAULT, PAPER, Chart, Panel
from .run import PHASES, Run, decibels, mse_db, ours, rival, span
from .scenes import LENGTH, Trials
from .wss_tls import wss_tls


def radar(run: Run) -> Chart:
    methods = {
        PAPER: ours(method="paper"),
        DEFAULT: ours(),
        "OMP, coarse (M × M points)": ours(method="paper", iterations=0),
        "OMP, fine (10M × 10M points)": ours(method="paper", iterations=0, grid_size=10 * LENGTH),
    }
    panels = {
        (phases, axis): Panel(
            f"{name}, {phases}", "SNR of the weak target, dB", f"MSE of {name}, dB"
        )
        for axis, name in enumerate(("p₃", "q₃"))
        for phases in PHASES
    }
    hits: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for phases, snr_db in run.each(product(PHASES, (-6, -4, -2, 0, 2, 4, 8, 12, 16, 20))):
        trials = scenes.radar(run.trials(1000), run.seed, snr_db, PHASES[phases])
        bound = decibels(trials.bound())
        for label, method in methods.items():
            errors = trials.errors(method(trials))
            for axis in (0, 1):
                panels[phases, axis].add(label, snr_db, mse_db(errors)[axis])
            hit = trials.hits(errors)
            if snr_db >= 2 and label in (PAPER, DEFAULT):
                among_hits = (mse_db(errors[hit]) - bound).max()
                hits.setdefault((label, phases), []).append((100 * hit.mean(), among_hits))
        for axis in (0, 1):
            panels[phases, axis].add(BOUND, snr_db, bound[axis])
    findings = []
    for (label, phases), measured in hits.items():
        curves = [panels[phases, axis].over_bound(label) for axis in (0, 1)]
        excess = np.max([over[snrs >= 2] for snrs, over in curves], axis=0)
        rates, among_hits = np.array(measured).T
        findings.append(
            f"{label}, {phases}, from 2 dB up: {span(excess)} over the CRB; "
            f"hits {span(rates, '%')}; "
            f"among those {span(among_hits)}"
        )
    return Chart(
        "Figure 9. The weak radar target, a new code each trial", list(panels.values()), findings
    )


def _by_wss_tls(trials: Trials) -> np.ndarray:
    """With the Lasso weight that does best on some of these trials."""

    def positions(rows: np.ndarray, sparsity: float) -> np.ndarray:
        angles = wss_tls(rows, trials.count, trials.noise_power, sparsity=sparsity)
        return np.sin(np.radians(angles))[..., None] / 2

    some = slice(min(100, len(trials.rows) // 4))
    best = min(
        (1, 2.5, 4, 6),
        key=lambda s: np.std(np.sort(positions(trials.rows[some], s), axis=1) - trials.truth[some]),
    )
    return positions(trials.rows, best)


def directions(run: Run) -> Chart:
    methods = {
        PAPER: ours(method="paper", grid_size=90),
        DEFAULT: ours(),
        "WSS-TLS": _by_wss_tls,
        "matrix pencil": rival(rivals.matrix_pencil),
    }
    angles = np.array([-29, 13])
    panels = {
        (phases, k): Panel(f"{angle}°, {phases}", "SNR, dB", "MSE, dB (degrees)²")
        for k, angle in enumerate(angles)
        for phases in PHASES
    }
    for phases, snr_db in run.each(product(PHASES, range(0, 31, 5))):
        trials = scenes.pair(run.trials(1000), run.seed, snr_db, PHASES[phases])
        for label, method in methods.items():
            found = np.degrees(np.arcsin(np.clip(2 * method(trials)[..., 0], -1, 1)))
            for k, error in enumerate(mse_db(np.sort(found) - angles)):
                panels[phases, k].add(label, snr_db, error)
        bounds = [
            crb(
                trials.model, amplitude=sources, noise_power=trials.noise_power, angle=angles
            ).angle_std
            for sources in trials.sources[:200]
        ]
        for k, bound in enumerate(mse_db(np.array(bounds))):
            panels[phases, k].add(BOUND, snr_db, bound)
    findings = []
    for phases, label in product(PHASES, methods):
        snrs = panels[phases, 0].values(BOUND)[0]
        excess = np.mean([panels[phases, k].over_bound(label)[1] for k in (0, 1)], axis=0)
        measured = ", ".join(f"{over:.1f} at {snr:.0f}" for snr, over in zip(snrs, excess))
        findings.append(f"{label}, {phases}, dB over the CRB: {measured}")
    return Chart("Figure 10. Two sources at eight antennas", list(panels.values()), findings)
