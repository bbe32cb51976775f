"""From an array's recordings to a calibration, and what replay says without one."""

import warnings

import numpy as np
import pytest
from scipy.io import wavfile

import ampctls_gr
from ampctls_gr.cli.main import main
from arrays_as_built import DELAYS, GAINS, recorded, ring
from captures import kraken_frame

RING = {"radius": 0.35, "elevation": 0}
RAW = RING | {"channels": 5, "rate": 1e6}
FLAGS = [word for name, value in RAW.items() for word in (f"--{name}", str(value))]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # `main` replaces it


def saved(name, y):
    y.T.astype("c8").tofile(name)
    return name


def replayed(path, run=True, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = ampctls_gr.replay(path, **options)
        found = list(results) if run else []
    return found, "\n".join(str(warning.message) for warning in caught)


def test_every_snapshot_is_right_after_a_calibration(capsys):
    known, other = (
        saved(f"{a}.cf32", recorded(GAINS * ring(a), DELAYS, seed=a)) for a in (20, 250)
    )
    assert main(["calibrate", known, "--bearing", "20", *FLAGS, "--output", "cal.json"]) == 0
    assert "-217.10" in capsys.readouterr().out
    found, said = replayed(other, calibration="cal.json", **RAW)
    assert [one.azimuth[0] for one in found] == pytest.approx([250] * 64, abs=0.5)
    assert "aligned" not in said
    stale = saved("stale.cf32", recorded(GAINS, DELAYS + np.array([0, 0, 0, 9, 0])))
    said = replayed(stale, run=False, calibration="cal.json", **RAW)[1]
    assert "after the calibration, in samples: channel 3 by +9.0." in said


def test_one_file_an_antenna_and_a_carrier(capsys):
    takes = {a: recorded(GAINS * ring(a), 0, 0.1, 0, length=2048) for a in (20, 140)}
    files = [saved(f"{a}_{n}.cf32", y[n]) for a, y in takes.items() for n in range(5)]
    flags = "--antennas --bearing 20 140 --radius 0.35 --output cal.json"
    assert main(["calibrate", *files, *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert "No delay shows" in printed and "Give that as --channel-error" in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.cf32 --bearing 0 9 --output new", "one direction for each recording"),
        ("a.cf32 --bearing 0 --output a.cf32 --overwrite", "is an input"),
        ("a.cf32 --bearing 0 --output old", "old: exists"),
        ("a.cf32 --bearing 400 --output new", "--bearing must be"),
        ("a.cf32 --bearing 0 --band 0 9M --output new", "band must lie within"),
        ("a.cf32 none.cf32 --bearing 0 9 --output new", "none.cf32: No such file"),
        ("a.cf32 noise.cf32 --bearing 0 9 --output new", "noise.cf32: no single source"),
    ],
)
def test_what_calibrate_refuses(words, cause, tmp_path, capsys):
    saved("a.cf32", recorded(GAINS, length=1024))
    saved("noise.cf32", recorded(0 * GAINS, length=1024))
    (tmp_path / "old").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["calibrate", *words.split(), *FLAGS]) == 1
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("mode", ["doa", "emitters"])
def test_late_channels_are_named_as_the_file_numbers_them(mode):
    path = saved("a.cf32", recorded(GAINS, [0, 0, 7, 0, -130.5], 0.1, 0.3, noise=0.3))
    said = replayed(path, run=False, mode=mode, length=4096, use_channels=[1, 4, 2, 0], **RAW)[1]
    assert "lag channel 1, in samples: channel 4 by -130.5, channel 2 by +7.0." in said
    assert "ampctls calibrate" in said


@pytest.mark.parametrize(
    "signals",
    [
        [],
        [(GAINS, 0, 0, 1)],
        [(GAINS * [1, 1, 0, 1, 1], 0, 0, 1)],
        [(GAINS, DELAYS, 0.1, 0)],
        [(ring(20), 0, 0.1, 0), (ring(200), 0, 0.11, 0)],
        [(ring(20), 0, -0.1, 0.2), (ring(200), 0, 0.1, 0.2)],
        [(ring(20), 0, 0, 1), (0.6 * ring(200), 12, 0, 1)],
    ],
    ids=["noise", "aligned", "dead", "carrier", "carriers", "neighbours", "echo"],
)
def test_no_delay_is_seen_where_there_is_none(signals):
    y = sum((recorded(*one, noise=0) for one in signals), recorded(0 * GAINS))
    assert "aligned" not in replayed(saved("a.cf32", y), run=False, **RAW)[1]


@pytest.mark.parametrize("extra", [0, 30])
def test_sound_may_take_its_time_across_the_array(extra):
    delays = 0.1 * np.arange(4) / 343 * 48e3 + [0, extra, 0, 0]
    wavfile.write("a.wav", 48_000, recorded(np.ones(4), delays, 0.05, 0.08).real.T.astype("f4"))
    said = replayed("a.wav", run=False, spacing=0.1, speed=343, band=(500, 1500), length=4096)[1]
    assert ("channel 1 by +44.0." in said) == ("aligned" in said) == bool(extra)


@pytest.mark.parametrize(("clockwise", "azimuth"), [(None, 70), (True, 70), (False, 290)])
def test_a_krakens_ring_runs_clockwise(clockwise, azimuth, tmp_path):
    (tmp_path / "a.iqf").write_bytes(kraken_frame(recorded(ring(70, True), length=256), 0))
    (found,), said = replayed("a.iqf", clockwise=clockwise, **RING)
    assert found.azimuth[0] == pytest.approx(azimuth, abs=0.5)
    assert ("--no-clockwise" in said) == (clockwise is None)


def test_a_krakens_whole_frame_is_one_snapshot(tmp_path):
    y = np.tile(recorded(ring(70, True)).astype("c8"), 64)
    (tmp_path / "a.iqf").write_bytes(kraken_frame(y, 0))
    (found,), _ = replayed("a.iqf", length=1 << 20, **RING)
    direct = ampctls_gr.estimate(y, ampctls_gr.PlanarArray.circular(5, clockwise=True, **RING))
    assert [found.azimuth[0], direct.azimuth[0]] == pytest.approx([70, 70], abs=0.1)
