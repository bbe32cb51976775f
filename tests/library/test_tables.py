"""What follows from the table of options and the table of fields."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest

from ampctls_gr import (
    Emitters,
    Harmonic,
    HopPlan,
    LinearArray,
    PlanarArray,
    Sweep,
    Tracker,
    estimate,
)
from ampctls_gr.estimation.options import TABLE
from ampctls_gr.models import fields
from ampctls_gr.recordings.result_logs import VERSION
from ampctls_gr.system.generate import stale_files

ROOT = Path(__file__).parents[2]


def test_the_generated_files_are_current():
    assert not list(stale_files(ROOT)), "run python -m ampctls_gr.system.generate"


def test_an_edit_to_a_generated_part_is_undone(tmp_path):
    shutil.copytree(ROOT / "grc", tmp_path / "grc")
    path = tmp_path / "grc/ampctls_rsf_estimator.block.yml"
    text = path.read_text("utf-8")
    path.write_text(text.replace("max_count", "most"), "utf-8")
    assert stale_files(tmp_path) == {path: text}


def test_the_docstring_names_every_option():
    assert all(f"- {name}: " in inspect.getdoc(estimate) for name in TABLE)


def test_the_logs_version_is_that_of_the_newest_field():
    assert max(field.since for field in fields.TABLE) == VERSION


def test_the_table_lists_exactly_the_fields_of_results(noise):
    ring = PlanarArray.circular(5, 0.3, heading=0)
    line = LinearArray(4)
    radar = HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 1e-4).model()
    given = set()
    for model in Harmonic(32), ring, Emitters(line, 1), radar, Sweep(np.arange(20) * 1e6):
        found = Tracker(model).update(noise(model.length, 256), 0)
        given |= found.fields.keys()
        for name in found.fields.keys() & fields.names_of("snapshot", "flag"):
            assert np.ndim(found.fields[name]) == 0
    given |= estimate(noise(32), Harmonic(32), harmonics=True).fields.keys()
    listed = {name for f in fields.TABLE if f.role != "label" for name in f.names + f.track_names}
    assert given == listed


@pytest.mark.parametrize("options", [{"missing": []}, {"method": "paper"}])
def test_every_way_gives_a_steady_tone_the_same_details(options):
    model = Harmonic(64, 1e3)
    y = model.atoms(frequency=125)[:, 0]
    usual, other = estimate(y, model, count=1), estimate(y, model, count=1, **options)
    assert usual.fields.keys() == other.fields.keys()
    for name in fields.names_of("detail"):
        assert other.fields[name] == pytest.approx(usual.fields[name])
