"""Files as each format version wrote them must open in every release."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray, estimate_batch
from ampctls_gr.estimation.array_calibration import ArrayCalibration
from ampctls_gr.recordings import open_recording, read_results
from ampctls_gr.recordings.result_logs import VERSION
from ampctls_gr.study.imperfect import Signals
from ampctls_gr.testing import assert_replay_matches
from command import ampctls, replay, strict_json

FIRST, SECOND, THIRD = (Path(__file__).parents[1] / "stored" / version for version in "123")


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


def test_an_array_calibration_of_version_2():
    calibration = ArrayCalibration.load(THIRD / "array_calibration.json", LinearArray(2))
    ideal, times = np.array([[1], [1j]]), np.arange(500) - np.array([[0], [3.25]])
    recorded = [[1], [2j]] * ([[1, 0.1j], [-0.2, 1]] @ ideal) * np.exp(0.7j * times)
    corrected = calibration.apply(recorded)
    assert np.abs(corrected / ideal - np.exp(0.7j * np.arange(64, 433))).max() < 2e-3
    assert calibration.channel_error == 1.5


def test_a_recording_of_unsteady_tones_with_its_logs(monkeypatch):
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)
    assert_replay_matches(SECOND / "tones", SECOND / "tones.jsonl")
    logged = read_results(SECOND / "tones.jsonl")
    assert [record["misfit"] for record in logged] == [False, True, False]
    drifts = [drift for record in logged for drift in record["drift"]]
    assert drifts == pytest.approx([2 * (1000 / 128) ** 2, 0] * 3, abs=2)
    rows = csv.DictReader((SECOND / "tones.csv").read_text().splitlines())
    assert [float(row["drift"]) for row in rows] == drifts
    notes = json.loads((SECOND / "annotations.sigmf-meta").read_text())["annotations"]
    assert [note["ampctls:drift"] for note in notes] == drifts


def test_the_logs_of_version_3(monkeypatch):
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)
    log = THIRD / "tones.jsonl"
    assert {record["version"] for record in strict_json(log.read_text())} == {3}
    assert_replay_matches(SECOND / "tones", log)
    assert_replay_matches(SECOND / "tones", log, frequency_time=1e-9, linewidth=1e-9)
    rows = list(csv.DictReader((THIRD / "tones.csv").read_text().splitlines()))
    metadata = json.loads((THIRD / "annotations.sigmf-meta").read_text())
    assert {row["version"] for row in rows} == {"3"}
    assert metadata["global"]["ampctls:results_version"] == 3
    for name in "frequency", "drift", "frequency_time", "linewidth":
        values = [value for record in read_results(log) for value in record[name]]
        assert [float(row[name]) for row in rows] == values
        assert [note[f"ampctls:{name}"] for note in metadata["annotations"]] == values
    assert [float(row["frequency_time"]) for row in rows] == pytest.approx([63.5 / 1000] * 6)


def test_csv_columns_keep_the_places_of_versions_2_and_3():
    second, third, today = (
        text.splitlines()[0].split(",")
        for text in (
            (SECOND / "tones.csv").read_text(),
            (THIRD / "tones.csv").read_text(),
            ampctls("replay", SECOND / "tones", "--csv").stdout,
        )
    )
    assert (set(third[: len(second)]), third[-2:]) == (set(second), ["frequency_time", "linewidth"])
    assert today[: len(third)] == third


def test_new_csv_columns_follow_those_of_version_1():
    old = (FIRST / "radar.csv").read_text().splitlines()[0].split(",")
    new = ampctls("replay", FIRST / "radar", "--csv").stdout.splitlines()[0].split(",")
    assert set(new[: len(old)]) == set(old)
    assert new[len(old) :] == ["misfit", "time", "dropped_pulses"]


@pytest.fixture
def steady_white():
    """What the model of version 1 makes of the stored tones: each one split into several."""
    rows = open_recording(SECOND / "tones").read().reshape(-1, 128)
    found = estimate_batch(rows, Harmonic(128, 1e3, 1e6), max_count=4, noise="white", steady=True)
    assert found.count.min() > 2
    return found


def test_settings_of_version_1_keep_their_model(steady_white, tmp_path):
    shutil.copy(SECOND / "tones.sigmf-data", tmp_path)
    metadata = json.loads((SECOND / "tones.sigmf-meta").read_text())
    metadata["global"]["ampctls:version"] = 1
    (tmp_path / "tones.sigmf-meta").write_text(json.dumps(metadata))
    found = replay(tmp_path / "tones")
    assert [one["frequency"] for one in found] == [one.frequency.tolist() for one in steady_white]
    assert "--noise auto --no-steady" in ampctls("replay", tmp_path / "tones").stderr
    found = replay(tmp_path / "tones", "--noise", "auto", "--no-steady")
    assert [one["count"] for one in found] == [2, 2, 2]


def test_a_log_of_version_1_is_compared_under_its_model(steady_white, tmp_path, monkeypatch):
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)

    def log(version):
        lines = [
            {"index": n, "offset": 128 * n, "count": one.count, "valid": True, "version": version}
            | {name: one.fields[name].tolist() for name in ("frequency", "frequency_std")}
            for n, one in enumerate(steady_white)
        ]
        (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, lines)))
        return tmp_path / "log.jsonl"

    assert_replay_matches(SECOND / "tones", log(1))
    with pytest.raises(AssertionError, match="count is 2"):
        assert_replay_matches(SECOND / "tones", log(2))


@pytest.mark.parametrize("length", [48, 256, 2000])
def test_a_version_2_log_of_steady_tones_in_white_noise_matches(length, tmp_path, monkeypatch):
    """Such a log holds the maximum-likelihood fit, with no drift or decay."""
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)
    signals = Signals(length, 20)
    rows = 4 * signals.tone(-0.21) + 2 * signals.tone(signals.frequencies(0.05, 0.4))
    capture, log = tmp_path / "steady.cf32", tmp_path / "steady.jsonl"
    (rows + signals.noise()).astype(np.complex64).tofile(capture)
    flags = "--length", length, "--rate", 1000
    records = replay(capture, *flags, "--noise", "white", "--steady")
    for record in records:
        del record["frequency_time"], record["linewidth"]
    log.write_text("\n".join(json.dumps(record | {"version": 2}) for record in records))
    assert_replay_matches(capture, log, *flags)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
@pytest.mark.parametrize("fault", ["moved", "shorter"])
def test_an_older_log_that_differs_says_how_to_refresh_it(version, fault, tmp_path, monkeypatch):
    monkeypatch.delenv("AMPCTLS_UPDATE", raising=False)
    records = [record | {"version": version} for record in read_results(SECOND / "tones.jsonl")]
    records[0]["frequency"][0] += 5
    log = tmp_path / "log.jsonl"
    log.write_text("\n".join(map(json.dumps, records if fault == "moved" else records[:2])))
    with pytest.raises(AssertionError) as failure:
        assert_replay_matches(SECOND / "tones", log)
    for words in (f"has version {version}", "corrected", "AMPCTLS_UPDATE=1"):
        assert (words in str(failure.value)) == (version < VERSION)
    monkeypatch.setenv("AMPCTLS_UPDATE", "1")
    assert_replay_matches(SECOND / "tones", log)
    monkeypatch.delenv("AMPCTLS_UPDATE")
    assert_replay_matches(SECOND / "tones", log)


def test_a_log_with_tracks_and_their_list():
    last = read_results(SECOND / "tracked.jsonl")[-1]
    listed = strict_json((SECOND / "track_list.jsonl").read_text())
    assert listed and {row["track"] for row in listed} == set(last["track"]) - {-1}
    today = replay(SECOND / "tones", "--list-tracks")
    rows = csv.DictReader((SECOND / "track_list.csv").read_text().splitlines())
    for stored, row, new in zip(listed, rows, today, strict=True):
        assert stored.keys() == row.keys() <= new.keys()
        assert new["frequency"] == pytest.approx(stored["frequency"], abs=0.01)
