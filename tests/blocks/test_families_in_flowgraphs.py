"""Harmonic families in messages, streams, logs and replay."""

import csv
import json

import numpy as np
import pytest

from ampctls_gr import Harmonic, blocks
from command import ampctls
from flow import Graph, source, stock

MODEL = Harmonic(256, 1000)


@pytest.fixture
def rows(noise):
    """A family with a THD of 10%, beside a lone tone."""
    return MODEL.atoms(frequency=[50, 150, 377]) @ [1, 0.1, 0.05] + 1e-3 * noise(10, 256)


@pytest.mark.parametrize("port", ["estimates", "batches"])
def test_messages_streams_and_logs_carry_the_family(rows, tmp_path, port):
    graph = Graph()
    estimator = graph.chain(source(rows, length=256), blocks.estimator(MODEL, harmonics=True))
    messages = graph.listen(estimator)
    stream = graph.link(estimator, port, blocks.field_stream("thd"), "estimates")
    sink = graph.chain(stream, stock.vector_sink_f())
    for name in "log.csv", "log.sigmf-meta":
        graph.link(estimator, port, blocks.result_logger(tmp_path / name), "estimates")
    graph.finish()
    assert [message["order"].tolist() for message in messages()] == [[1, 3, 0]] * 10
    assert sink.data() == pytest.approx([0.1] * 10, abs=1e-3)
    with (tmp_path / "log.csv").open() as file:
        table = list(csv.DictReader(file))
    assert list(table[0])[-3:] == ["fundamental", "order", "thd"]
    assert [row["order"] for row in table] == ["1", "3", "0"] * 10
    notes = json.loads((tmp_path / "log.sigmf-meta").read_text())["annotations"]
    assert [note["ampctls:fundamental"] for note in notes[1:3]] == [pytest.approx(50, 1e-3), None]


def test_replay_shows_order_and_thd(rows, tmp_path):
    rows[0].astype(np.complex64).tofile(tmp_path / "y.cf32")
    run = ampctls("replay", tmp_path / "y.cf32", "--rate", 1000, "--length", 256, "--harmonics")
    assert "order 1 of " in run.stdout and "order 3 of " in run.stdout
    assert float(run.stdout.split("THD ")[1].split("%")[0]) == pytest.approx(10, abs=0.1)
