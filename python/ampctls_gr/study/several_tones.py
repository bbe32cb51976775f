"""Figures 4 to 8: an overstated count, and a weak tone among strong ones."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ..estimation.paper.atoms import PhaseAtoms
from ..estimation.paper.pursuit import Constants, amp_ctls
from . import rivals, scenes
from .charts import BOUND, DEFAULT, PAPER, TRUTH, Chart, Panel
from .run import PHASES, Run, decibels, mse_db, ours, rival, span
from .scenes import LENGTH, Trials

_MOST = 10
_F3_LABEL = "MSE of f₃, dB (cycles per sample)²"
_Measures = dict[tuple[str, str], np.ndarray]


def _stages(trials: Trials, method: str) -> Iterator[np.ndarray]:
    """Frequencies for a given count of 1, 2 and so on."""
    if method == "NOMP":
        return rivals.nomp_stages(trials.rows)
    if method == DEFAULT:
        return (trials.estimate(count=count).frequency for count in range(1, _MOST + 1))
    atoms = PhaseAtoms(trials.model.phase, trials.model.domain, np.array([2 * LENGTH]))
    return (states[-1].position[..., 0] for states in amp_ctls(trials.rows, atoms, Constants()))


def _measure(trials: Trials, frequencies: np.ndarray) -> tuple[float, float, float, float]:
    """Mean residual norm, MSE of the third strongest, its hits, and the fourth's mean size."""
    amplitudes = rivals.amplitudes(trials.rows, frequencies)
    fitted = (rivals.tone_atoms(LENGTH, frequencies) @ amplitudes[..., None])[..., 0]
    norm = np.linalg.norm(trials.rows - fitted, axis=1).mean()
    if frequencies.shape[1] < 3:
        return norm, np.nan, np.nan, np.nan
    order = np.argsort(-np.abs(amplitudes), axis=1)
    errors = trials.errors(np.take_along_axis(frequencies, order[:, 2:3], axis=1)[..., None])
    spurious = np.abs(np.take_along_axis(amplitudes, order[:, 3:4], axis=1))
    return (
        norm,
        mse_db(errors)[0],
        trials.hits(errors).mean(),
        spurious.mean() if spurious.size else np.nan,
    )


def _by_count(run: Run) -> _Measures:
    if "by count" not in run.shared:
        measures = {}
        for phases, method in run.each(product(PHASES, (PAPER, DEFAULT, "NOMP"))):
            trials = scenes.weak(run.trials(10_000), run.seed, random_phases=PHASES[phases])
            stages = islice(_stages(trials, method), _MOST)
            measures[phases, method] = np.array([_measure(trials, found) for found in stages])
        run.shared["by count"] = measures
    return run.shared["by count"]


def _count_panels(run: Run, column: int, first: int, y_label: str) -> list[Panel]:
    panels = {phases: Panel(phases, "Given count K′", y_label) for phases in PHASES}
    for (phases, method), measures in _by_count(run).items():
        panels[phases].add(method, range(first, _MOST + 1), measures[first - 1 :, column])
    return list(panels.values())


def residual_norm(run: Run) -> Chart:
    panels = _count_panels(run, 0, 1, "Mean residual norm")
    findings = [
        f"{PAPER}, {panel.title}: " + ", ".join(f"{norm:.2f}" for norm in panel.values(PAPER)[1])
        for panel in panels
    ]
    for panel in panels:
        panel.y_limits = 0, 8
    return Chart("Figure 4. The residual; one atom leaves about 80", panels, findings)


def overstated_count(run: Run) -> Chart:
    panels, findings = _count_panels(run, 1, 3, _F3_LABEL), []
    for panel in panels:
        for method in list(panel.series):
            errors, hits = panel.values(method)[1], _by_count(run)[panel.title, method][2:, 2]
            findings.append(
                f"{method}, {panel.title}: loses up to {(errors[1:] - errors[0]).max():.1f} dB "
                f"against K′ = 3; hits {hits[0]:.2%} at 3, and at least {hits[1:].min():.2%} above"
            )
        bound = scenes.weak(200, run.seed, random_phases=PHASES[panel.title]).bound()
        panel.add(BOUND, range(3, _MOST + 1), decibels(bound).repeat(_MOST - 2))
    return Chart(
        "Figure 5. The third strongest estimate, with the count overstated", panels, findings
    )


def spurious_ratio(run: Run) -> Chart:
    panels = _count_panels(run, 3, 4, "Mean of |α₄ / α₃|")
    findings = [
        f"{method}, {panel.title}: {panel.values(method)[1].min():.2f} to "
        f"{panel.values(method)[1].max():.2f}"
        for panel in panels
        for method in panel.series
    ]
    for panel in panels:
        panel.y_scale = "log" if panel.values(PAPER)[1].max() > 10 else "linear"
    return Chart("Figure 6. The strongest spurious tone", panels, findings)


def weak_tone_by_snr(run: Run) -> Chart:
    panels = {phases: Panel(phases, "SNR of the weak tone, dB", _F3_LABEL) for phases in PHASES}
    for phases, snr_db in run.each(product(PHASES, range(-8, 21, 2))):
        trials = scenes.weak(run.trials(1000), run.seed, snr_db, PHASES[phases])
        for method in (PAPER, DEFAULT, "NOMP"):
            stages = list(islice(_stages(trials, method), 3 if method == "NOMP" else 6))
            for count in range(3, len(stages) + 1, 3):
                error = _measure(trials, stages[count - 1])[1]
                panels[phases].add(f"{method} (K′ = {count})", snr_db, error)
        panels[phases].add(BOUND, snr_db, decibels(trials.bound()))
    findings = []
    for panel in panels.values():
        for label in [name for name in panel.series if name != BOUND]:
            snrs, excess = panel.over_bound(label)
            findings.append(
                f"{label}, {panel.title}: {span(excess[snrs > 2])} over the CRB above 2 dB"
            )
    return Chart("Figure 7. The third strongest estimate", list(panels.values()), findings)


def hidden_tone(run: Run) -> Chart:
    methods = {
        PAPER: ours(method="paper", grid_size=2 * LENGTH),
        DEFAULT: ours(),
        "NOMP": rival(rivals.nomp),
        "OMP, coarse (2M points)": rival(rivals.omp, grid_size=2 * LENGTH),
        "OMP, fine (100M points)": rival(rivals.omp, grid_size=100 * LENGTH),
        "CoSaMP (2M points)": rival(rivals.cosamp, grid_size=2 * LENGTH),
        "ESPRIT": rival(rivals.esprit),
        "root-MUSIC": rival(rivals.root_music),
        "matrix pencil": rival(rivals.matrix_pencil),
    }
    panels, findings = [], []
    for phases, label in run.each(product(PHASES, methods)):
        trials = scenes.hidden(run.trials(1000), run.seed, random_phases=PHASES[phases])
        found = methods[label](trials)
        errors = trials.errors(found)
        excess = (mse_db(errors) - decibels(trials.bound()))[0]
        findings.append(
            f"{label}, {phases}: hits {trials.hits(errors).mean():.1%}, "
            f"{excess:.1f} dB over the CRB"
        )
        if not PHASES[phases]:
            bins = found[:15, :, 0] % 1 * LENGTH
            sizes = decibels(np.abs(rivals.amplitudes(trials.rows[:15], bins / LENGTH)) ** 2)
            panel = Panel(label, "Frequency, bins", "Amplitude, dB", True, (-15, 35))
            panel.add(TRUTH, trials.truth[0] * LENGTH, decibels(np.abs(trials.sources[0]) ** 2))
            panel.add(label, bins, sizes)
            panel.x_limits = 1, 8
            panels.append(panel)
    return Chart("Figure 8. A hidden tone, 15 trials with zero phases", panels, findings, columns=3)
