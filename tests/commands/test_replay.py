import csv
import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from collections import defaultdict

import numpy as np
import pytest
import sigmf

from ampctls_gr import LinearArray, PlanarArray
from ampctls_gr.testing import assert_replay_matches
from captures import HERTZ, RATE, TONE, all_forms, chunk, quantised, riff, write_sigmf
from command import AMPCTLS, ampctls, replay, strict_json


@pytest.fixture
def tone(tmp_path, noise):
    captures = [{"sample_start": 0, "frequency": 1e6, "datetime": "2024-01-02T03:04:05Z"}]
    return write_sigmf(tmp_path / "tone", samples=TONE + 0.01 * noise(4096), captures=captures)


def test_one_tone_in_every_form_gives_one_frequency(tmp_path):
    by_flags = defaultdict(list)
    for path, flags, hertz, bits in all_forms(tmp_path):
        by_flags[tuple(flags)].append((path, hertz, bits))
    for flags, forms in by_flags.items():
        found = replay(*(path for path, _, _ in forms), *flags, "--count", 1)
        assert len(found) == 4 * len(forms)
        for n, (path, hertz, bits) in enumerate(forms):
            measured = [snapshot["frequency"][0] for snapshot in found[4 * n : 4 * n + 4]]
            assert measured == pytest.approx([hertz] * 4, abs=max(4 * 2.0**-bits, 1e-5)), path


def test_flags_override_the_file_and_choose_a_stretch(tone):
    found = replay(
        tone,
        "--rate",
        "96k",
        "--center",
        "2.4M",
        "--start",
        "10m",
        "--duration",
        "5m",
        "--length",
        100,
    )
    assert [snapshot["offset"] for snapshot in found] == [960, 1060, 1160, 1260]
    assert found[0]["frequency"] == pytest.approx([2.4e6 + 2 * HERTZ], abs=5)
    assert found[0]["rx_time"] == pytest.approx([1_704_164_645, 0.01], abs=1e-9)


def test_two_wav_channels_are_said_to_be_taken_for_iq(tmp_path):
    path = riff(
        tmp_path / "two.wav", 2, 16, chunk(b"data", quantised(TONE.conj(), "<i2").tobytes())
    )
    run = ampctls("replay", path, "--json", "--count", 1)
    assert "I and Q; --stereo" in run.stderr
    assert strict_json(run.stdout)[0]["frequency"] == pytest.approx([-HERTZ], abs=0.01)
    assert replay(path, "--stereo", "--channel", 1)[0]["frequency"] == pytest.approx(
        [HERTZ], abs=0.01
    )


def test_one_file_an_antenna_with_positions_and_a_calibration(tmp_path, noise):
    array, errors = PlanarArray([(0, 0), (0.4, 0), (0, 0.4), (0.3, 0.5)]), np.array([0, 1, -2, 0.5])
    samples = array.atoms(azimuth=130, elevation=25) * noise(512) * np.exp(-1j * errors)[:, None]
    paths = [tmp_path / f"antenna{n}.cf32" for n in range(4)]
    for path, row in zip(paths, samples + 1e-3 * noise(4, 512)):
        row.astype(np.complex64).tofile(path)
    (tmp_path / "array.csv").write_text("x;y\n0;0\n0,4;0\n0;0,4\n0,3;0,5\n")
    (tmp_path / "phases.cfg").write_text("1\n-2\n0.5\n")
    found = replay(
        *paths,
        "--antennas",
        "--positions",
        tmp_path / "array.csv",
        "--calibration",
        tmp_path / "phases.cfg",
    )
    assert [(s["azimuth"], s["elevation"]) for s in found] == [
        (pytest.approx([130], abs=0.1), pytest.approx([25], abs=0.1))
    ] * 2


def test_interleaved_antennas(tmp_path):
    (LinearArray(3).atoms(angle=-40) * TONE).T.astype(np.complex64).tofile(tmp_path / "three.cf32")
    found = replay(tmp_path / "three.cf32", "--mode", "doa", "--channels", 3, "--length", "all")
    assert [snapshot["angle"] for snapshot in found] == [pytest.approx([-40], abs=1e-3)]


def test_a_snapshot_with_nan_is_marked_and_the_rest_goes_on(tmp_path):
    samples = TONE.astype(np.complex64)
    samples[1024:2048] = np.nan
    samples.tofile(tmp_path / "holed.cf32")
    found = replay(tmp_path / "holed.cf32", "--rate", RATE)
    assert [(s["valid"], s["count"]) for s in found] == [
        (True, 1),
        (False, 0),
        (True, 1),
        (True, 1),
    ]


def test_every_kind_of_output(tone, tmp_path):
    expected = [snapshot["frequency"][0] for snapshot in replay(tone)]
    table = ampctls("replay", tone).stdout.splitlines()
    assert [float(line.split()[2]) for line in table[1:]] == pytest.approx(expected, abs=1e-3)
    rows = csv.DictReader(ampctls("replay", tone, "--csv").stdout.splitlines())
    assert [float(row["frequency"]) for row in rows] == expected

    notes, plot = tmp_path / "found.sigmf-meta", tmp_path / "track.png"
    assert ampctls("replay", tone, "--output", notes, "--plot", plot).returncode == 0
    annotated = sigmf.sigmffile.fromfile(str(notes))
    annotated.validate()
    assert [note["ampctls:frequency"] for note in annotated.get_annotations()] == expected
    assert plot.read_bytes().startswith(b"\x89PNG")
    before = notes.read_bytes(), tone.read_bytes()
    assert "exists" in ampctls("replay", tone, "--output", notes).stderr
    assert (
        "the recording itself"
        in ampctls("replay", tone.with_suffix(""), "--output", tone, "--overwrite").stderr
    )
    assert (notes.read_bytes(), tone.read_bytes()) == before


def saved(name, content):
    def write(folder):
        (folder / name).write_bytes(content() if callable(content) else content)
        return folder / name

    return write


def without_data(folder):
    write_sigmf(folder / "bad").with_suffix(".sigmf-data").unlink()
    return folder / "bad.sigmf-meta"


def with_datatype(folder):
    path = write_sigmf(folder / "bad")
    path.write_text(path.read_text().replace("cf32_le", "cf16_le"))
    return path


def pickled(folder):
    np.save(folder / "bad.npy", np.array([{}, {}]))
    return folder / "bad.npy"


@pytest.mark.parametrize(
    ("make", "flags", "words"),
    [
        (lambda folder: folder / "bad.cf32", [], "No such file"),
        (saved("bad.cf32", b""), [], "is empty"),
        (saved("bad.cf32", bytes(80)), ["--rate", 1], "too short"),
        (saved("bad.cf32", bytes(8000)), [], "no sample rate; give one with --rate"),
        (
            saved("bad.cf32", bytes(8000)),
            ["--rate", 1, "--length", "1G"],
            "--length must be .* to 4194304",
        ),
        (saved("bad.cf32", bytes(8000)), ["--rate", 1, "--count", 65], "count must be .* to 64"),
        (saved("bad.cf32", bytes(8000)), ["--rate", 1, "--start", 5000], "too short to start"),
        (saved("bad.cf32", bytes(8000)), ["--format", "cs12"], "unknown datatype"),
        (
            saved("bad.cf32", bytes(8000)),
            ["--mode", "rsf", "--rate", "1M"],
            "needs --center, --step",
        ),
        (saved("bad.cf32", quantised(TONE, "i2").tobytes()), ["--rate", 1], "try --format cs16"),
        (
            saved("bad.iq", quantised(TONE / 100, "u1").tobytes()),
            ["--rate", 1],
            "try --format cu8",
        ),
        (saved("bad.cf32", quantised(TONE, "f8").tobytes()), ["--rate", 1], "try --format cf64"),
        (saved("bad.wav", b"RIFF....WAVEjunk"), [], "no complete fmt"),
        (saved("bad.sigmf", b"\0no archive"), [], "no readable archive"),
        (saved("bad.sigmf-meta", b"[" * 10**5), [], "nested more than 64"),
        (saved("bad.sigmf-meta", lambda: b" " * (65 << 20)), [], "limit of 64 MB"),
        (without_data, [], "metadata without data"),
        (with_datatype, [], "unknown datatype 'cf16_le'"),
        (lambda folder: write_sigmf(folder / "bad", num_channels=10**9), [], "from 1 to 1024"),
        (pickled, [], "no pickles"),
    ],
)
def test_bad_input_gets_one_line_with_the_file_and_the_cause(make, flags, words, tmp_path):
    run = ampctls("replay", make(tmp_path), *flags)
    assert (run.returncode, run.stdout) == (1, "")
    assert re.fullmatch(rf"ampctls: \S*bad\S*: .*{words}.*\n", run.stderr)


@pytest.fixture
def endless(tmp_path):
    """A sparse file that would take minutes."""
    with (tmp_path / "long.cs8").open("wb") as file:
        file.truncate(1 << 33)
    return [*AMPCTLS, "replay", tmp_path / "long.cs8", "--rate", "1M", "--json"]


@pytest.mark.parametrize("by_signal", [True, False])
def test_ctrl_c_and_a_closed_pipe_stop_it_cleanly(endless, by_signal):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        endless, **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        assert json.loads(process.stdout.readline())["index"] == 0
        if by_signal:
            process.send_signal(signal.SIGINT)
            assert strict_json(process.stdout.read())[-1]["count"] == 0
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (130 if by_signal else 0, "")


def test_a_terminal_shows_progress(tone):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run([*AMPCTLS, "replay", tone], stdout=subprocess.DEVNULL, stderr=theirs, timeout=60)
    assert b"tone.sigmf-meta" in os.read(ours, 4096)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler_address


@pytest.mark.parametrize("how", ["in turn", "jobs", "cluster"])
def test_one_bad_file_does_not_stop_the_rest(how, tone, tmp_path, request):
    flags = {"in turn": [], "jobs": ["--jobs", 2]}.get(how)
    flags = ["--scheduler", request.getfixturevalue("cluster")] if flags is None else flags
    other = write_sigmf(tmp_path / "other", samples=TONE.conj())
    run = ampctls("replay", tone, tmp_path / "absent.wav", other, "--json", *flags)
    assert run.returncode == 1
    first, failure, last = run.stderr.splitlines()
    assert failure == f"ampctls: {tmp_path}/absent.wav: No such file or directory"
    assert first.startswith(f"ampctls: {tone}: ") and "snapshots, none empty" in last
    alone = [{"file": str(path)} | found for path in (tone, other) for found in replay(path)]
    assert strict_json(run.stdout) == alone


def test_the_pytest_helper(tone, tmp_path, monkeypatch):
    stored = tmp_path / "expected.jsonl"
    with pytest.raises(AssertionError, match="AMPCTLS_UPDATE=1"):
        assert_replay_matches(tone, stored)
    monkeypatch.setenv("AMPCTLS_UPDATE", "1")
    assert_replay_matches(tone, stored)
    monkeypatch.delenv("AMPCTLS_UPDATE")
    assert_replay_matches(tone, stored, "--center", 1e6 + 0.5, frequency=0.6)
    with pytest.raises(AssertionError, match=r"snapshot 0 differs .* frequency is"):
        assert_replay_matches(tone, stored, "--center", 1e6 + 0.5)


@pytest.mark.parametrize(("flags", "tolerance"), [([], 0.2), (["--length", 10, "--count", 2], 1)])
def test_two_reflectors(recordings, flags, tolerance):
    found = replay(recordings / "ula86_reflectors/snapshot86.cf32", "--mode", "doa", *flags)
    assert sorted(found[0]["angle"][:2]) == pytest.approx([0, 7], abs=tolerance)


def test_dcf77_over_the_whole_recording(recordings):
    (path,) = (recordings / "dcf77_kiwisdr").glob("*.wav")
    (whole,) = replay(path, "--length", "all", "--count", 1)
    assert whole["frequency"] == pytest.approx([77_500], abs=0.05)
    by_second = replay(path, "--length", 12_001, "--count", 1)
    assert [snapshot["frequency"][0] for snapshot in by_second] == pytest.approx(
        [77_500] * 29, abs=0.05
    )


def test_mains_hum_needs_no_flag(recordings):
    found = replay(recordings / "mains_hum/001_ref.wav")
    assert [snapshot["frequency"][0] for snapshot in found] == pytest.approx([50] * 188, abs=0.1)
