"""Replay as a function, flags without effect, and what the outputs may and may not do."""

import csv
import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import ampctls_gr
from ampctls_gr import Harmonic, LinearArray, PlanarArray, blocks
from ampctls_gr.recordings import open_recording
from captures import HERTZ, RATE, TONE, chunk, quantised, riff, write_sigmf
from command import AMPCTLS, ampctls, replay, strict_json
from flow import estimates, source, stock, tag, time_tag


@pytest.fixture
def tone(tmp_path, noise):
    return write_sigmf(tmp_path / "tone", samples=TONE + 0.01 * noise(4096))


def test_the_function_yields_what_the_command_prints(tone):
    printed = replay(tone, "--length", 500, "--start", "10m")
    found = list(ampctls_gr.replay(tone, length=500, start=0.01))
    assert [(f.index, f.time, f.frequency.tolist()) for f in found] == [
        (p["index"], p["time"], p["frequency"]) for p in printed
    ]
    assert [f.time for f in found] == pytest.approx((480 + 500 * np.arange(7)) / RATE)
    assert "1234." in repr(found[0])


def test_the_function_raises_and_warns(tmp_path):
    with pytest.raises(ValueError, match="No such file"):
        ampctls_gr.replay(tmp_path / "absent.wav")
    with pytest.raises(TypeError, match="unknown option 'lenght'"):
        ampctls_gr.replay(tmp_path / "absent.wav", lenght=3)
    TONE.astype("c8").tofile(tmp_path / "tone.dat")
    with pytest.warns(ampctls_gr.ReplayNote, match="assuming complex float32"):
        assert next(ampctls_gr.replay(tmp_path / "tone.dat", rate=RATE)).count == 1


def test_a_program_ends_with_a_replay_half_read(tmp_path):
    with (tmp_path / "long.cs8").open("wb") as file:
        file.truncate(1 << 33)
    program = f"import ampctls_gr; found = ampctls_gr.replay('{file.name}', rate=1); next(found)"
    assert subprocess.run([AMPCTLS[0], "-c", program], timeout=60).returncode == 0


def test_time_counts_gaps_and_changes_of_rate():
    tags = [tag(0, "rx_rate", 100.0), time_tag(0, 7), time_tag(200, 12), tag(400, "rx_rate", 50.0)]
    tail = blocks.snapshot_collector(100), blocks.estimator(Harmonic(100))
    assert [m["time"] for m in estimates(source(TONE[:600], tags), *tail)] == [0, 1, 5, 6, 7, 9]
    for cutter in blocks.snapshot_collector(100), stock.stream_to_vector(8, 100):
        found = estimates(source(TONE[:300]), cutter, blocks.estimator(Harmonic(100, 200)))
        assert [m["time"] for m in found] == [0, 0.5, 1]
    unknown = blocks.snapshot_collector(4), blocks.estimator(LinearArray(4))
    assert "time" not in estimates(source(TONE[:8]), *unknown)[0]


def test_tables_and_logs_have_the_time(tone):
    times = [1024 * n / RATE for n in range(4)]
    table = ampctls("replay", tone).stdout.splitlines()
    assert table[0].endswith("time, s")
    assert [float(line.split()[-1]) for line in table[1:]] == pytest.approx(times)
    rows = csv.DictReader(ampctls("replay", tone, "--csv").stdout.splitlines())
    assert [float(row["time"]) for row in rows] == pytest.approx(times)


def test_no_snapshot_spans_a_squelch(tmp_path):
    samples = TONE * np.exp(2j * (np.arange(4096) // 1500))
    same = {"datetime": "2024-01-02T03:04:05.678Z"}
    captures = [{"sample_start": start} | same for start in (0, 1500, 3000)]
    found = replay(write_sigmf(tmp_path / "a", samples=samples, captures=captures))
    assert [(s["offset"], s["count"]) for s in found] == [(0, 1), (1500, 1), (3000, 1)]


def test_uneven_times_and_a_sweep(tmp_path, random):
    times = np.sort(random.uniform(0, 2, 600))
    table = np.column_stack([times, np.cos(2 * np.pi * 41.5 * times) + random.normal(0, 0.01, 600)])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="time (s),level")
    found = replay(tmp_path / "log.csv", "--length", 200, "--start", 0.1)
    assert [s["frequency"] for s in found] == [pytest.approx([41.5], abs=0.01)] * 2
    assert found[0]["time"] == pytest.approx(0.1, abs=0.02)

    hertz = 1e8 + 4e6 * np.arange(101)
    echo, through = (np.exp(-2j * np.pi * hertz * delay) for delay in (20e-9, 10e-9))
    columns = [part for s in (echo, through, 0 * echo, 0 * echo) for part in (s.real, s.imag)]
    np.savetxt(tmp_path / "cable.s2p", np.column_stack([hertz, *columns]), header="HZ S RI R 50")
    for flags, delay in ([], 20e-9), (["--variable", "S21"], 10e-9):
        (sweep,) = replay(tmp_path / "cable.s2p", "--velocity-factor", 0.5, *flags)
        assert (sweep["delay"], sweep["range"]) == (
            pytest.approx([delay]),
            pytest.approx([1.49896229]),
        )


def test_the_metadata_for_a_wav_reads_back_its_samples_alone(tmp_path):
    data = chunk(b"data", quantised(TONE, "<i2").tobytes())
    path = riff(tmp_path / "a.wav", 2, 16, data, chunk(b"LIST", b"x" * 400))
    assert ampctls("replay", path, "--output", tmp_path / "a.sigmf-meta").returncode == 0
    assert np.array_equal(
        open_recording(tmp_path / "a.sigmf-meta").read(), open_recording(path).read()
    )


def test_each_flag_without_effect_is_named_and_the_run_goes_on(tone):
    flags = {"--elevation": 3, "--pri": 1, "--velocity-factor": 0.7, "--max-count": 3}
    flags |= {"--variable": "y", "--jobs": 2, "--channel-error": 2}
    words = [word for pair in flags.items() for word in pair]
    run = ampctls("replay", tone, "--json", "--count", 1, "--stereo", "--overwrite", *words)
    assert strict_json(run.stdout) == replay(tone, "--count", 1)
    for flag in *flags, "--stereo", "--overwrite":
        assert run.stderr.count(f"{flag} is ignored") == 1
    assert len(run.stderr.splitlines()) == len(flags) + 3  # the last is the summary


def test_no_output_replaces_an_input(tmp_path):
    def run(*arguments):
        return ampctls("replay", *arguments, "--overwrite", cwd=tmp_path)

    np.save(tmp_path / "line.npy", LinearArray(3).atoms(angle=20) * TONE)
    (tmp_path / "array.csv").write_text("0\n0.5\n1\n")
    (tmp_path / "phases.txt").write_text("0\n0\n")
    (tmp_path / "link.jsonl").symlink_to("array.csv")
    quantised(TONE, "i2").tofile(tmp_path / "BBD.C16")
    (tmp_path / "BBD.TXT").write_text("sample_rate=48000\ncenter_frequency=0\n")
    TONE.astype("c8").tofile(tmp_path / "other.raw")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    array = "line.npy", "--positions", "array.csv", "--calibration", "phases.txt"
    for arguments in (
        (*array, "--output", "array.csv"),
        (*array, "--output", "link.jsonl"),
        (*array, "--output", "phases.txt"),
        ("other.raw", "BBD.C16", "--rate", 1, "--output", "BBD.TXT"),
        ("BBD.C16", "--plot", "other.raw"),
        ("BBD.C16", "--json", "--plot", "a.png", "--output", "a.png"),
    ):
        refused = run(*arguments)
        assert refused.returncode == 1 and re.search("choose another|by both", refused.stderr), (
            arguments
        )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert [run("BBD.C16", "--plot", "a.svg").returncode for _ in range(2)] == [0, 0]


def test_a_file_name_stays_text(tmp_path):
    names = "=1+1.dat", "red\x1b[31m\n.dat"
    for name in names:
        TONE.astype("c8").tofile(tmp_path / name)
    for flags in [], ["--csv"]:
        run = ampctls("replay", *names, "gone\x1b[2J", "--rate", RATE, *flags, cwd=tmp_path)
        assert "\x1b" not in run.stdout + run.stderr
    rows = list(csv.DictReader(run.stdout.splitlines()))
    assert {row["file"] for row in rows} == {"./=1+1.dat", r"red\x1b[31m\n.dat"}
    assert float(rows[0]["frequency"]) == pytest.approx(HERTZ)


def members_of(group):
    states = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, own = stat.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        states += [state] * (int(own) == group and state != "Z")
    return states


@pytest.mark.parametrize("jobs", [1, 2])
def test_sigterm_leaves_whole_output_and_no_workers(jobs, tone, tmp_path):
    with (tmp_path / "long.cs8").open("wb") as file:
        file.truncate(1 << 33)
    before = set(tmp_path.iterdir())
    command = [
        *AMPCTLS,
        "replay",
        tone,
        file.name,
        file.name,
        "--rate",
        "1M",
        "--json",
        f"--jobs={jobs}",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, **pipes, start_new_session=True, env=environment) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        assert strict_json(first + process.stdout.read())
        assert process.wait(30) == 143
        assert all(f"{tone}: 4 snapshots" in line for line in process.stderr)
    deadline = time.monotonic() + 10
    while members_of(process.pid):
        assert time.monotonic() < deadline
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("across", [3e4, 3e6, 1e12])
def test_a_huge_aperture_is_refused_without_taking_memory(across, tmp_path):
    np.save(tmp_path / "three.npy", np.tile(TONE, (3, 1)))
    (tmp_path / "array.csv").write_text(f"x,y\n0,0\n{across},0\n0,{across}\n")

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    run = ampctls("replay", "three.npy", "--positions", "array.csv", cwd=tmp_path, preexec_fn=cap)
    assert run.returncode == 1 and "aperture" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("fixed", [True, False])
def test_a_fixed_elevation_gets_no_panel(tmp_path, fixed):
    rows = PlanarArray.circular(5, 0.35).atoms(azimuth=40, elevation=20).T * np.ones((512, 1))
    rows += np.random.default_rng(0).normal(0, 0.1, (512, 5, 2)) @ [1, 1j]
    rows.astype("c8").tofile(tmp_path / "ring.cf32")
    flags = ["--channels", 5, "--radius", 0.35, "--plot", "a.svg", *["--elevation", 20] * fixed]
    assert ampctls("replay", "ring.cf32", *flags, cwd=tmp_path).returncode == 0
    picture = (tmp_path / "a.svg").read_text()
    assert ("Azimuth" in picture, "Elevation" in picture) == (True, not fixed)
