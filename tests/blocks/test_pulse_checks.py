"""The pulse collector on a faulty bench. Echoes are written out here, without the simulator."""

import numpy as np
import pmt
import pytest

from ampctls_gr import HopPlan, blocks
from flow import Graph, cells_off, estimates, source, stock, tags_of, usual_plan

PLAN = usual_plan(new_code_each_burst=True)
BURST, PRI = PLAN.burst_samples, PLAN.pri_samples
DELAY = 15  # samples
TARGET = (DELAY * 299_792_458 / 2 / PLAN.sample_rate, 0.0)


def echo(delay, bursts=20, plan=PLAN):
    return np.roll(plan.transmit(0, bursts * plan.pulses), delay).astype(complex)


def noise(random, count, level=0.1):
    return level * random.standard_normal(2 * count).view(complex) / np.sqrt(2)


def collect(*streams, plan=PLAN, limit=None, **settings):
    """The vectors, their `pulse_checks` and `snapshot` tags by place, and the status events."""
    graph, collector = Graph(), blocks.pulse_collector(plan, **settings)
    length = plan.pulses * plan.gates * settings.get("antennas", 1)
    for port, stream in enumerate(streams):
        graph.connect(source(stream), (collector, port))
    sink = graph.chain(collector, stock.vector_sink_c(length))
    status = graph.listen(collector, "status")
    graph.finish(limit)
    assert collector.error is None
    checks, stamps = (dict(tags_of(sink, key)) for key in ("pulse_checks", "snapshot"))
    return np.reshape(sink.data(), (-1, length)), checks, stamps, status()


def values_of(delay, burst):
    """What a unit echo gives, by the definition of a delay."""
    return np.exp(-2j * np.pi * PLAN.baseband_offsets[PLAN.code(burst)] * delay / PLAN.sample_rate)


@pytest.mark.parametrize("settings", [{}, {"find_train": True}, {"reference": True}])
def test_each_antenna_is_a_column(settings):
    phases, heard = np.exp(1j * np.arange(3)), 5 * echo(0) + echo(DELAY)
    streams = [heard * phase for phase in phases] + [echo(0)] * ("reference" in settings)
    vectors, checks, stamps, _ = collect(*streams, antennas=3, **settings)
    expected = np.outer(5 + values_of(DELAY, stamps[len(vectors) - 1]["index"]), phases)
    assert vectors[-1] == pytest.approx(expected.ravel(), abs=0.1)
    assert not checks


def test_antennas_and_gates_together_are_refused():
    with pytest.raises(ValueError, match="antennas must be 1 for a plan with 2 gates"):
        blocks.pulse_collector(usual_plan(gates=2), antennas=2)


@pytest.mark.parametrize("level", [0, 0.1])
@pytest.mark.parametrize(
    "changes", [{}, {"gates": 3}, {"gate_start": 5e-7}, {"retune": True, "settling": 2e-6}]
)
@pytest.mark.parametrize("leakage, target", [(0, 0), (100, 1), (0, 0.05), (1, 30)])
def test_a_sound_radar_is_never_doubted(leakage, target, changes, level, random):
    plan = usual_plan(**changes)
    heard = leakage * echo(0, plan=plan) + target * echo(33, plan=plan)
    _, checks, _, status = collect(heard + noise(random, len(heard), level), plan=plan)
    assert (checks, status) == ({}, [])


@pytest.mark.parametrize("clutter_memory", [0, 8])
def test_a_slow_target_at_range_zero_is_no_jump(clutter_memory):
    heard = echo(0) * np.exp(0.1j * np.arange(20 * BURST) / BURST)
    assert collect(heard, clutter_memory=clutter_memory)[1] == {}


@pytest.mark.parametrize("delay", [-12, 52, 79, 200])
def test_an_echo_outside_the_gate_is_named_with_its_delay(delay, random):
    _, checks, _, status = collect(echo(delay) + noise(random, 20 * BURST))
    assert [check["doubtful"] for check in checks.values()] == [True] * 20
    assert [event["event"] for event in status] == ["outside_gate"]
    assert status[0]["value"] == pytest.approx(delay, abs=10)
    assert "loop_delay" in status[0]["advice"]


@pytest.mark.parametrize("step", [1e-6, 1 / 128])
def test_clipping_is_named_for_as_long_as_it_lasts(step, random):
    heard = 0.5 * echo(DELAY) + noise(random, 20 * BURST, 0.02)
    heard[5 * BURST : 9 * BURST] *= 2.5
    heard = (np.round(heard / step) * step).view(float).clip(-1, 1).view(complex)
    _, checks, _, status = collect(heard)
    assert list(checks) == [5, 6, 7, 8]
    assert [(event["event"], event["value"]) for event in status] == [("clipping", 1)]


@pytest.mark.parametrize("settings", [{}, {"clutter_memory": 8}, {"find_train": True}])
@pytest.mark.parametrize("kind", ["packet", "tone"])
def test_pulses_under_interference_are_left_out_and_not_learnt(kind, settings, random):
    heard = 10 * echo(0) + noise(random, 20 * BURST)
    hit = slice(12 * BURST + 7 * PRI, 12 * BURST + 9 * PRI)
    heard[hit] += noise(random, 2 * PRI, 10) if kind == "packet" else 100
    vectors, checks, stamps, _ = collect(heard, **settings)
    ((place, check),) = checks.items()
    assert stamps[place]["index"] == 12
    assert (list(check["dropped"]), check["doubtful"]) == ([7, 8], False)
    assert not vectors[place, 7:9].any()
    assert vectors[place + 1] == pytest.approx(0 if "clutter_memory" in settings else 10, abs=0.3)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("gain, at", [(1.12, 12), (0.1j, 12), (3 - 1j, 12), (0.8, 11.4)])
def test_clutter_follows_a_step_of_gain(gain, at, stored, random, tmp_path):
    scene, settings = 100 * echo(0) + 20 * echo(30), {"clutter_memory": 20}
    if stored:
        graph, learner = Graph(), blocks.pulse_collector(PLAN, **settings)
        graph.chain(source(scene), learner, stock.null_sink(8 * PLAN.pulses))
        graph.finish()
        settings = {"background": tmp_path / "empty.json"}
        learner.save_background(settings["background"])
    heard = scene + noise(random, 20 * BURST) + echo(DELAY) * (np.arange(20 * BURST) >= 16 * BURST)
    heard[round(at * BURST) :] *= gain
    chain = blocks.pulse_collector(PLAN, **settings), blocks.estimator(PLAN.model())
    found = estimates(source(heard), *chain)
    assert [message["count"] for message in found[12:]] == [0] * 4 + [1] * 4
    assert max(cells_off(PLAN, message, TARGET) for message in found[16:]) < 0.1
    assert at == 12 or found[11]["misfit"]


@pytest.mark.parametrize("missing", [1, 1021, 3 * PRI, 2 * BURST + 77])
@pytest.mark.parametrize("pulse", [3, 29])
def test_samples_lost_without_a_tag_give_no_trusted_wrong_burst(pulse, missing, random):
    heard, start = 5 * echo(0) + echo(DELAY) + noise(random, 20 * BURST), 8 * BURST + pulse * PRI
    heard = np.delete(heard, slice(start, start + missing))
    vectors, checks, stamps, status = collect(heard)
    trusted = {stamps[n]["index"]: row for n, row in enumerate(vectors) if n not in checks}
    if missing == 1 and pulse == 29:
        trusted.pop(8, None)  # one sample turns the middle hops too little to show at once
    for index, row in trusted.items():
        assert row == pytest.approx(5 + values_of(DELAY, index), abs=0.15)
    assert {*range(8), 17, 18, 19} <= set(trusted)
    assert [event["missing"] for event in status if event["event"] == "gap"] == [missing]
    assert stamps[len(vectors) - 1]["offset"] == 19 * BURST - missing


def test_the_scheduler_changes_no_verdict(random):
    heard = 5 * echo(0, 40) + echo(DELAY, 40) + noise(random, 40 * BURST)
    heard[3 * BURST + 900 :][:700] += noise(random, 700, 30)
    heard[25 * BURST : 28 * BURST] += 9 * echo(60, 3)
    heard = np.delete(heard, slice(9 * BURST + 50, 9 * BURST + 999))
    whole = collect(heard, clutter_memory=8)
    assert {3, 25} <= {whole[2][place]["index"] for place in whole[1]}
    assert "gap" in [event["event"] for event in whole[3]]
    for limit in 333, 20_000:
        np.testing.assert_equal(collect(heard, clutter_memory=8, limit=limit)[:3], whole[:3])


def test_a_train_that_begins_anew_is_found_after_a_restart():
    graph, collector = Graph(), blocks.pulse_collector(PLAN, find_train=True)
    heard = source(np.roll(5 * echo(0) + echo(DELAY), 123))
    sink = graph.chain(heard, collector, stock.vector_sink_c(PLAN.pulses))
    for _ in range(2):
        heard.rewind()
        sink.reset()
        graph.finish()
        assert len(sink.data()) >= 17 * PLAN.pulses
    assert sink.data()[-PLAN.pulses :] == pytest.approx(5 + values_of(DELAY, 19), abs=0.3)


@pytest.mark.parametrize("connected", [False, True])
def test_the_receiver_is_tuned_once_for_each_pulse(connected):
    plan = HopPlan(1e6, 2.4e9, 1e6, 8, 100e-6, 1e-3, seed=77, retune=True, settling=300e-6)
    graph, transmitter = Graph(), blocks.hopped_pulse_source(plan, 4, start_time=1.0)
    air, collector = blocks.echo_simulator(plan, [], start_time=1), blocks.pulse_collector(plan, 1)
    sent = graph.chain(transmitter, stock.vector_sink_c())
    graph.chain(transmitter, air, collector, stock.null_sink(8 * plan.pulses))
    spoken = graph.listen(collector, "rx_command") if connected else lambda convert: []
    graph.finish()

    def way(command):
        return str(pmt.dict_ref(command, pmt.intern("direction"), pmt.PMT_NIL))

    tagged = [way(tag.value) for tag in sent.tags() if str(tag.key) == "tx_command"]
    assert (tagged.count("TX"), tagged.count("RX")) == (32, 0 if connected else 32)
    assert (spoken(way).count("RX") >= 32) == connected
