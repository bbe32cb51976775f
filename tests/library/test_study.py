"""Each rival on a case that it is known to solve; and the figures."""

import csv

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray
from ampctls_gr.cli.main import main
from ampctls_gr.study import rivals, scenes
from ampctls_gr.study.wss_tls import wss_tls


def rows_of(frequencies):
    return (Harmonic(32).atoms(frequency=frequencies) @ [3, 2j, -1])[None]


@pytest.mark.parametrize("pursuit", [rivals.omp, rivals.cosamp])
def test_pursuits_recover_tones_on_their_grid(pursuit):
    truth = np.array([5, 21, 44]) / 64
    assert np.sort(pursuit(rows_of(truth), 3, 64)[0]) == pytest.approx(truth)


@pytest.mark.parametrize("method", [rivals.esprit, rivals.root_music, rivals.matrix_pencil])
def test_subspace_methods_are_exact_without_noise(method):
    truth = [-0.31, 0.1, 0.11]
    assert np.sort(method(rows_of(truth), 3)[0]) == pytest.approx(truth, abs=1e-5)


def test_nomp_reaches_the_bound_on_separate_tones():
    trials = scenes.tones([3.3, 9.1, 20.7], [1, 1, 1], 10, 500, seed=0)
    errors = trials.errors(rivals.nomp(trials.rows, 3)[..., None])
    assert np.mean(errors**2) == pytest.approx(trials.bound()[0], rel=0.2)


def test_wss_tls_beats_its_grid():
    rows = LinearArray(8).atoms(angle=[-28.6, 12.5]).T
    assert wss_tls(rows, 1, noise_power=0.01)[:, 0] == pytest.approx([-28.6, 12.5], abs=0.2)


def test_reproduce_writes_seeded_plots_and_tables(tmp_path, capsys):
    for folder in ("a", "b"):
        assert (
            main(["reproduce", "1", "2", "8", "--quick", "--output", str(tmp_path / folder)]) == 0
        )
    assert (tmp_path / "a/figure08.csv").read_text() == (tmp_path / "b/figure08.csv").read_text()
    assert (tmp_path / "a/figure02.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "a/figure01.csv").read_text("utf-8").splitlines()))
    means = {
        name: np.mean([float(r["y"]) for r in rows if r["series"] == name])
        for name in ("paper's method", "CRB")
    }
    assert means["paper's method"] == pytest.approx(means["CRB"], abs=1)
    assert main(["reproduce", "11"]) == 1
    assert "FIGURE must be a whole number from 1 to 10" in capsys.readouterr().err
