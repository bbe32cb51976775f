"""Every example compiles. Those without a radio run; the others never do."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
WITH_HARDWARE = {"rtlsdr_tones", "usrp_array", "usrp_radar", "pluto_radar"}
# For each example: the actions, what is seen before and after each, and the tolerance.
TOURS = {
    "close_tones": (
        ["set:gap=900"],
        [{"frequency": [5000, 5450]}, {"frequency": [5000, 5900]}],
        20,
    ),
    "directions": (["set:direct=200"], [{"azimuth": [60, 90]}, {"azimuth": [90, 200]}], 2.5),
    "radar": (
        ["set:distance=20"],
        [{"range": [47.3, 50.1, 94], "velocity": [-82.6, -12, 102]}, {"range": [20, 47.3, 50.1]}],
        1.2,
    ),
    "radar_angles": (
        ["set:angle=-45"],
        [{"angle": [-10, 15, 40], "range": [60, 60, 110]}, {"angle": [-45, -10, 40]}],
        1.2,
    ),
    "array_calibration": (
        ["press:calibrate", "set:angle=-40"],
        [{}, {"angle": [20]}, {"angle": [-40]}],
        0.5,
    ),
    "radar_calibration": (
        ["press:calibrate"],
        [{"range": []}, {"range": [60], "velocity": [30]}],
        0.5,
    ),
    "moving_targets": ([], [{"velocity": [-42, -25, -6, 12, 30]}], 0.5),
    "kraken": ([], [{"azimuth": [20, 70, 140, 200, 250, 320]}], 4),
    "replay": ([], [{"frequency": [1234.5]}], 3),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs Python in a folder that holds the compiled examples and their recordings."""
    folder = tmp_path_factory.mktemp("examples")
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}

    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stderr + done.stdout

    python.compiler_said = python(shutil.which("grcc"), "-o", folder, *EXAMPLES)
    python("ampctls_record.py")
    python("ampctls_kraken_record.py")
    python.folder = folder
    return python


def test_every_example_compiles_and_is_covered(run):
    assert {path.stem for path in EXAMPLES} == {*TOURS, *WITH_HARDWARE, "record", "kraken_record"}
    for path in EXAMPLES:
        code = (run.folder / f"ampctls_{path.stem}.py").read_text()
        compile(code, path.name, "exec")
        assert any(f"{maker}." in code for maker in ("uhd", "soapy", "iio")) == (
            path.stem in WITH_HARDWARE
        )
        assert "What to look for" in path.read_text()


def test_no_example_gives_a_warning(run):
    assert "Generating" in run.compiler_said
    assert not re.search("warning|deprecated", run.compiler_said, re.IGNORECASE)


def test_transmitters_start_at_their_lowest_gain(run):
    assert "tx_gain = 0\n" in (run.folder / "ampctls_usrp_radar.py").read_text()
    assert "attenuation = 89.75\n" in (run.folder / "ampctls_pluto_radar.py").read_text()


@pytest.mark.parametrize("name", TOURS)
def test_an_example_finds_its_scene(run, name):
    actions, expected, tolerance = TOURS[name]
    seen = json.loads(
        run(
            Path(__file__).with_name("drive_example.py"), f"ampctls_{name}.py", *actions
        ).splitlines()[-1]
    )
    assert len(seen) == len(expected)
    assert name != "array_calibration" or abs(seen[0]["angle"][0] - 20) > 10
    for found, truth in zip(seen, expected):
        for quantity, values in truth.items():
            assert sorted(found[quantity]) == pytest.approx(values, abs=tolerance)
            assert any(
                heading.startswith(f"{quantity.capitalize()}, ") for heading in found["table"]
            )


def test_the_regression_test_example(run):
    shutil.copy(ROOT / "examples/test_my_capture.py", run.folder)
    assert "1 passed" in run("-m", "pytest", "-q", "test_my_capture.py")


def test_the_rtlsdr_example_tells_its_blocks_of_a_retune(run):
    flowgraph = (ROOT / "examples/rtlsdr_tones.grc").read_text().replace("disabled", "enabled")
    (run.folder / "recorded.grc").write_text(flowgraph.replace("ampctls_rtlsdr_tones", "recorded"))
    run(shutil.which("grcc"), "-o", run.folder, "recorded.grc")
    setter = (
        (run.folder / "recorded.py").read_text().split("def set_center_freq")[1].split("def ")[0]
    )
    assert "self.recorder.set_center_freq(" in setter and "self.estimator.set_model(" in setter
