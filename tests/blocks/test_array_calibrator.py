"""The array calibrator with delays, in flowgraphs."""

import numpy as np
import pytest
from gnuradio import blocks as stock

from ampctls_gr import PlanarArray, blocks
from ampctls_gr.estimation.array_calibration import ArrayCalibration
from arrays_as_built import DELAYS, GAINS, beamformed, gaussian, recorded, ring
from flow import Graph, source, tag, tags_of, time_tag

RING = PlanarArray.circular(5, 0.35, elevation=0)
COUPLING = np.eye(5) + 0.1 * gaussian(np.random.default_rng(0), 5, 5)
LATENCY = 342 + 64


def through(calibrator, y, tags=(), limit=None):
    graph, sinks = Graph(), [stock.vector_sink_c() for _ in y]
    for port, row in enumerate(y):
        feed = source(row, tags)
        graph.connect(feed, (calibrator, port))
        graph.connect((calibrator, port), sinks[port])
    graph.finish(limit)
    assert calibrator.error is None
    return np.array([sink.data() for sink in sinks]), sinks


def stamps(sink):
    return [(at, sum(time)) for at, time in tags_of(sink, "rx_time")]


@pytest.fixture
def path(tmp_path):
    ArrayCalibration(RING.geometry(), GAINS, DELAYS, COUPLING).save(tmp_path / "ring.json")
    return tmp_path / "ring.json"


def test_the_output_is_the_ideal_arrays_however_the_stream_is_cut(path):
    scene = {"width": 0.9, "noise": 0, "length": 4096}
    y = recorded(GAINS * (COUPLING @ ring(70)), DELAYS, **scene)
    whole, *cut = (
        through(blocks.array_calibrator(RING, path), y, (), n)[0] for n in (None, 37, 1000)
    )
    assert whole.shape == y.shape and all(np.array_equal(whole, other) for other in cut)
    assert np.abs(whole - recorded(ring(70), LATENCY, **scene))[:, 700:].max() < 3e-3
    assert np.abs(whole - ring(70)[:, None] / ring(70)[0] * whole[0]).max() < 3e-3
    assert np.mean(np.abs(whole[:, :256]) ** 2) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("limit", [None, 37])
def test_tags_follow_their_samples_and_nothing_crosses_a_gap(path, limit):
    parts = [recorded(GAINS * (COUPLING @ ring(a)), DELAYS, length=2048) for a in (70, 200)]
    tags = [tag(0, "rx_rate", 1e3), time_tag(0, 10), tag(900, "mark", 1), time_tag(2048, 20)]
    out, sinks = through(blocks.array_calibrator(RING, path), np.hstack(parts), tags, limit)
    for sink in sinks:
        assert tags_of(sink, "rx_rate") == [(0, 1e3)]
        assert tags_of(sink, "mark") == [(900 + LATENCY, 1)]
        assert np.allclose(stamps(sink), [(0, 10 - LATENCY / 1e3), (2048, 20 - LATENCY / 1e3)])
    found = [beamformed(part) for part in np.split(out, 32, axis=1)]
    assert found == pytest.approx([70] * 16 + [200] * 16, abs=0.5)


def test_the_block_measures_delays_and_keeps_the_time():
    y = recorded(GAINS * ring(20), DELAYS, length=8192)
    calibrator = blocks.array_calibrator(RING, direction={"azimuth": 20}, at_start=True)
    out, sinks = through(calibrator, y, [tag(0, "rx_rate", 1e3), time_tag(0, 10)])
    assert calibrator.calibration.delays == pytest.approx(DELAYS, abs=0.01)
    assert out.shape == y.shape and beamformed(out[:, 4096:4352]) == pytest.approx(20, abs=0.3)
    assert np.allclose(stamps(sinks[0]), [(0, 10), (4096, 10 + (4096 - LATENCY) / 1e3)])
