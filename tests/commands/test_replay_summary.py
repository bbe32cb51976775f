"""Replay says what it saw, and what it could not see."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest
from scipy import signal

from command import ampctls, strict_json

STEPS = np.arange(100 * 1024)


def noise(random):
    return random.normal(size=(len(STEPS), 2)) @ [1, 1j] / np.sqrt(2)


def fsk(random, centre):
    bits = np.repeat(random.choice([-1, 1], len(STEPS) // 16), 16)
    return np.exp(2j * np.pi * np.cumsum(centre + 0.02 * bits))


def saved(path, samples):
    is_complex = np.iscomplexobj(samples)
    path = path.with_suffix(".cf32" if is_complex else ".f32")
    samples.astype("c8" if is_complex else "f4").tofile(path)
    return path


def said_of(folder, scenes, *flags):
    paths = {name: saved(folder / name, samples) for name, samples in scenes.items()}
    run = ampctls("replay", *paths.values(), "--rate", "48k", "--json", *flags)
    assert run.returncode == 0, run.stderr
    lines = run.stderr.splitlines()
    return {name: "\n".join(s for s in lines if str(path) in s) for name, path in paths.items()}


def test_empty_runs_fold_in_the_table_alone(tmp_path, random):
    is_on = (STEPS >= 40 * 1024) & (STEPS < 43 * 1024)
    path = saved(tmp_path / "a", noise(random) + 10 * is_on * np.exp(2j * np.pi * STEPS / 8))
    flags = "replay", path, "--rate", "8k", "--false-alarm", "1e-6"
    run = ampctls(*flags)
    rows = run.stdout.splitlines()[1:]
    assert [row.split()[0] for row in rows] == ["0", "40", "41", "42", "43"]
    assert rows[0].endswith("to snapshot 39 (40 snapshots)")
    assert rows[-1].endswith("to snapshot 99 (57 snapshots)")
    assert "100 snapshots, 97 empty; 1 component in the rest" in run.stderr
    low, high = re.search(r"frequency (\S+) to (\S+) Hz", run.stderr).groups()
    assert [float(low), float(high)] == pytest.approx([1000, 1000], abs=0.1)
    assert len(strict_json(ampctls(*flags, "--json").stdout)) == 100


def test_only_a_wide_signal_is_said_to_be_passed_over(tmp_path, random):
    channel = signal.lfilter(signal.firwin(101, 0.2), 1, noise(random))
    speech = signal.butter(6, [300, 3000], "band", fs=48e3, output="sos")
    quiet = {
        "white": noise(random),
        "channel": channel + 0.01 * noise(random),
        "speech": signal.sosfilt(speech, noise(random).real),
        "gain": channel * np.where(STEPS < 20_000, 5, 1),
        "carrier": channel + np.exp(0.2j * STEPS),
        "keyed": noise(random) + 30 * np.exp(0.5j * STEPS) * (STEPS % 30_000 < 4000),
        "partials": sum(0.8**k * np.cos(0.033 * k * STEPS + k * k) for k in range(1, 6)),
    }
    wide = {
        "bursts": (6000, noise(random) + 8 * fsk(random, 0.125) * (STEPS % 40_000 > 35_000)),
        "centred": (0, noise(random) + 3 * fsk(random, 0)),
        "noiselike": (-12_000, noise(random) + 8 * channel * (-1j) ** (STEPS % 4)),
    }
    said = said_of(tmp_path, quiet | {name: samples for name, (_, samples) in wide.items()})
    for name in quiet:
        assert "inspect" not in said[name] and "--length" not in said[name]
    for name, (centre, _) in wide.items():
        near = re.search(r"wide signal near (\S+) Hz.*ampctls inspect", said[name])
        assert float(near[1]) == pytest.approx(centre, abs=1000)


def test_the_length_advised_for_a_slow_tone_has_enough_cycles(tmp_path, random):
    hum = np.cos(2 * np.pi * 50 / 48e3 * STEPS) + 0.01 * noise(random).real
    said = said_of(tmp_path, {"long": hum, "short": hum[:2500]}, "--jobs", 2)
    assert "under two cycles" in said["short"] and "--length all" in said["short"]
    length = int(re.search(r"try --length (\d+)", said["long"])[1])
    assert 4 < length * 50 / 48e3 < 20


def test_the_clock_runs_during_one_long_piece_of_work():
    work = (
        "import pathlib, sys; from ampctls_gr.cli.progress import progress_bar\n"
        "with progress_bar(pathlib.Path('long.wav')): sys.stdin.read()"
    )
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with subprocess.Popen([sys.executable, "-c", work], stdin=subprocess.PIPE, stderr=theirs):
        shown = b""
        while shown.count(b"long.wav: working") < 2:
            assert select.select([ours], [], [], 30)[0]
            shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
