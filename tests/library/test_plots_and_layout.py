import ast
import importlib
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import ampctls_gr
from ampctls_gr import Harmonic, HopPlan, LinearArray, PlanarArray, estimate
from ampctls_gr.estimation.spectra import spectrum
from ampctls_gr.plotting import plot
from ampctls_gr.system.old_paths import MOVED

matplotlib.use("Agg")


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (Harmonic(32, 1e3, 1e6), {"frequency": 1e6 - 125}),
        (Harmonic.at_times(np.arange(20) ** 1.3, (0, 0.4)), {"frequency": 0.3}),
        (LinearArray(8), {"angle": -30}),
        (PlanarArray.circular(7, 0.5), {"azimuth": 200, "elevation": 40}),
        (HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 1e-4).model(), {"range": 70, "velocity": -50}),
    ],
)
def test_the_backdrop_peaks_under_the_marker(model, place, noise):
    samples = 2 * model.atoms(**place) * np.ones(40) + 1e-3 * noise(model.length, 40)
    backdrop = spectrum(samples, model)
    truth = [place[name] for name in backdrop.axes]
    steps = [axis[1] - axis[0] for axis in backdrop.axes.values()]
    assert (np.abs(backdrop.peaks()[0] - truth) <= steps).all()
    assert backdrop.magnitude.max() == pytest.approx(2, rel=0.02)
    axes = plot(estimate(samples, model), samples, model)
    (marker,) = (line for line in axes.lines if line.get_marker() == "o")
    drawn = np.degrees(marker.get_xdata()[0]) if axes.name == "polar" else marker.get_xdata()[0]
    assert drawn == pytest.approx(truth[0], abs=0.01)
    assert axes.viewLim.contains(*marker.get_xydata()[-1]) or axes.name == "polar"


def test_imports_run_one_way():
    levels = {
        "models": 0,
        "streaming": 0,
        "estimation": 1,
        "radar": 1,
        "recordings": 1,
        "blocks": 2,
        "study": 2,
        "playback": 3,
        "cli": 4,
    }
    package = Path(ampctls_gr.__file__).parent
    for part, level in levels.items():
        for path in (package / part).rglob("*.py"):
            depth = len(path.relative_to(package).parts)
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == depth and node.module:
                    assert levels.get(node.module.split(".")[0], 0) <= level, path


def test_the_library_loads_no_gnu_radio():
    program = (
        "import sys, ampctls_gr.recordings, ampctls_gr.study.figures, ampctls_gr.testing,"
        "ampctls_gr.radar.receiver, ampctls_gr.cli.main; "
        "print({'gnuradio', 'pmt'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.mark.parametrize("old", MOVED)
def test_a_module_that_has_moved_keeps_its_old_path(old):
    if ".blocks." in old:
        pytest.importorskip("gnuradio")
    module, (package, _, name) = importlib.import_module(MOVED[old]), old.rpartition(".")
    assert getattr(importlib.import_module(package), name) is module
    assert importlib.import_module(old) is module


def test_importing_the_package_installs_no_hook():
    program = (
        "import sys, ampctls_gr.checks; "
        "print([hook for hook in sys.meta_path if type(hook).__module__.startswith('ampctls')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_renamed_functions_work_under_their_old_names():
    from ampctls_gr.estimation.doubts import Doubt, DoubtTally, doubts_of
    from ampctls_gr.estimation.options import Options
    from ampctls_gr.estimation.solver import gate_count, solve

    model, tally = Harmonic(16), DoubtTally()
    found = solve(model, Options(max_count=1), model.atoms(frequency=0.2).T, model.phase)
    assert (found.frequency[0, 0], gate_count(model)) == (pytest.approx(0.2), 1)
    (reason,) = doubts_of(found[0].fields)
    tally.add(found.fields)
    assert isinstance(reason, Doubt) and tally.lines()[0].startswith(f"{reason.name} in 1 of 1")
