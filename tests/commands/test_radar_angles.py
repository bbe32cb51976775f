"""Replay of a radar with several antennas."""

import numpy as np
import pytest

from ampctls_gr import LinearArray, PlanarArray, blocks, replay
from command import ampctls, strict_json
from flow import Graph, collected, radio, usual_plan

pytestmark = pytest.mark.filterwarnings("ignore::ampctls_gr.ReplayNote")

PLAN = usual_plan()
FLAGS = {"rate": 40e6, "center": 5.8e9, "step": 1e6, "pulses": 32, "pulse_width": 1e-6, "pri": 1e-5}
RING = PlanarArray.circular(5, 0.35, 0)


def record(path, front, channels, chain=(), **settings):
    graph = Graph()
    air = graph.chain(*front)
    graph.chain(air, blocks.recording_sink(path, channels=channels, chain=chain, **settings))
    if chain:
        logger = blocks.result_logger(path.with_name("live.jsonl"))
        graph.link(graph.chain(air, *chain), "estimates", logger)
    graph.finish()
    return path


def raw_file(folder, phases):
    """One target at 60 m, heard on each channel at a phase given in turns."""
    echo = np.array(collected(*radio(PLAN, [(60, 30, 1)], 1)).data())
    noise = np.random.default_rng(0).normal(0, 0.05, (len(echo), len(phases), 2)) @ [1, 1j]
    samples = np.outer(echo, np.exp(2j * np.pi * np.array(phases))) + noise
    samples.astype(np.complex64).tofile(folder / "echoes.cf32")
    return folder / "echoes.cf32"


@pytest.mark.parametrize("reference", [False, True])
def test_a_recording_replays_exactly_and_plots_the_angle(tmp_path, reference):
    plan, line = usual_plan(new_code_each_burst=True), LinearArray(4, heading=90)
    targets = [(60, 30, 0.1, -10), (60, 30, 0.08j, 15)]
    front = radio(plan, targets, 5, noise_power=1e-4, array=line, reference=reference)
    chain = [
        blocks.pulse_collector(plan, antennas=4, reference=reference),
        blocks.estimator(plan.model(velocity_span=900, array=line), track=True),
    ]
    path = record(tmp_path / "take", front, 4 + reference, chain)
    live = strict_json((tmp_path / "live.jsonl").read_text())
    assert live[-1]["bearing"] == pytest.approx([80, 105], abs=1)
    run = ampctls("replay", path, "--json", "--plot", tmp_path / "take.svg")
    assert (strict_json(run.stdout), "warning" in run.stderr) == (live, False)
    assert "Angle, °" in (tmp_path / "take.svg").read_text("utf-8")
    assert next(replay(path, heading=0)).bearing == pytest.approx([350, 15], abs=1)
    assert "angle" not in next(replay(path, use_channels=[2])).fields


@pytest.mark.parametrize("reference", [False, True])
def test_a_stored_plan_and_array_need_no_flag(tmp_path, reference):
    front = radio(PLAN, [(60, 30, 0.1, 200)], 1, noise_power=1e-4, array=RING, reference=reference)
    (found,) = replay(record(tmp_path / "take", front, 5 + reference, plan=PLAN, array=RING))
    assert [*found.range, *found.azimuth] == pytest.approx([60, 200], abs=0.5)


@pytest.mark.parametrize(
    ("phases", "flags", "name", "degrees"),
    [
        (0.25 * np.arange(4), {}, "angle", 30),
        (0.2 * np.arange(2), {"spacing": 0.4}, "angle", 30),
        (0.25 * np.arange(4), {"use_channels": [2, 1, 0]}, "angle", -30),
        (0.25 * np.arange(3), {"spacing": 0.02584, "metres": True, "heading": 10}, "bearing", 40),
        (
            0.35 * np.sin(np.radians(72) * np.arange(5)),
            {"radius": 0.35, "elevation": 0},
            "azimuth",
            90,
        ),
    ],
)
def test_the_array_flags_give_a_direction(tmp_path, phases, flags, name, degrees):
    (found,) = replay(raw_file(tmp_path, phases), channels=len(phases), **FLAGS, **flags)
    assert [found.range[0], found.fields[name][0]] == pytest.approx([60, degrees], abs=0.5)


def test_an_array_calibration_removes_the_channels_errors(tmp_path):
    errors, file = np.array([0, 0.3, -0.2, 0.1]), {"channels": 4, "spacing": 0.5, **FLAGS}
    flags = "--channels", 4, "--spacing", 0.5, "--bearing", 0, "--output", tmp_path / "cal.json"
    assert ampctls("calibrate", raw_file(tmp_path, errors), *flags).returncode == 0
    path = raw_file(tmp_path, errors + 0.25 * np.arange(4))
    (found,) = replay(path, calibration=tmp_path / "cal.json", **file)
    assert [found.range[0], found.angle[0]] == pytest.approx([60, 30], abs=0.5)


def test_positions_take_the_first_channels(tmp_path):
    (tmp_path / "array.csv").write_text("0\n0.5\n1.5\n")
    path = raw_file(tmp_path, [0, 0.25, 0.75, 0.1])
    (found,) = replay(path, channels=4, positions=tmp_path / "array.csv", **FLAGS)
    assert found.angle[0] == pytest.approx(30, abs=0.5)


def test_without_an_array_a_second_channel_is_the_reference(tmp_path):
    front = radio(PLAN, [(60, 30, 1)], 1, noise_power=1e-3, reference=True)
    path = record(tmp_path / "take", front, 2, plan=PLAN)
    with pytest.warns(UserWarning, match="--heading is ignored for a radar with one antenna"):
        (found,) = replay(path, heading=10)
    assert (found.range[0], "angle" in found.fields) == (pytest.approx(60, abs=0.1), False)
