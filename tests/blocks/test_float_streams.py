"""The collector's `real` is the only switch that a float stream needs."""

import numpy as np
import pytest

from ampctls_gr import Harmonic, blocks, replay
from flow import Graph, estimates, stock

HUM = 3 * np.cos(2 * np.pi * 0.123 * np.arange(640) + 1)


def found(model, **options):
    collector = blocks.snapshot_collector(64, real=True)
    return estimates(stock.vector_source_f(HUM), collector, blocks.estimator(model, **options))


@pytest.mark.parametrize("options", [{}, {"follow_tags": False}, {"track": True}])
@pytest.mark.parametrize("band", [None, (-200, 200)])
def test_a_real_tone_is_one_component(band, options):
    messages = found(Harmonic(64, 1e3, band=band), **options)
    assert len(messages) == 10
    for message in messages:
        assert [*message["frequency"], *message["magnitude"]] == pytest.approx([123, 3], abs=1e-3)


def test_a_negative_band_still_gives_the_mirror_image():
    assert found(Harmonic(64, 1e3, band=(-200, -50)))[0]["frequency"] == pytest.approx([-123])


def test_its_recording_replays_alike(tmp_path):
    graph, stream = Graph(), stock.vector_source_f(HUM)
    chain = blocks.snapshot_collector(64, real=True), blocks.estimator(Harmonic(64, 1e3))
    live = graph.listen(graph.chain(stream, *chain))
    graph.chain(stream, blocks.recording_sink(tmp_path / "hum", real=True, chain=chain))
    graph.finish()
    again = [result.frequency.tolist() for result in replay(tmp_path / "hum.sigmf-meta")]
    assert again == [message["frequency"].tolist() for message in live()]


def test_a_mixer_makes_the_snapshots_complex():
    mixer = stock.multiply_const_vcc(np.exp(-2j * np.pi * 0.3 * np.arange(64)))
    chain = (
        blocks.snapshot_collector(64, real=True),
        mixer,
        blocks.estimator(Harmonic(64, band=(-0.25, 0.25))),
    )
    messages = estimates(stock.vector_source_f(HUM), *chain)
    assert [message["frequency"][0] for message in messages] == pytest.approx([0.123 - 0.3] * 10)
