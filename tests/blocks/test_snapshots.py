import threading

import numpy as np
import pmt
import pytest

from ampctls_gr import Harmonic, LinearArray, blocks, estimate, estimate_batch
from flow import (
    BUFFER_LIMITS,
    Graph,
    assert_same,
    collected,
    estimates,
    gr,
    source,
    stock,
    tag,
    tags_of,
    time_tag,
    usual_plan,
)


def tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count))


def starts(count, tags=(), limit=None, **settings):
    """The first sample's number of each snapshot of a ramp, all checked to be whole."""
    sink = collected(
        source(np.arange(count), tags),
        blocks.snapshot_collector(10, **settings),
        length=10,
        limit=limit,
    )
    rows = np.reshape(sink.data(), (-1, 10)).real
    assert (np.diff(rows) == 1).all()
    return rows[:, 0].tolist()


@pytest.mark.parametrize("limit", BUFFER_LIMITS)
@pytest.mark.parametrize("hop", [None, 1, 7, 25])
def test_overlap_and_skipping_lose_no_whole_snapshot(hop, limit):
    assert starts(2010, limit=limit, hop=hop) == list(range(0, 2001, hop or 10))


@pytest.mark.parametrize("limit", BUFFER_LIMITS)
def test_alignment_to_a_tag(limit):
    tags = [tag(offset, "go", True) for offset in (13, 47, 52, 90)]
    assert starts(100, tags, limit, align_tag="go") == [13, 23, 33, 52, 62, 72, 90]
    assert starts(100, tags, limit, align_tag="go", one_per_tag=True) == [13, 52, 90]


def test_a_snapshot_longer_than_any_buffer():
    messages = estimates(
        source(tone(0.123, 800_000)),
        blocks.snapshot_collector(393_216),
        blocks.estimator(Harmonic(393_216), count=1),
    )
    assert [message["frequency"][0] for message in messages] == pytest.approx([0.123] * 2)


@pytest.mark.parametrize("limit", BUFFER_LIMITS)
@pytest.mark.parametrize("method", ["fast", "paper"])
def test_messages_and_tags_are_the_librarys_results(method, limit, noise):
    samples = (tone(0.2, 640) + 0.5 * tone(-0.11, 640) + 0.1 * noise(640)).astype(np.complex64)
    samples[64:96], samples[200] = 0, np.nan
    graph, model = Graph(), Harmonic(32, 1000, 5000)
    estimator = blocks.estimator(model, passthrough=True, method=method)
    sink = graph.chain(
        source(samples), blocks.snapshot_collector(32), estimator, stock.vector_sink_c(32)
    )
    messages = graph.listen(estimator)
    graph.finish(limit)
    library = estimate_batch(samples.reshape(-1, 32), model, method=method)
    expected = [
        {"index": n, "offset": 32 * n, "time": 32 * n / 1000} | row.fields
        for n, row in enumerate(library)
    ]
    assert_same(messages(), expected)
    assert_same(tags_of(sink, "estimate"), list(enumerate(expected)))
    assert [expected[n]["count"] for n in (0, 2, 6)] == [2, 0, 0]
    np.testing.assert_array_equal(sink.data(), samples)


def test_one_stream_an_antenna(noise):
    model = LinearArray(5)
    samples = (model.atoms(angle=[-20, 33]) @ noise(2, 60) + 0.01 * noise(5, 60)).astype(
        np.complex64
    )
    graph, collector = Graph(), blocks.snapshot_collector(20, antennas=5)
    for antenna, row in enumerate(samples):
        graph.connect(source(row), (collector, antenna))
    messages = graph.listen(graph.chain(collector, blocks.estimator(model, snapshots=20)))
    graph.finish()
    assert np.sort(messages()[2]["angle"]) == pytest.approx([-20, 33], abs=0.1)
    np.testing.assert_equal(
        np.array(messages()[2]["amplitude"]), estimate(samples[:, 40:], model).amplitude
    )


def test_covariance_matrices_in_place_of_snapshots(noise):
    model = LinearArray(5)
    samples = model.atoms(angle=[-20, 33]) @ noise(2, 60) + 0.1 * noise(5, 60)
    graph, estimator = Graph(), blocks.estimator(model, snapshots=60, covariance=True)
    graph.chain(source(samples @ samples.conj().T / 60, length=25), estimator)
    messages, views = graph.listen(estimator), graph.listen(estimator, "view")
    graph.finish()
    assert messages()[0]["angle"] == pytest.approx(estimate(samples, model).angle, abs=1e-3)
    root = views()[0]["samples"].view(np.complex64).reshape(5, 5)
    assert root @ root.conj().T / 5 == pytest.approx(samples @ samples.conj().T / 60, abs=1e-4)


def test_a_flowgraph_that_runs_again_counts_on():
    graph, samples, estimator = Graph(), source(tone(0.1, 96)), blocks.estimator(Harmonic(32), True)
    sink = graph.chain(samples, blocks.snapshot_collector(32), estimator, stock.vector_sink_c(32))
    for _ in range(2):
        samples.rewind()
        graph.finish()
    stamps = [(message["index"], message["offset"]) for _, message in tags_of(sink, "estimate")]
    assert stamps == [(n, 32 * n) for n in range(6)]


def test_float_samples():
    floats = stock.vector_source_f(2 + 3 * tone(0.05, 128).real)
    messages = estimates(
        floats,
        blocks.snapshot_collector(64, real=True),
        blocks.estimator(Harmonic(64, 100, real=True)),
    )
    assert (messages[1]["frequency"], messages[1]["magnitude"]) == (
        pytest.approx([5]),
        pytest.approx([3]),
    )


@pytest.mark.parametrize("limit", [None, 1, 3])
@pytest.mark.parametrize(
    "cutter", [lambda: blocks.snapshot_collector(32), lambda: stock.stream_to_vector(8, 32)]
)
def test_tuning_tags_are_followed(cutter, limit):
    tags = [
        time_tag(0, 5.0),
        tag(0, "rx_rate", 1e3),
        tag(64, "rx_freq", 1e6),
        tag(128, "rx_rate", 2e3),
    ]
    messages = estimates(
        source(tone(0.1, 192), tags), cutter(), blocks.estimator(Harmonic(32), count=1), limit=limit
    )
    found = [message["frequency"][0] for message in messages]
    assert found == pytest.approx([100, 100, 1e6 + 100, 1e6 + 100, 1e6 + 200, 1e6 + 200], abs=1e-3)
    assert [sum(m["rx_time"]) for m in messages] == pytest.approx(
        [5, 5.032, 5.064, 5.096, 5.128, 5.144]
    )
    assert [message["offset"] for message in messages] == list(range(0, 192, 32))


def test_a_new_tuning_outranks_an_old_tag():
    graph, estimator = Graph(), blocks.estimator(Harmonic(32), count=1)
    samples = source(tone(0.1, 32), [tag(0, "rx_freq", 100.0), tag(0, "rx_rate", 10.0)])
    messages = graph.listen(graph.chain(samples, blocks.snapshot_collector(32), estimator))
    graph.finish()
    estimator.set_model(Harmonic(32, center_freq=200))
    samples.rewind()
    graph.finish()
    assert sorted(message["frequency"][0] for message in messages()) == pytest.approx([101, 201])


def test_tuning_tags_can_be_ignored():
    chain = source(tone(0.1, 32), [tag(0, "rx_freq", 1e6)]), blocks.snapshot_collector(32)
    messages = estimates(*chain, blocks.estimator(Harmonic(32), follow_tags=False))
    assert messages[0]["frequency"] == pytest.approx([0.1])


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("hop", [32, 12, 50])
def test_a_hundred_gaps_drop_only_the_snapshots_they_touch(hop, limit, random):
    heard = np.ones(60_000, bool)
    for first, count in zip(
        random.choice(590, 100, replace=False) * 100 + 50, random.integers(1, 90, 100)
    ):
        heard[first : first + count] = False
    positions = np.flatnonzero(heard)
    resumed = [0, *(np.flatnonzero(np.diff(positions) > 1) + 1).tolist()]
    tags = [tag(0, "rx_rate", 1e6), *(time_tag(n, 1000 + positions[n] / 1e6) for n in resumed)]
    graph, collector = Graph(), blocks.snapshot_collector(32, hop)
    estimator = graph.chain(
        source(tone(0.1, 60_000)[heard], tags), collector, blocks.estimator(Harmonic(32))
    )
    messages, status = graph.listen(estimator), graph.listen(collector, "status")
    graph.finish(limit)

    all_starts = range(0, 60_000 - 31, hop)
    whole = [start for start in all_starts if heard[start : start + 32].all()]
    assert [message["index"] * hop for message in messages()] == whole
    assert [positions[message["offset"]] for message in messages()] == whole
    assert [message["rx_time"][1] * 1e6 for message in messages()] == pytest.approx(whole, abs=1e-3)
    assert max(message["residual_power"] for message in messages()) < 1e-12
    assert (collector.gaps, collector.dropped) == (100, len(all_starts) - len(whole))
    assert status()[-1]["dropped"] == collector.dropped


def test_a_stale_or_earlier_time_is_no_gap():
    tags = [
        tag(0, "rx_rate", 10.0),
        time_tag(0, 50.0),
        time_tag(15, 50.0),
        time_tag(25, 52.5),
        time_tag(35, 1.0),
    ]
    assert starts(50, tags) == [0, 10, 20, 30, 40]


@pytest.mark.parametrize("by_message", [False, True])
def test_the_count_changes_while_running(by_message):
    samples, seen, changed = tone(0.125, 32) + 0.5 * tone(0.25, 32), set(), threading.Event()
    estimator = blocks.estimator(Harmonic(32), count=1)

    def watch(fields):
        if not seen and by_message:
            for command in ({"count": 99}, {"colour": 1}, 5, {"count": 2}):
                estimator.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt(command))
        elif not seen:
            estimator.set_count(2)
        seen.update(fields["count"].tolist())
        if 2 in seen:
            changed.set()

    estimator.on_results, graph = watch, Graph()
    graph.chain(source(samples, length=32, repeat=True), estimator)
    graph.start()
    changed.wait(30)
    graph.stop()
    graph.await_end()
    assert (seen, estimator.error) == ({1, 2}, None)


@pytest.mark.parametrize(
    ("name", "strict", "lenient"),
    [("dynamic_range_db", 10, 60), ("noise_power", 0.1, 1e-4), ("false_alarm", 1e-15, 0.1)],
)
def test_a_threshold_changes_while_running(name, strict, lenient):
    # The weak tone gains 20 times this noise power: between the two false-alarm thresholds.
    settings = {"noise_power": 32 * 0.1**2 / 20} | {name: strict}
    estimator, counts, changed = blocks.estimator(Harmonic(32), **settings), [], threading.Event()

    def watch(fields):
        counts.extend(fields["count"].tolist())
        getattr(estimator, f"set_{name}")(lenient)
        if counts[-1] == 2:
            changed.set()

    estimator.on_results, graph = watch, Graph()
    graph.chain(source(tone(0.125, 32) + 0.1 * tone(0.25, 32), length=32, repeat=True), estimator)
    graph.start()
    changed.wait(30)
    graph.stop()
    graph.await_end()
    assert (counts[0], counts[-1]) == (1, 2)


def test_a_refused_setting_leaves_the_old_one():
    estimator = blocks.estimator(Harmonic(32), count=2)
    with pytest.raises(ValueError, match="count must be from 1 to 21"):
        estimator.set_count(30)
    estimator.set_false_alarm(0.01)
    assert (estimator.settings()["count"], estimator.settings()["false_alarm"]) == (2, 0.01)


@pytest.mark.parametrize(
    "bad", [tag(64, "rx_rate", -1.0), tag(64, "rx_freq", "here"), tag(64, "rx_time", "now")]
)
@pytest.mark.parametrize(
    "cutter", [lambda: blocks.snapshot_collector(32), lambda: stock.stream_to_vector(8, 32)]
)
def test_an_error_ends_an_endless_flowgraph(cutter, bad):
    graph, chain = Graph(), [cutter(), blocks.estimator(Harmonic(32))]
    graph.chain(source(np.ones(128), [bad], repeat=True), *chain)
    graph.finish()
    assert any(str(bad.key) in str(getattr(block, "error", "")) for block in chain)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: blocks.snapshot_collector(0), "length .* from 1 to"),
        (lambda: blocks.snapshot_collector(8, hop=0), "hop"),
        (lambda: blocks.snapshot_collector(8, antennas=5000), "antennas .* 1 to 1024"),
        (lambda: blocks.snapshot_collector(4_000_001), "multiple of 512"),
        (lambda: blocks.estimator(Harmonic(8), count=6), "count must be from 1 to 5"),
        (
            lambda: blocks.estimator(Harmonic(8), snapshots=2, method="paper"),
            "one complex snapshot",
        ),
        (lambda: blocks.echo_simulator(usual_plan(), [(-1, 0, 1)]), "range"),
        (lambda: blocks.echo_simulator(usual_plan(), [50, 10]), "targets must be a list of"),
        (lambda: blocks.pulse_collector(usual_plan(retune=True), find_train=True), "baseband"),
        (lambda: blocks.field_stream("colour"), "field must be one of"),
    ],
)
def test_a_wrong_argument_raises_at_construction(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("recorded", [False, True])
def test_a_live_estimator_skips_and_a_replay_does_not(recorded, noise):
    graph, estimator = Graph(), blocks.estimator(Harmonic(32), count=4, max_latency=1e-3)
    samples = source(noise(32 * 3000), [tag(0, "recorded", True)] * recorded)
    graph.chain(samples, blocks.snapshot_collector(32), estimator)
    messages, status = graph.listen(estimator), graph.listen(estimator, "status")
    graph.finish()
    indices = messages(lambda m: pmt.to_long(pmt.dict_ref(m, pmt.intern("index"), pmt.PMT_NIL)))
    assert len(indices) + estimator.skipped == 3000
    assert indices == sorted(set(indices))
    assert (estimator.skipped > 0) != recorded
    assert recorded or status()[-1] == {"event": "skipped", "skipped": estimator.skipped}


@pytest.mark.parametrize(("absent", "last"), [(None, 2), (-1.0, -1)])
def test_a_field_as_a_stream(absent, last):
    rows = [tone(0.25, 16) + 0.5 * tone(0.125, 16)] * 9999 + [tone(0.25, 16)]
    graph, stream = Graph(), blocks.field_stream("frequency", 1, absent, subtract=1e9)
    estimator = graph.chain(
        source(rows, length=16), blocks.estimator(Harmonic(16, 16, 1e9), max_count=2)
    )
    sink = graph.chain(graph.link(estimator, "estimates", stream), stock.vector_sink_f())
    graph.finish()
    assert sink.data() == pytest.approx([2] * 9999 + [last], abs=1e-5)


def test_a_slow_sink_holds_the_estimator_back():
    graph, stream, backlogs = Graph(), blocks.field_stream("count"), []
    estimator, saturated = blocks.estimator(Harmonic(8), count=1), threading.Event()

    def watch(fields):
        # By now the stream's buffer is long full.
        if fields["index"][0] > 20_000:
            backlogs.append(stream.backlog())
        if len(backlogs) == 4:
            saturated.set()

    estimator.on_results = watch
    graph.chain(source(tone(0.1, 8), length=8, repeat=True), estimator)
    graph.link(estimator, "estimates", stream)
    graph.chain(stream, stock.throttle(gr.sizeof_float, 4000), stock.null_sink(gr.sizeof_float))
    graph.start(2048)
    assert saturated.wait(60)
    graph.stop()
    graph.await_end()
    assert max(backlogs) <= 4096 + 2048
