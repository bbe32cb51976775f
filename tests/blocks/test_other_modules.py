"""Against Debian's gr-radar, and GNU Radio's ZeroMQ blocks."""

import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest

from ampctls_gr import blocks
from flow import Graph, assert_same, estimates, radio, usual_plan


def test_gr_radars_printer_and_tracker_follow_a_target(tmp_path):
    radar = pytest.importorskip("gnuradio.radar", reason="gr-radar is not installed")
    plan, log = (
        usual_plan(pri=1e-3, sample_rate=32e6, new_code_each_burst=True),
        tmp_path / "printed.txt",
    )
    chain = radio(plan, [(80, 9, 1), (20, -3, 0.3)], 40, noise_power=0.1, start_time=1.7e9)
    graph, adapter = Graph(), blocks.gr_radar_adapter()
    graph.link(
        graph.chain(*chain, blocks.pulse_collector(plan), blocks.estimator(plan.model(), count=2)),
        "estimates",
        adapter,
    )
    graph.link(adapter, "Msg out", radar.print_results(True, str(log)), "Msg in")
    tracker = radar.tracking_singletarget(300, 0.3, 0.3, 1, 0.001, 5, "kalman")
    tracked = graph.listen(graph.link(adapter, "Msg out", tracker, "Msg in"), "Msg out")
    graph.finish()

    def entries(message):
        pairs = (pmt.nth(n, message) for n in range(pmt.length(message)))
        return {str(pmt.nth(0, pair)): pmt.to_python(pmt.nth(1, pair)) for pair in pairs}

    track = tracked(entries)[5:]
    assert len(track) >= 30
    seconds = np.array([sum(point["rx_time"]) for point in track])
    assert [point["range"][0] for point in track] == pytest.approx(80 - 9 * seconds, abs=0.5)
    assert [point["velocity"][0] for point in track] == pytest.approx([9] * len(track), abs=0.3)
    printed = re.search(r"range:\s*([\d.]+)\W+([\d.]+)", log.read_text())
    assert list(map(float, printed.groups())) == pytest.approx([80, 20], abs=0.5)


def front_end():
    plan = usual_plan(new_code_each_burst=True)
    chain = radio(plan, [(40, 100, 1)], 30, noise_power=0.01, start_time=4.0, gaps=[(99_000, 9000)])
    return plan, [*chain, blocks.pulse_collector(plan)]


def serve():
    """The collector's process: says where it listens, and stays until its input closes."""
    from gnuradio import zeromq

    graph, sink = Graph(), zeromq.push_sink(8, 32, "tcp://127.0.0.1:*", 100, True)
    graph.chain(*front_end()[1], sink)
    print(sink.last_endpoint(), flush=True)
    graph.start()
    sys.stdin.read()
    graph.stop()
    graph.wait()


def test_a_split_over_two_processes_gives_the_same_results():
    zeromq = pytest.importorskip("gnuradio.zeromq")
    plan, chain = front_end()
    together = estimates(*chain, blocks.estimator(plan.model()))
    program = "import sys; sys.path[:0] = sys.argv[1:]; import test_other_modules as t; t.serve()"
    command = [sys.executable, "-c", program, *map(str, Path(__file__).parents[:2])]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as server:
        graph, estimator, done = Graph(), blocks.estimator(plan.model()), threading.Event()
        estimator.on_results = lambda fields: fields["index"][-1] == 29 and done.set()
        address = next(
            line for line in server.stdout if line.startswith("tcp://127.0.0.1:")
        ).strip()
        apart = graph.listen(graph.chain(zeromq.pull_source(8, 32, address, 100, True), estimator))
        graph.start()
        done.wait(60)
        graph.stop()
        graph.await_end()
        server.communicate(timeout=30)
    assert_same(apart(), together)
