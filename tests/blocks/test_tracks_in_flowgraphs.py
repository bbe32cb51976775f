"""Tracks through the blocks, a recording and replay."""

import csv
import json

import numpy as np
import pytest

from ampctls_gr import Tracker, blocks
from ampctls_gr.study import moving
from command import ampctls, replay
from flow import BUFFER_LIMITS, Graph, assert_same, estimates, radio, source, stock, usual_plan


@pytest.fixture(scope="module")
def scene():
    return moving.crossing_tones(np.random.default_rng(7))


def tracked(scene):
    return blocks.snapshot_collector(64), blocks.estimator(scene.model, track=True)


@pytest.mark.parametrize("limit", BUFFER_LIMITS)
def test_the_block_tracks_as_the_library_does(scene, limit):
    found = Tracker(scene.model).update_batch(scene.rows.astype(np.complex64), scene.times)
    labels = [{"index": n, "offset": 64 * n, "time": time} for n, time in enumerate(scene.times)]
    expected = [label | one.fields for label, one in zip(labels, found)]
    assert_same(estimates(source(scene.rows), *tracked(scene), limit=limit), expected)


def test_radar_tracks_last_over_gaps_and_changing_codes():
    plan = usual_plan(new_code_each_burst=True, pri=1e-4)
    gaps = [(10 * plan.burst_samples, 20 * plan.burst_samples)]
    air = radio(plan, [(20, 100, 1), (90, -60, 1)], 40, noise_power=0.1, gaps=gaps, start_time=0)
    found = estimates(
        *air, blocks.pulse_collector(plan), blocks.estimator(plan.model(), track=True)
    )
    by_speed = [m["track"][m["velocity"].argsort()].tolist() for m in found[2:]]
    assert len(by_speed) == 18 and by_speed == [by_speed[0]] * 18 and min(by_speed[0]) == 0


def test_the_field_stream_follows_a_track(scene):
    graph, stream = Graph(), blocks.field_stream(track=1, absent=float("nan"))
    estimator = graph.chain(source(scene.rows), *tracked(scene))
    messages = graph.listen(estimator)
    sink = graph.chain(
        graph.link(estimator, "estimates", stream), stock.head(4, 300), stock.vector_sink_f()
    )
    graph.finish()
    expected = [[*m["frequency"][m["track"] == 1], np.nan][0] for m in messages()]
    np.testing.assert_allclose(sink.data(), expected, rtol=1e-6)
    assert np.isfinite(expected).mean() > 0.9


@pytest.fixture
def recorded(scene, tmp_path):
    graph, chain, stream = Graph(), tracked(scene), source(scene.rows)
    graph.link(
        graph.chain(stream, *chain), "estimates", blocks.result_logger(tmp_path / "live.jsonl")
    )
    graph.chain(stream, blocks.recording_sink(tmp_path / "take", chain=chain))
    graph.finish()
    return tmp_path / "take.sigmf-meta"


def test_a_recording_replays_with_the_same_tracks_in_every_log(recorded):
    live = list(map(json.loads, recorded.with_name("live.jsonl").read_text().splitlines()))
    assert replay(recorded) == live
    assert "track" not in replay(recorded, "--no-track")[0]
    numbers = [number for line in live for number in line["track"]]
    rows = csv.DictReader(ampctls("replay", recorded, "--csv").stdout.splitlines())
    assert [int(row["track"]) for row in rows] == numbers
    notes = json.loads(ampctls("replay", recorded, "--sigmf").stdout)["annotations"]
    assert [note["ampctls:track"] for note in notes] == numbers
    heading, *table = ampctls("replay", recorded).stdout.splitlines()
    assert [line[len(heading) - 5 : len(heading)].strip() for line in table] == [
        str(n).replace("-1", "-") for n in numbers
    ]


def test_replay_lists_and_draws_the_tracks(scene, recorded):
    listed = replay(recorded, "--list-tracks", "--plot", recorded.with_name("tracks.svg"))
    truth = scene.truth["frequency"].T
    slopes = np.nanmedian(np.diff(truth), axis=1) / 1e-3
    assert sorted(row["frequency_rate"] for row in listed) == pytest.approx(sorted(slopes), abs=300)
    assert listed[2]["frequency"] == pytest.approx(np.nanmean(truth[2]), abs=5)
    assert (listed[2]["first_time"], listed[2]["last_time"]) == pytest.approx((0.102, 0.224))
    assert len(ampctls("replay", recorded, "--list-tracks").stdout.splitlines()) == 4
    picture = recorded.with_name("tracks.svg").read_text()
    assert all(colour in picture for colour in ("#d55e00", "#009e73", "#cc79a7"))
