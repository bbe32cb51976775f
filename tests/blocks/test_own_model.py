"""A model that only this file knows works everywhere."""

import csv
from typing import ClassVar

import matplotlib
import numpy as np
import pytest

from ampctls_gr import Model, Tracker, blocks, estimate, replay
from ampctls_gr.models import Domain
from ampctls_gr.models.base import TrackAxis
from ampctls_gr.plotting import plot
from flow import Graph, source, stock

matplotlib.use("Agg")


class Gratings(Model):
    """Ripples along a line of pixels, each with its `wavenumber`."""

    units: ClassVar = {"wavenumber": "1/mm"}

    def __init__(self, pixels, pitch):
        self.pitch = pitch
        self.phase = np.arange(float(pixels))[:, None]
        self.domain = Domain((0, 0), (1, 0), periodic=True)

    def locate(self, wavenumber):
        return (wavenumber * self.pitch)[:, None]

    def report(self, position, covariance):
        return {
            "wavenumber": position[..., 0] / self.pitch,
            "wavenumber_std": np.sqrt(covariance[..., 0]) / self.pitch,
        }

    def arguments(self):
        return {"pixels": self.length, "pitch": self.pitch}

    def track_axes(self):
        return [TrackAxis("wavenumber", 1 / (self.length * self.pitch))]


MODEL, TRUTH = Gratings(48, 0.01), [71.3, 20.6]


@pytest.fixture
def rows(noise):
    return MODEL.atoms(wavenumber=TRUTH) @ [2, 1] + 0.01 * noise(5, 48)


def test_in_the_library(rows):
    found = estimate(rows[0], MODEL)
    assert found.wavenumber == pytest.approx(TRUTH, abs=0.01)
    axes = plot(found, rows[0], MODEL)
    places, levels = axes.lines[0].get_data()
    assert axes.get_xlabel() == "Wavenumber, 1/mm"
    assert places[levels.argmax()] == pytest.approx(TRUTH[0], abs=0.2)
    assert Tracker(MODEL).update_batch(rows, range(5))[4].track.tolist() == [0, 1]
    with pytest.raises(AttributeError, match="with_arguments"):
        Gratings(48, 0.01).pitch = 1
    assert estimate(rows[0], MODEL.with_arguments(pitch=0.1)).wavenumber[0] == pytest.approx(
        7.13, abs=0.01
    )


def test_in_a_flowgraph_its_logs_and_its_replay(rows, tmp_path):
    graph, stream, floats = Graph(), source(rows), stock.vector_sink_f()
    chain = [blocks.snapshot_collector(48), blocks.estimator(MODEL, max_count=3, track=True)]
    estimator = graph.chain(stream, *chain)
    graph.chain(stream, blocks.recording_sink(tmp_path / "take", chain=chain))
    messages = graph.listen(estimator)
    for name in "log.csv", "log.txt":
        graph.link(estimator, "batches", blocks.result_logger(tmp_path / name), "estimates")
    graph.chain(graph.link(estimator, "estimates", blocks.field_stream("wavenumber")), floats)
    graph.finish()
    live = [message["wavenumber"].tolist() for message in messages()]
    assert live == [pytest.approx(TRUTH, abs=0.01)] * 5
    assert floats.data() == pytest.approx([TRUTH[0]] * 5, abs=0.01)
    logged = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert [float(row["wavenumber"]) for row in logged] == np.ravel(live).tolist()
    assert "wavenumber, 1/mm" in (tmp_path / "log.txt").read_text()
    assert [found.wavenumber.tolist() for found in replay(tmp_path / "take")] == live
