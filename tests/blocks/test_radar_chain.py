import numpy as np
import pytest
from scipy.constants import c

from ampctls_gr import blocks
from ampctls_gr.study.scenes import RADAR_TARGETS
from flow import (
    BUFFER_LIMITS,
    Graph,
    assert_same,
    cells_off,
    collected,
    estimates,
    radio,
    source,
    stock,
    tag,
    tags_of,
    usual_plan,
)


@pytest.mark.parametrize("limit", [None, 7, 401])
@pytest.mark.parametrize("changing", [False, True])
def test_the_source_sends_each_hop_once_a_burst(changing, limit):
    plan = usual_plan(new_code_each_burst=changing, amplitude=0.5, seed=4)
    sink = collected(blocks.hopped_pulse_source(plan, bursts=3), limit=limit)
    pulses = np.reshape(sink.data(), (96, 400))
    hertz = np.angle(pulses[:, 21] * pulses[:, 20].conj()) / (2 * np.pi) * 40e6
    codes = np.rint(hertz / 1e6 + 15.5).astype(int).reshape(3, 32)
    assert hertz == pytest.approx((codes.ravel() - 15.5) * 1e6, abs=10)
    assert (np.sort(codes) == np.arange(32)).all()
    assert (codes[0] != codes[1]).any() == changing
    assert not pulses[:, 40:].any()
    assert np.abs(pulses[:, 4:36]) == pytest.approx(0.5)
    assert np.abs(pulses[:, [0, 39]]).max() < 0.05
    assert tags_of(sink, "pulse") == list(zip(range(0, 38400, 400), codes.ravel()))
    assert tags_of(sink, "burst") == [(0, 0), (12800, 1), (25600, 2)]
    assert np.array_equal([code for _, code in tags_of(sink, "hop_code")], codes)


def test_codes_stay_as_recordings_know_them():
    plan = usual_plan(pulses=8, seed=1, new_code_each_burst=True)
    assert plan.code(0).tolist() == [3, 5, 2, 4, 1, 0, 6, 7]
    assert plan.code(10**9).tolist() == [1, 4, 7, 3, 6, 0, 5, 2]


def test_the_simulator_gives_the_closed_form_echo():
    plan = usual_plan(step=0.5e6, pulse_width=2e-6, edge=0.5, new_code_each_burst=True)
    targets = [(123.456, 800.0, 1.0), (40.1, -333.0, 0.3j)]
    sink = collected(*radio(plan, targets, 2), limit=999)
    pulse, time = np.arange(64)[:, None], np.arange(400) / 40e6
    offset = (plan.codes(0, 2).reshape(64, 1) - 15.5) * 0.5e6
    expected = 0
    for distance, velocity, amplitude in targets:
        delay = 2 * (distance - velocity * pulse * 1e-5) / c
        # A sample stands for the middle of its interval.
        share = (time - delay + 0.5 / 40e6) / 2e-6
        envelope = np.sin(np.pi * np.clip(share, 0, 1)) ** 2
        turns = offset * (time - delay) - 5.8e9 * delay
        expected = expected + amplitude * envelope * np.exp(2j * np.pi * turns)
    assert np.abs(np.reshape(sink.data(), (64, 400)) - expected).max() < 5e-4
    assert sink.tags() == []


def test_the_simulators_noise_has_the_power_asked_for():
    samples = np.array(collected(*radio(usual_plan(), [], 8, noise_power=0.3)).data())
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(0.3, rel=0.02)
    assert abs(np.mean(samples**2)) < 0.01


def test_a_collected_burst_is_the_models_echo():
    plan = usual_plan()
    sink = collected(*radio(plan, [(77.7, 500, 2j)], 1), blocks.pulse_collector(plan), length=32)
    hertz = 5.8e9 + (plan.code() - 15.5) * 1e6
    expected = 2j * np.exp(-4j * np.pi * hertz * (77.7 - 500 * np.arange(32) * 1e-5) / c)
    assert np.abs(sink.data() - expected).max() < 2e-3


@pytest.mark.parametrize("changing", [False, True])
def test_the_papers_scene(changing):
    plan = usual_plan(center_freq=1e9, pri=1e-4, new_code_each_burst=changing)
    model = plan.model(velocity_span=(-1500, 0))
    ranges, velocities = RADAR_TARGETS.T * [[c / 2e6], [-c / (2 * plan.carrier * 1e-4)]]
    # The filter sums 80 samples of noise against 36 of signal: 10 dB for the weak target.
    chain = radio(plan, zip(ranges, velocities, [10, 10, 1]), 5, noise_power=0.1 * 36**2 / 80)
    messages = estimates(*chain, blocks.pulse_collector(plan), blocks.estimator(model))
    assert [message["count"] for message in messages] == [3] * 5
    for burst, message in enumerate(messages):
        order = np.argsort(-message["velocity"])[[2, 0, 1]]
        moved = ranges - velocities * burst * 32e-4
        assert (np.abs(message["range"][order] - moved) < 4 * message["range_std"][order]).all()
        assert (
            np.abs(message["velocity"][order] - velocities) < 4 * message["velocity_std"][order]
        ).all()
        assert message["snr_db"][2] == pytest.approx(10, abs=3)


def test_the_scheduler_changes_nothing_and_tags_match_messages():
    plan, runs = usual_plan(pulses=16, pri=2.5e-6, new_code_each_burst=True), []
    for limit in BUFFER_LIMITS:
        graph, estimator = Graph(), blocks.estimator(plan.model(), passthrough=True)
        chain = radio(plan, [(20, 100, 1), (90, -2000, 0.2)], 4, noise_power=0.01, start_time=7.5)
        sink = graph.chain(*chain, blocks.pulse_collector(plan), estimator, stock.vector_sink_c(16))
        messages = graph.listen(estimator)
        graph.finish(limit)
        assert_same(tags_of(sink, "estimate"), list(enumerate(messages())))
        runs.append(messages())
    assert [(m["index"], m["offset"]) for m in runs[0]] == [(n, 1600 * n) for n in range(4)]
    assert runs[0][2]["rx_time"] == pytest.approx((7, 0.5 + 80e-6), abs=1e-12)
    for run in runs[1:]:
        assert_same(run, runs[0])


def test_a_burst_longer_than_any_buffer():
    plan, target = usual_plan(pri=1e-3), (60, 3, 1)
    messages = estimates(
        *radio(plan, [target], 2),
        blocks.pulse_collector(plan),
        blocks.estimator(plan.model(), count=1),
    )
    assert [cells_off(plan, message, target) < 0.001 for message in messages] == [True, True]


def test_a_short_stream_keeps_its_whole_bursts():
    plan = usual_plan()
    samples = plan.transmit(0, 32 * 300 + 31)
    assert (
        len(collected(source(samples), blocks.pulse_collector(plan), length=32, limit=1).data())
        == 9600
    )


def test_new_targets_start_with_a_burst():
    plan = usual_plan()
    transmitter, air = radio(plan, [(20, 0, 1)], 2)
    air.set_targets([{"range": 70, "velocity": 50}])
    messages = estimates(
        transmitter, air, blocks.pulse_collector(plan), blocks.estimator(plan.model(), count=1)
    )
    assert max(cells_off(plan, message, (70, 50)) for message in messages) < 0.001


def test_a_stream_at_another_rate_ends_the_run_with_an_error():
    plan = usual_plan()
    collector = blocks.pulse_collector(plan)
    collected(source(np.ones(999), [tag(0, "rx_rate", 39e6)], repeat=True), collector, length=32)
    assert "rx_rate is 39000000" in str(collector.error)


@pytest.mark.parametrize("pulse_width", [0.5e-6, 1e-6, 2.5e-6])
@pytest.mark.parametrize("count", [None, 3])
def test_gates_give_each_target_once_at_its_absolute_range(pulse_width, count):
    plan = usual_plan(pulse_width=pulse_width, gates=5, gate_start=1e-6, new_code_each_burst=True)
    edge = 2 * c / 2e6
    targets = [(edge + 0.01, 300, 1), (700.3, -900, 0.5), (200, 0, 0.25)]
    chain = radio(plan, targets, 4, noise_power=1e-3)
    messages = estimates(
        *chain,
        blocks.pulse_collector(plan),
        blocks.estimator(plan.model(), count=count, dynamic_range_db=35),
    )
    for message in messages:
        assert message["count"] == 3
        assert max(cells_off(plan, message, target) for target in targets) < 0.05
        assert message["magnitude"] == pytest.approx([1, 0.5, 0.25], rel=0.1)
    assert len(messages) == 4
