"""Settings and tunings that change while a flowgraph runs."""

import threading

import numpy as np
import pmt
import pytest

from ampctls_gr import Emitters, Harmonic, LinearArray, PlanarArray, blocks
from ampctls_gr.study.real_arrays import transmitters
from command import replay, strict_json
from flow import Graph, estimates, source, stock, tag


def before_and_after(estimator, snapshot, command, name):
    """A quantity's values at first, and once a command has changed them."""
    graph, seen, changed = Graph(), [], threading.Event()

    def note(fields):
        values = fields[name][-1, : fields["count"][-1]].round(1).tolist()
        if not seen:
            estimator.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt(command))
        if values not in seen:
            seen.append(values)
        if len(seen) > 1:
            changed.set()

    estimator.on_results = note
    graph.chain(source(snapshot, length=snapshot.size, repeat=True), estimator)
    graph.start()
    changed.wait(30)
    graph.stop()
    graph.await_end()
    return seen


@pytest.fixture
def two_transmitters(random):
    return transmitters(LinearArray(4), [(0.1, 0, 40, 20), (-0.2, 0, 50, -40)], random, 512)


@pytest.mark.parametrize("band", [(5e4, 15e4), [50_000, 150_000], np.array([5e4, 15e4])])
def test_an_arrays_band(two_transmitters, band):
    estimator = blocks.estimator(LinearArray(4), snapshots=512, sample_rate=1e6)
    assert before_and_after(estimator, two_transmitters, {"band": band}, "angle") == [
        [-40, 20],
        [20],
    ]


def test_an_arrays_dc_spike(two_transmitters):
    estimator = blocks.estimator(LinearArray(4), snapshots=512)
    seen = before_and_after(estimator, two_transmitters + 500, {"ignore_dc": True}, "angle")
    assert seen == [[0, -40, 20], [-40, 20]]


def test_the_band_and_the_model_of_tones(two_transmitters):
    seen = before_and_after(
        blocks.estimator(Harmonic(512)), two_transmitters[0], {"band": (0, 0.3)}, "frequency"
    )
    assert seen == [[-0.2, 0.1], [0.1]]
    ring = np.exp((0.6j - 0.002) * np.arange(512))
    seen = before_and_after(blocks.estimator(Harmonic(512, 500)), ring, {"steady": True}, "decay")
    assert (seen[0], any(seen[1])) == ([1], False)


def test_metres_and_a_band_follow_the_tuning(noise):
    array, rows, tunings = LinearArray(4, 0.3, frequency=4e8), [], [4e8, 4.5e8]
    for hertz in tunings:
        wave = array.following(center_freq=hertz + 1e5).atoms(angle=30) * np.exp(
            0.2j * np.pi * np.arange(256)
        )
        rows.append(wave + 5 * np.exp(-1j * np.arange(256)) + 0.01 * noise(4, 256))
    tags = [tag(n, "rx_freq", hertz) for n, hertz in enumerate(tunings)]
    tuning = {"sample_rate": 1e6, "center_freq": 4e8, "band": (400.05e6, 400.15e6)}
    found = estimates(source(rows, tags, 1024), blocks.estimator(array, snapshots=256, **tuning))
    assert [one["angle"] for one in found] == [pytest.approx([30], abs=0.05)] * 2


@pytest.mark.parametrize("kind", ["emitters", "band"])
def test_an_array_run_replays_to_identical_results(kind, random, tmp_path):
    ring = PlanarArray.circular(5, 0.24, elevation=0, frequency=433e6, heading=10)
    samples = transmitters(ring, [(-0.3, 0, 0, 40), (0.2, 0.05, 0, 200)], random, 8192)
    graph, collector = Graph(), blocks.snapshot_collector(4096, antennas=5)
    model, options = Emitters(ring, 1e6, 433e6), {}
    if kind == "band":
        model, options = (
            ring,
            {"sample_rate": 1e6, "center_freq": 433e6, "band": (433.1e6, 433.3e6)},
        )
    estimator = blocks.estimator(model, snapshots=4096, channel_error=2, **options)
    recorder = blocks.recording_sink(tmp_path / "take", channels=5, chain=[collector, estimator])
    for port, channel in enumerate(samples):
        stream = source(channel)
        graph.connect(stream, (collector, port))
        graph.connect(stream, (recorder, port))
    graph.connect(collector, estimator)
    graph.link(estimator, "estimates", blocks.result_logger(tmp_path / "live.jsonl"))
    graph.finish()
    live = strict_json((tmp_path / "live.jsonl").read_text())
    assert [min(one["bearing"]) for one in live] == pytest.approx([170, 170], abs=1)
    assert replay(tmp_path / "take") == live


@pytest.mark.parametrize("swing", [0, 6])
def test_the_calibrator_says_how_steady_the_channels_were(swing, noise):
    """One of four channels turns steadily through ± `swing` degrees, which is swing / √12 RMS."""
    samples = np.ones((4, 1)) * noise(4096) + 0.01 * noise(4, 4096)
    samples[1] *= np.exp(1j * np.radians(np.linspace(-swing, swing, 4096)))
    graph, calibrator = Graph(), blocks.array_calibrator(LinearArray(4), at_start=True)
    status = graph.listen(calibrator, "status")
    for port, channel in enumerate(samples):
        graph.connect(source(channel), (calibrator, port))
        graph.connect((calibrator, port), stock.null_sink(8))
    graph.finish()
    (report,) = status()
    assert report["phase_spread"] == pytest.approx(swing / np.sqrt(12), abs=0.08)
    assert report["gain_spread_db"] < 0.01
