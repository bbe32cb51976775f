"""Files as each format version wrote them must open in every release."""

import csv
from pathlib import Path

import pytest

from ampctls_gr import LinearArray
from ampctls_gr.estimation.array_calibration import ArrayCalibration
from ampctls_gr.recordings import open_recording, read_results
from ampctls_gr.testing import assert_replay_matches

FIRST = Path(__file__).parents[1] / "stored/1"


@pytest.mark.parametrize(
    "flags",
    [
        [],
        [
            "--calibration",
            FIRST / "radar_calibration.json",
            "--background",
            FIRST / "radar_background.json",
        ],
    ],
)
def test_a_radar_recording_with_its_log_calibration_and_background(flags, monkeypatch):
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)
    assert_replay_matches(FIRST / "radar", FIRST / "radar.jsonl", *flags)
    logged = read_results(FIRST / "radar.jsonl")
    assert [record["index"] for record in logged] == [0, 2, 3]
    assert logged[0]["range"] == pytest.approx([60], abs=1)


def test_the_csv_and_the_annotations_hold_the_same_results():
    ranges = [record["range"][0] for record in read_results(FIRST / "radar.jsonl")]
    rows = csv.DictReader((FIRST / "radar.csv").read_text().splitlines())
    assert [float(row["range"]) for row in rows] == ranges
    notes = open_recording(FIRST / "annotations.sigmf-meta").metadata["annotations"]
    assert [note["ampctls:range"] for note in notes] == ranges


def test_an_array_calibration():
    assert ArrayCalibration.load(
        FIRST / "array_calibration.json", LinearArray(2)
    ).gains == pytest.approx([1, 2j])
