import json
import subprocess
import sys

import numpy as np
import pmt
import pytest
import sigmf

from ampctls_gr import Harmonic, PlanarArray, blocks
from ampctls_gr.recordings import open_recording
from captures import HERTZ, RATE, TONE
from command import ampctls, replay, strict_json
from flow import Graph, collected, gr, radio, source, stock, tag, tags_of, time_tag, usual_plan


def record(folder, front, collector, estimator, **settings):
    """Returns the live results; the recording must be valid SigMF."""
    graph = Graph()
    graph.link(
        graph.chain(*front, collector, estimator),
        "estimates",
        blocks.result_logger(folder / "live.jsonl"),
    )
    sink = graph.chain(
        front[-1], blocks.recording_sink(folder / "take", chain=[collector, estimator], **settings)
    )
    graph.finish(3000)
    assert sink.error is None
    sigmf.sigmffile.fromfile(str(folder / "take")).validate()
    return strict_json((folder / "live.jsonl").read_text())


@pytest.mark.parametrize("timed", [True, False])
def test_a_radar_run_with_a_gap_replays_to_identical_estimates(timed, tmp_path):
    plan = usual_plan(new_code_each_burst=True, seed=11, gates=2)
    faults = {"noise_power": 1e-3, "loop_delay": 17.3, "ripple_degrees": 40, "leakage": 1}
    graph, calibrator = (
        Graph(),
        blocks.radar_calibrator(plan, tmp_path / "cal.json", find_train=not timed),
    )
    graph.chain(*radio(plan, [], 12, **faults), calibrator)
    graph.finish()
    clock = {"start_time": 1_700_000_000.123456} if timed else {}
    front = radio(plan, [(200, 300, 0.1)], 20, gaps=[(70_001, 14_000)], **faults, **clock)
    collector = blocks.pulse_collector(
        plan, calibration=tmp_path / "cal.json", clutter_memory=8, find_train=not timed
    )
    live = record(
        tmp_path,
        front,
        collector,
        blocks.estimator(plan.model(velocity_span=900), false_alarm=1e-5),
    )
    (tmp_path / "cal.json").unlink()
    assert [message["index"] for message in live] == [*range(5), *range(7 if timed else 8, 20)]
    assert live[-1]["range"][0] == pytest.approx(200 - 300 * 19 * 32e-5, abs=0.5)
    assert replay(tmp_path / "take.sigmf-meta") == live
    later = replay(tmp_path / "take", "--start", "3m")
    assert (later[-1]["index"], later[-1]["offset"]) == (19, live[-1]["offset"])
    assert later[-1]["range"][0] == pytest.approx(live[-1]["range"][0], abs=0.5)


def test_tones_with_retunes_gaps_and_alignment_replay_exactly(tmp_path, noise):
    tags = [
        time_tag(0, 9.5),
        tag(0, "rx_rate", 48e3),
        tag(33, "go", True),
        tag(900, "rx_freq", 1e8),
    ]
    tags += [time_tag(1500, 9.75), tag(2222, "go", True), tag(3000, "rx_rate", 96e3)]
    collector = blocks.snapshot_collector(128, hop=100, align_tag="go")
    estimator = blocks.estimator(Harmonic(128, ignore_dc=True), max_count=3, missing=[5, 6])
    live = record(tmp_path, [source(TONE + 0.1 * noise(4096), tags)], collector, estimator)
    assert live[-1]["frequency"] == pytest.approx([1e8 + 2 * HERTZ], abs=30)
    assert replay(tmp_path / "take") == live


def test_an_array_replays_exactly(tmp_path, noise):
    array = PlanarArray.circular(5, 0.4)
    front = source(noise(300)), blocks.array_simulator(array, [(200, 30)], 0.01)
    chain = blocks.snapshot_collector(100, antennas=5), blocks.estimator(array, snapshots=100)
    live = record(tmp_path, front, *chain, channels=5)
    assert live[2]["azimuth"] == pytest.approx([200], abs=1)
    assert replay(tmp_path / "take") == live


def test_a_plan_alone_is_enough_to_replay_and_to_print(tmp_path):
    plan, graph = usual_plan(), Graph()
    graph.chain(
        *radio(plan, [(50, 100, 1)], 1, noise_power=0.01),
        blocks.recording_sink(tmp_path / "take", plan=plan),
    )
    graph.finish()
    assert replay(tmp_path / "take")[0]["range"] == pytest.approx([50], abs=0.1)
    assert "Unambiguous range       149.9 m" in ampctls("plan", tmp_path / "take").stdout
    flags = "--mode rsf --rate 40M --center 5.8G --step 1M --pulses 32 --pulse-width 1u --pri 10u"
    raw = (tmp_path / "take.sigmf-data").rename(tmp_path / "radar.cf32")
    assert replay(raw, *flags.split())[0]["velocity"] == pytest.approx([100], abs=2)


def test_nothing_is_overwritten_unless_told(tmp_path):
    for name in ("take.sigmf-data", "log.csv"):
        (tmp_path / name).write_text("precious")
    with pytest.raises(ValueError, match=r"take\.sigmf-data: exists"):
        blocks.recording_sink(tmp_path / "take")
    with pytest.raises(ValueError, match=r"log\.csv: exists"):
        blocks.result_logger(tmp_path / "log.csv")
    graph, sink = Graph(), blocks.recording_sink(tmp_path / "take", RATE, overwrite=True)
    assert (tmp_path / "take.sigmf-data").read_text() == "precious"
    graph.chain(source(TONE), sink)
    graph.finish()
    assert open_recording(tmp_path / "take").length == 4096


KILLED = """
import os, signal, sys
from gnuradio import analog, gr
from ampctls_gr import blocks

class doomed(blocks.recording_sink):
    def process(self, inputs, outputs):
        super().process(inputs, outputs)
        if self.nitems_read(0) > 20000:
            print(self.nitems_read(0), flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
        return 0

graph, sink = gr.top_block(), doomed(sys.argv[1], 48e3)
graph.connect(analog.sig_source_c(48e3, analog.GR_COS_WAVE, 1000, 1), sink)
graph.run()
"""


def test_a_killed_recording_replays_to_its_last_samples(tmp_path):
    run = subprocess.run(
        [sys.executable, "-c", KILLED, tmp_path / "take"], capture_output=True, timeout=60
    )
    taken = int(run.stdout.split()[-1])
    assert (run.returncode, open_recording(tmp_path / "take").length) == (-9, taken)
    found = replay(tmp_path / "take", "--count", 1)
    assert [snapshot["frequency"][0] for snapshot in found] == pytest.approx(
        [1000] * (taken // 1024), abs=0.01
    )


@pytest.mark.parametrize("detached", [False, True])
def test_gnu_radios_metadata_files(detached, tmp_path):
    path, graph = tmp_path / "meta.dat", Graph()
    tags = [
        time_tag(0, 100.0),
        tag(0, "rx_freq", 5e6),
        tag(1500, "note", [1, "a"]),
        time_tag(3000, 101.0),
    ]
    sink = stock.file_meta_sink(
        gr.sizeof_gr_complex,
        str(path),
        RATE,
        1,
        stock.GR_FILE_FLOAT,
        True,
        700,
        pmt.make_dict(),
        detached,
    )
    graph.chain(source(TONE, tags), sink)
    graph.finish()
    sink.close()
    played = collected(blocks.recording_source(path))
    assert played.data() == pytest.approx(TONE, abs=1e-6)
    assert tags_of(played, "rx_time") == [(0, (100, 0)), (3000, (101, 0))]
    found = replay(f"{path}.hdr" if detached else path, "--length", 500)
    assert [snapshot["frequency"][0] for snapshot in found] == pytest.approx(
        [5e6 + HERTZ] * 8, abs=1e-3
    )


@pytest.mark.parametrize("name", ["log.csv", "log.txt", "log.sigmf-meta"])
def test_the_loggers_other_formats(name, tmp_path):
    graph = Graph()
    estimator = graph.chain(source(TONE, length=64), blocks.estimator(Harmonic(64, RATE), count=1))
    graph.link(estimator, "estimates", blocks.result_logger(tmp_path / name))
    graph.finish()
    text = (tmp_path / name).read_text("utf-8")
    if name.endswith("meta"):
        sigmf.SigMFFile(json.loads(text)).validate()
        found = [note["ampctls:frequency"] for note in json.loads(text)["annotations"]]
    else:
        column = text.split(",").index("frequency") if name.endswith("csv") else 2
        found = np.loadtxt(
            text.splitlines()[1:], delimiter="," if name.endswith("csv") else None, usecols=column
        )
    assert found == pytest.approx([HERTZ] * 64, abs=1e-3)
