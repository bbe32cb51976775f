"""Flowgraphs that are written carelessly, rewired, restarted or left to run for long."""

import gc
import json
import threading
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import gr

from ampctls_gr import Emitters, Harmonic, LinearArray, blocks
from ampctls_gr.recordings import open_recording
from ampctls_gr.recordings.growing_json import GrowingJson
from command import replay
from flow import Graph, estimates, source, stock, tag, time_tag


def tone(length, frequency=0.1):
    noise = np.random.default_rng(0).normal(scale=0.01, size=(length, 2)) @ [1, 1j]
    return np.exp(2j * np.pi * frequency * np.arange(length)) + noise


def watched(block, references):
    references.append(weakref.ref(block))
    return block


class Wrapped(gr.hier_block2):
    def __init__(self, inner):
        super().__init__("wrapped", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8 * 64))
        self.connect(self, inner, self)


@pytest.mark.parametrize("wrap", [lambda block: block, Wrapped])
def test_a_flowgraph_keeps_its_blocks_for_as_long_as_it_lives(wrap):
    graph, sink, made = Graph(), stock.vector_sink_c(64), []
    graph.connect(
        source(tone(640)),
        wrap(watched(blocks.snapshot_collector(64), made)),
        watched(blocks.estimator(Harmonic(64), passthrough=True), made),
        sink,
    )
    gc.collect()
    assert all(block() is not None for block in made)
    graph.finish()
    assert sum(str(t.key) == "estimate" for t in sink.tags()) == 10
    del graph
    gc.collect()
    assert all(block() is None for block in made)


def test_blocks_that_are_swapped_out_of_a_running_flowgraph_are_let_go():
    graph, made = Graph(), []
    signal, sink = source(tone(640), repeat=True), stock.null_sink(8 * 64)
    collector = watched(blocks.snapshot_collector(64), made)
    graph.connect(signal, collector, sink)
    graph.start()
    for _ in range(10):
        graph.lock()
        graph.disconnect(signal, collector, sink)
        collector = watched(blocks.snapshot_collector(64), made)
        gc.collect()
        graph.connect(signal, collector, sink)
        graph.unlock()
    graph.stop()
    graph.await_end()
    gc.collect()
    assert sum(block() is not None for block in made) <= 2


class Listener(gr.basic_block):
    """Another module's block, which takes `seconds` over each message."""

    def __init__(self, seconds, enough):
        super().__init__("listener", [], [])
        self.seconds, self.enough, self.done = seconds, enough, threading.Event()
        self.indices, self.longest_queue, self.port = [], 0, pmt.intern("in")
        self.message_port_register_in(self.port)
        self.set_msg_handler(self.port, self.take)

    def take(self, message):
        self.indices.append(pmt.to_python(message)["index"])
        self.longest_queue = max(self.longest_queue, self.nmsgs(self.port))
        if len(self.indices) == self.enough:
            self.done.set()
        self.done.wait(self.seconds)


def test_the_estimator_waits_for_a_slow_block_of_another_module():
    graph, listener = Graph(), Listener(0.005, 300)
    chain = source(tone(640), repeat=True), blocks.snapshot_collector(64)
    graph.link(graph.chain(*chain, blocks.estimator(Harmonic(64))), "estimates", listener, "in")
    graph.start()
    finished, queued = listener.done.wait(60), listener.longest_queue
    graph.stop()
    graph.await_end()
    assert finished and queued <= 200
    assert listener.indices[:300] == list(range(300))


def test_a_block_that_is_stuck_does_not_stop_the_estimator(capfd):
    graph, listener, estimator = Graph(), Listener(60, -1), blocks.estimator(Harmonic(64))
    estimator.on_results = lambda fields: fields["index"][-1] == 999 and listener.done.set()
    graph.chain(source(tone(64000)), blocks.snapshot_collector(64), estimator)
    graph.link(estimator, "estimates", listener, "in")
    graph.finish(seconds=30)
    assert listener.done.is_set()
    assert "".join(capfd.readouterr()).count("takes no estimates") == 1


@pytest.mark.parametrize("kind", ["tones", "real tones", "directions", "emitters"])
def test_a_rate_that_leaves_nothing_of_the_band_gives_empty_results(kind, capfd):
    band, length, line = (1e5, 2e5), 1024, LinearArray(4)
    of_array = {"snapshots": length, "band": band}
    model, options = {
        "tones": (Harmonic(length, 1e6, band=band), {"count": 1}),
        "real tones": (Harmonic(length, 1e6, real=True, band=band), {}),
        "directions": (line, of_array | {"sample_rate": 1e6, "center_freq": 0.0}),
        "emitters": (Emitters(line, 1e6), of_array),
    }[kind]
    antennas = 4 if "band" in options else 1
    rates = [tag(n * 2 * length, "rx_rate", rate) for n, rate in enumerate([1e6, 1e5, 1e6])]
    graph, collector = Graph(), blocks.snapshot_collector(length, antennas=antennas)
    generator = np.random.default_rng(1)
    for port in range(antennas):
        noise = generator.normal(scale=0.1, size=(6 * length, 2)) @ [1, 1j]
        graph.connect(source(tone(6 * length, 0.15) + noise, rates), (collector, port))
    estimator = blocks.estimator(model, **options)
    messages = graph.listen(graph.chain(collector, estimator))
    graph.listen(estimator, "view")
    graph.finish()
    assert estimator.error is None
    assert [m["count"] for m in messages()] == [1, 1, 0, 0, 1, 1]
    assert [m["valid"] for m in messages()] == [True, True, False, False, True, True]
    assert "".join(capfd.readouterr()).count("band lies outside") == 1


def test_a_growing_file_is_whole_after_each_save_and_is_seldom_written_anew(tmp_path):
    path, rewrites, last = tmp_path / "grown.json", 0, None
    file, expected = GrowingJson(path, "head", ("odd", "even")), {"odd": [], "even": []}
    for n in range(600):
        name, head = "odd" if n % 2 else "even", {"half": n // 300}
        file.append(name, {"n": n})
        expected[name].append({"n": n})
        file.save(head)
        assert json.loads(path.read_text()) == {"head": head, **expected}
        rewrites, last = rewrites + (path.stat().st_size != last), path.stat().st_size
    assert rewrites < 25


def test_a_recording_of_very_many_gaps_replays_as_it_ran(tmp_path):
    gaps, length = 20_000, 16
    stamps = [time_tag(n * length, 100 + 3 * n * length / 1e6) for n in range(gaps + 1)]
    stream = source(tone((gaps + 1) * length), [tag(0, "rx_rate", 1e6), *stamps])
    graph = Graph()
    graph.chain(stream, blocks.recording_sink(tmp_path / "gaps"))
    graph.finish()
    messages = estimates(
        blocks.recording_source(tmp_path / "gaps.sigmf-meta"),
        blocks.snapshot_collector(length),
        blocks.estimator(Harmonic(length, 1e6), count=1),
    )
    assert [m["index"] for m in messages] == list(range(0, 3 * gaps + 1, 3))


@pytest.mark.parametrize("recorder", ["gr-ampctls", "another"])
def test_only_our_own_metadata_may_pass_the_limit_on_text(tmp_path, recorder):
    shared = {"core:datatype": "cf32_le", "core:recorder": recorder, "ampctls:version": 1}
    mark = {"core:sample_start": 3, "ampctls:tag": "packet_len"}
    opening = json.dumps({"global": shared, "captures": []}, indent=1)[:-1]
    meta = tmp_path / "long.sigmf-meta"
    meta.write_text(f'{opening}{" " * (65 << 20)}, "annotations": [{json.dumps(mark)}]}}')
    np.zeros(8, np.complex64).tofile(tmp_path / "long.sigmf-data")
    if recorder == "gr-ampctls":
        assert open_recording(meta).marks == [(3, "packet_len")]
    else:
        with pytest.raises(ValueError, match="64 MB"):
            open_recording(meta)


def test_a_second_run_starts_afresh_and_so_does_its_replay(tmp_path):
    stream = source(tone(100, 0.1), [tag(0, "rx_rate", 1.0), time_tag(0, 100)])
    graph, collector = Graph(), blocks.snapshot_collector(64)
    messages = graph.listen(graph.chain(stream, collector, blocks.estimator(Harmonic(64))))
    events = graph.listen(collector, "status")
    graph.chain(stream, blocks.recording_sink(tmp_path / "twice"))
    graph.finish()
    stream.set_data(tone(100, 0.3), [])
    graph.finish()
    assert events() == [{"event": "gap", "missing": 0, "gaps": 1, "dropped": 1}]
    replayed = estimates(
        blocks.recording_source(tmp_path / "twice.sigmf-meta"),
        blocks.snapshot_collector(64),
        blocks.estimator(Harmonic(64)),
    )
    for found in messages(), replayed:
        assert [m["frequency"].round(3).tolist() for m in found] == [[0.1], [0.3]]
        assert [(m["index"], m["offset"], "rx_time" in m) for m in found] == [
            (0, 0, True),
            (2, 100, False),
        ]


@pytest.mark.parametrize("second_start, index, missing", [(292, 3, 92), (100, 2, 0)])
def test_a_stamp_after_a_restart_gives_the_time_again(second_start, index, missing):
    stream = source(tone(100), [tag(0, "rx_rate", 1.0), time_tag(0, 100)])
    graph, collector = Graph(), blocks.snapshot_collector(64)
    messages = graph.listen(graph.chain(stream, collector, blocks.estimator(Harmonic(64))))
    events = graph.listen(collector, "status")
    graph.finish()
    stream.set_data(tone(100), [time_tag(0, second_start)])
    graph.finish()
    assert [event["missing"] for event in events()] == [missing]
    assert [(m["index"], m["rx_time"][0]) for m in messages()] == [(0, 100), (index, second_start)]


def test_a_restart_that_loses_nothing_keeps_the_grid():
    stream = source(tone(200)[:100], [tag(0, "rx_rate", 1.0), time_tag(0, 100)])
    graph, collector = Graph(), blocks.snapshot_collector(64)
    messages = graph.listen(graph.chain(stream, collector, blocks.estimator(Harmonic(64))))
    graph.finish()
    stream.set_data(tone(200)[100:], [time_tag(0, 200)])
    graph.finish()
    assert [(m["index"], m["offset"], m["count"]) for m in messages()] == [
        (n, 64 * n, 1) for n in range(3)
    ]
    assert (collector.gaps, collector.dropped) == (0, 0)


def restart(graph, how):
    if how == "unlock":
        graph.lock()
        graph.unlock()
    else:
        graph.stop()
        graph.wait()
        graph.start()


@pytest.mark.parametrize("how", ["unlock", "start"])
def test_no_snapshot_spans_a_restart_and_the_buffers_keep_their_size(how):
    # The ramp's period is no multiple of the length, so a snapshot nearly always straddles.
    graph, period, arrived = Graph(), 1_000_003, threading.Semaphore(0)
    collector = blocks.snapshot_collector(1000)
    estimator = blocks.estimator(Harmonic(1000), passthrough=True, count=1)
    ramp, sink = source(np.arange(period), repeat=True), stock.vector_sink_c(1000)
    graph.chain(ramp, collector, estimator, sink)
    runs = set()

    def note_first_output(fields):
        if sink.nitems_read(0) and estimator.starts not in runs:
            runs.add(estimator.starts)
            arrived.release()

    estimator.on_results = note_first_output
    graph.start()
    sizes = []
    for restarts in range(4):
        assert arrived.acquire(timeout=30)
        sizes.append(collector.max_output_buffer(0))
        if restarts < 3:
            restart(graph, how)
    graph.stop()
    graph.await_end()
    steps = np.diff(np.reshape(sink.data(), (-1, 1000)).real) % period
    assert steps.size and (steps == 1).all()
    assert collector.gaps == 3
    assert set(sizes) <= {sizes[0], -1}  # unlock notes no new limit


def test_a_retune_without_a_tag_can_be_told_to_the_recording(tmp_path):
    stream, graph = source(tone(128)), Graph()
    chain = blocks.snapshot_collector(64), blocks.estimator(Harmonic(64, 1e6, 100e6))
    recorder = blocks.recording_sink(tmp_path / "told", chain=chain)
    graph.chain(stream, recorder)
    graph.finish()
    recorder.set_center_freq(433e6)
    stream.rewind()
    graph.finish()
    found = replay(tmp_path / "told.sigmf-meta")
    assert [round(m["frequency"][0] / 1e5) for m in found] == [1001, 1001, 4331, 4331]


def test_a_second_run_plays_a_recording_again(tmp_path):
    np.save(tmp_path / "tone.npy", tone(100))
    graph = Graph()
    chain = blocks.recording_source(tmp_path / "tone.npy"), blocks.snapshot_collector(64)
    sink = graph.chain(*chain, stock.vector_sink_c(64))
    graph.finish()
    graph.finish()
    np.testing.assert_allclose(sink.data(), np.tile(tone(100)[:64], 2), atol=1e-6)


def test_each_snapshot_that_a_restart_takes_is_reported():
    graph, arrived, length = Graph(), threading.Event(), 64
    collector, estimator = blocks.snapshot_collector(length), blocks.estimator(Harmonic(length))
    graph.chain(source(tone(40_000 * length)), collector, estimator)
    indices = []
    estimator.on_results = lambda fields: (indices.extend(fields["index"]), arrived.set())
    graph.start()
    assert arrived.wait(30)
    restart(graph, "unlock")
    graph.await_end()
    assert indices == sorted(set(indices)) and estimator.skipped > 0
    assert len(indices) + estimator.skipped + collector.dropped == indices[-1] + 1


@pytest.mark.parametrize("threads", [1, 2])
def test_stop_ends_a_long_solve(threads, noise):
    graph, began = Graph(), threading.Event()
    model = Harmonic(2048, real=True)
    # The joint fit of so many close tones takes many seconds.
    estimator = blocks.estimator(model, count=64, threads=threads, noise="white", steady=True)
    estimator._pacer.seconds_each, first_step = 1e-6, estimator._tuner.plan_for
    estimator._tuner.plan_for = lambda tuning: (first_step(tuning), began.set())[0]
    crowd = model.atoms(frequency=np.linspace(0.1, 0.12, 64)).real @ noise(64, 200).real
    graph.chain(source(crowd.T, length=2048), estimator)
    graph.start()
    assert began.wait(30)
    graph.stop()
    graph.await_end(seconds=5)
    assert estimator.error is None and estimator.skipped > 0
