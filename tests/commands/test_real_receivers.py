"""Replay with no options, on what receivers and instruments deliver."""

import csv

import numpy as np
import pytest
import scipy.io.wavfile

from ampctls_gr.recordings.result_logs import VERSION
from command import ampctls, replay


def write_wav(path, rate, samples):
    scipy.io.wavfile.write(path, rate, samples.astype("f4"))
    return path


def test_a_time_signal(recordings):
    found = replay(next((recordings / "dcf77_kiwisdr").glob("*.wav")))
    assert np.mean([1 <= one["count"] <= 3 for one in found]) >= 0.85
    errors = [
        (one["frequency"][0] - 77_500) / one["frequency_std"][0] for one in found if one["count"]
    ]
    assert np.sum(np.abs(errors) < 3) >= 0.9 * len(found)


@pytest.mark.parametrize("name", ["mains_hum", "dcf77_kiwisdr"])
def test_a_real_carrier_is_seldom_a_misfit(recordings, name):
    found = replay(next((recordings / name).glob("*.wav")))
    assert np.mean([one["misfit"] for one in found]) <= 0.1


def test_the_snrs_of_the_mains_lines_differ_as_their_amplitudes_do(recordings):
    found = replay(recordings / "mains_hum/001_ref.wav")
    assert all(one["frequency"][:2] == pytest.approx([50, 150], abs=0.5) for one in found)
    snr_db, sizes = (np.array([one[key][:2] for one in found]) for key in ("snr_db", "magnitude"))
    excess = np.diff(snr_db - 20 * np.log10(sizes))
    assert np.mean(np.abs(excess) <= 6) >= 0.9


def test_a_satellites_audio_shows_only_the_preamble(recordings):
    found = replay(recordings / "satellite_audio/aausat_4.wav")
    assert not any(one["max_count_reached"] for one in found)
    assert np.mean([one["count"] == 0 for one in found]) >= 0.85


def test_a_harmonic_of_the_mains_beside_its_fundamental(recordings):
    found = replay(recordings / "mains_hum/001_ref.wav", "--band", 140, 160)
    assert np.mean([one["count"] and abs(one["frequency"][0] - 150) < 0.3 for one in found]) >= 0.97


@pytest.fixture
def struck_bar(tmp_path, random):
    seconds = np.arange(4000) / 8000
    ring = 0.5 * np.exp(-seconds / 0.1) * np.cos(2 * np.pi * 2100 * seconds)
    return write_wav(tmp_path / "bar.wav", 8000, ring + random.normal(0, 0.002, 4000))


def test_a_ring_down_is_one_mode_in_every_output(struck_bar):
    (found,) = replay(struck_bar, "--length", "all")
    assert (
        found["count"],
        found["misfit"],
        found["drift"],
    ) == (1, False, [0])
    assert found["version"] == VERSION
    assert found["decay"] == pytest.approx([10], rel=0.005)
    assert found["magnitude"] == pytest.approx([0.5], rel=0.005)
    table = ampctls("replay", struck_bar, "--length", "all")
    assert f"decay {found['decay'][0]:.4f} ± " in table.stdout
    assert len(table.stderr.splitlines()) == 1 and "1 snapshot; 1 component" in table.stderr
    rows = csv.DictReader(ampctls("replay", struck_bar, "--length", "all", "--csv").stdout.split())
    assert [float(row["decay"]) for row in rows] == found["decay"]
    added = ["misfit", "drift", "drift_std", "decay", "decay_std", "time"]
    added += ["frequency_time", "linewidth"]
    assert rows.fieldnames[rows.fieldnames.index("phase") :] == ["phase", "version", *added]


def test_the_table_and_the_summary_name_each_flag_with_a_remedy(struck_bar):
    run = ampctls("replay", struck_bar, "--noise", "white", "--steady", "--max-count", 2)
    assert run.returncode == 0
    for flag in ("misfit", "max_count reached", "not converged"):
        assert run.stdout.count(f"{flag} (try ") == 1
        (line,) = [line for line in run.stderr.splitlines() if f" {flag} in " in line]
        assert "of 3 snapshots" in line and "; try " in line


def test_hiss_behind_a_speech_filter_holds_no_tone(tmp_path, random):
    hertz = np.fft.rfftfreq(32 * 1024, 1 / 48_000)
    spectrum = np.fft.rfft(random.standard_normal(32 * 1024)) * ((hertz > 300) & (hertz < 2700))
    hiss = np.fft.irfft(spectrum) / 5
    whistle = 0.1 * np.cos(2 * np.pi * np.arange(len(hiss)) / 48)
    assert sum(one["count"] for one in replay(write_wav(tmp_path / "a.wav", 48_000, hiss))) == 0
    found = replay(write_wav(tmp_path / "b.wav", 48_000, hiss + whistle))
    assert [one["frequency"] for one in found] == [pytest.approx([1000], abs=8)] * 32
