import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gr

import ampctls_gr
from ampctls_gr import blocks
from ampctls_gr.cli import demo
from ampctls_gr.cli.arguments import number
from ampctls_gr.system import installation
from command import ampctls


def test_the_demo_passes():
    # In a new home, GNU Radio logs a line as it makes its first buffer.
    ampctls("demo")
    run = ampctls("demo")
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("±") == 20


def test_the_demo_fails_when_an_estimate_is_off(monkeypatch, capsys):
    simulator = blocks.array_simulator
    monkeypatch.setattr(
        blocks, "array_simulator", lambda array, _, **rest: simulator(array, [10, 19], **rest)
    )
    assert demo.run(argparse.Namespace(seed=1)) == 1
    assert capsys.readouterr().out.count("<- OFF") == 1


def test_plan_prints_the_textbook_figures():
    flags = "--rate 40M --center 3G --step 1M --pulses 30 --pulse-width 1u --pri 1m"
    printed = ampctls("plan", *flags.split()).stdout
    for figure in ("4.997 m", "149.9 m", "1.674 m/s", "±25.1 m/s", "CRB at 10 dB"):
        assert figure in printed
    assert "needs --center, --step" in ampctls("plan", "--rate", "1M").stderr


def test_numbers_as_people_type_them():
    assert {number(text) for text in ("2.4M", "2.4e6", "2400000", "2400k", "2.4 MHz")} == {
        2_400_000
    }
    for text in ("2,4M", "nan", "1e999", "M"):
        with pytest.raises(argparse.ArgumentTypeError):
            number(text)


@pytest.fixture
def home(tmp_path):
    unset = "PYTHONPATH", "PYTHONUSERBASE", "XDG_STATE_HOME", "GRC_BLOCKS_PATH", "GRC_HIER_PATH"
    return {k: v for k, v in os.environ.items() if k not in unset} | {"HOME": str(tmp_path)}


@pytest.fixture
def stock_gnuradio(home, tmp_path_factory):
    """Hides our blocks if they are installed among GNU Radio's own, as they are with conda."""
    folder = "share/gnuradio/grc/blocks"
    if any(Path(gr.prefix(), folder).glob("ampctls*")):
        prefix = tmp_path_factory.mktemp("prefix")
        ours = shutil.ignore_patterns("ampctls*")
        shutil.copytree(Path(gr.prefix(), folder), prefix / folder, ignore=ours)
        home.update(GR_PREFIX=str(prefix), GR_CONF_GRC_GLOBAL_BLOCKS_PATH=str(prefix / folder))


@pytest.mark.usefixtures("stock_gnuradio")
def test_register_makes_a_plain_companion_work_and_can_be_undone(home, tmp_path):
    def plain(*command):
        return subprocess.run(
            command, env=home, cwd=tmp_path, capture_output=True, timeout=120
        ).returncode

    own = tmp_path / ".grc_gnuradio/ampctls_mine.block.yml"
    grcc, example = shutil.which("grcc"), installation.data_folder("examples") / "record.grc"
    assert "Run: ampctls register" in ampctls("doctor", env=home).stdout
    assert ampctls("register", env=home).returncode == 0
    doctor = ampctls("doctor", env=home)
    assert (doctor.returncode, {line[:2] for line in doctor.stdout.splitlines()}) == (0, {"ok"})
    assert plain(grcc, "-o", ".", example) == 0
    assert plain(Path(sys.base_prefix) / "bin/python3", "ampctls_record.py") == 0
    assert len((tmp_path / "tones.jsonl").read_text().splitlines()) == 187

    for block in tmp_path.rglob("ampctls_display.block.yml"):
        block.write_text(block.read_text() + "# of another version\n")
    assert "FAIL Block path" in ampctls("doctor", env=home).stdout
    own.write_text("id: ampctls_mine\n")
    assert ampctls("register", "--undo", env=home).returncode == 0
    assert [*tmp_path.rglob("*.yml"), *tmp_path.rglob("*.pth")] == [own]


def test_doctor_names_the_fix_for_a_broken_extension(home, tmp_path):
    # Unless the install is editable, the good extension is in this folder.
    good = shutil.ignore_patterns("_native*.so")
    shutil.copytree(Path(ampctls_gr.__file__).parent, tmp_path / "ampctls_gr", ignore=good)
    (tmp_path / "ampctls_gr/_native.so").write_text("not a library")
    # Without site, no editable install can put the good extension back.
    folders = os.pathsep.join([str(tmp_path), *filter(None, sys.path)])
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\nPYTHONPATH="{folders}" exec "{sys.executable}" -S "$@"\n')
    python.chmod(0o755)
    program = f"import sys; sys.executable = {str(python)!r}; import ampctls_gr.__main__"
    run = subprocess.run(
        [python, "-c", program, "doctor"], env=home, capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 1
    assert "FAIL Native solver" in run.stdout
    assert "scripts/setup" in run.stdout


def test_companion_starts_with_our_python_and_blocks(home, tmp_path):
    # A script in Companion's place reports how it was started.
    stand_in = tmp_path / "gnuradio-companion"
    stand_in.write_text(
        "import os, sys; print(sys.prefix, os.environ['GRC_BLOCKS_PATH'], sys.argv[1])"
    )
    stand_in.chmod(0o755)
    settings = {"env": home | {"PATH": str(tmp_path), "DISPLAY": ":0"}, "cwd": tmp_path}
    started = ampctls("companion", "radar", **settings).stdout.splitlines()[-1]
    assert started == f"{sys.prefix} {installation.data_folder('grc')} radar.grc"
    assert (tmp_path / "radar.grc").exists()
    assert "no file and no example" in ampctls("companion", "sonar", **settings).stderr
