"""The port `batches` says what the port `estimates` does, to everyone who takes it."""

import json

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray, blocks
from flow import Graph, assert_same, estimates, source, stock, tag, time_tag


@pytest.fixture
def chain(noise):
    def make(kind="tones", **options):
        steps = np.arange(64 * 600)
        fading = np.exp(0.9j * steps) * (steps // 640 % 3 > 0) + np.exp(-2j * steps) * (steps > 999)
        tags = [tag(0, "rx_rate", 1e3), time_tag(6400, 50.25)]
        stream = source(fading + 0.1 * samples, tags)
        if kind == "tones":
            return (
                stream,
                blocks.snapshot_collector(64),
                blocks.estimator(Harmonic(64), track=True, **options),
            )
        air = blocks.array_simulator(LinearArray(4), [20], 0.01)
        return (
            stream,
            air,
            blocks.snapshot_collector(64, antennas=4),
            blocks.estimator(LinearArray(4), snapshots=64),
        )

    samples = noise(64 * 600)
    return make


def test_a_batch_holds_the_estimates_as_arrays(chain):
    graph = Graph()
    estimator = graph.chain(*chain())
    singly, together = graph.listen(estimator), graph.listen(estimator, "batches")
    graph.finish()
    assert sum(batch["batch"] for batch in together()) == 600 > 10 * len(together())
    for name in "index", "time", "count", "misfit", "frequency", "amplitude", "track":
        joined = np.concatenate([np.ravel(batch[name]) for batch in together()])
        np.testing.assert_equal(joined, np.concatenate([np.ravel(m[name]) for m in singly()]))


@pytest.mark.parametrize("kind", ["tones", "directions"])
@pytest.mark.parametrize("ending", ["jsonl", "txt"])
def test_the_logger_writes_the_same_from_either_port(kind, ending, chain, tmp_path):
    graph = Graph()
    estimator = graph.chain(*chain(kind))
    for port in "estimates", "batches":
        graph.link(
            estimator, port, blocks.result_logger(tmp_path / f"{port}.{ending}"), "estimates"
        )
    graph.finish()
    logs = [
        (tmp_path / f"{port}.{ending}").read_text().splitlines()
        for port in ("estimates", "batches")
    ]
    if ending == "jsonl":
        logs = [list(map(json.loads, lines)) for lines in logs]
    assert logs[0] == logs[1] and len(logs[0]) >= 600


@pytest.mark.parametrize(
    "choice", [{"component": 1}, {"track": 0, "absent": -1.0}, {"field": "count"}]
)
def test_the_field_stream_gives_the_same_from_either_port(choice, chain):
    graph, sinks = Graph(), []
    estimator = graph.chain(*chain())
    for port in "estimates", "batches":
        stream = graph.link(estimator, port, blocks.field_stream(**choice), "estimates")
        sinks.append(graph.chain(stream, stock.head(4, 600), stock.vector_sink_f()))
    graph.finish()
    assert sinks[0].data() == sinks[1].data() and len(set(sinks[0].data())) > 2


def test_a_second_thread_changes_no_message_and_no_order(chain):
    assert_same(estimates(*chain(threads=2)), estimates(*chain()))
