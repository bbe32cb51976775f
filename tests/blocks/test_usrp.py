"""The radar through a model of a USRP, and the hardware examples' own settings."""

import ast
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import gr

from ampctls_gr import Harmonic, HopPlan, LinearArray, blocks
from flow import Graph, cells_off, estimates, source, stock, tag, time_tag, usual_plan
from usrp import Usrp, entry

EXAMPLES = Path(__file__).parents[2] / "examples"
START, DELAY = 1.0, 20
WEAK = (100.0, 40.0, 0.01)  # 40 dB under the leakage


def settings(example):
    """Each block's parameters that are numbers, or variables that are."""
    listed = yaml.safe_load((EXAMPLES / f"{example}.grc").read_text())["blocks"]
    variables = {b["name"]: b["parameters"].get("value") for b in listed}

    def values(parameters):
        for name, text in parameters.items():
            try:
                yield name, ast.literal_eval(str(variables.get(text) or text))
            except (ValueError, SyntaxError):
                continue

    return {block["name"]: dict(values(block["parameters"])) for block in listed}


def wire(graph, plan, usrp, bursts, reports=True, estimating=None, **collecting):
    transmitter = blocks.hopped_pulse_source(plan, bursts, START)
    collector = blocks.pulse_collector(
        plan, **{"start_time": START, "loop_delay": DELAY} | collecting
    )
    estimator = blocks.estimator(plan.model(), **estimating or {"dynamic_range_db": 15})
    graph.chain(transmitter, usrp, collector, estimator)
    graph.link(collector, "rx_command", usrp, "command")
    if reports:
        graph.link(usrp, "async_msgs", transmitter)
    return collector, estimator


def run(plan, usrp, bursts, **options):
    graph = Graph()
    collector, estimator = wire(graph, plan, usrp, bursts, **options)
    messages = graph.listen(estimator)
    graph.finish()
    assert usrp.error is collector.error is estimator.error is None
    return {message["index"]: message for message in messages()}, collector


def assert_only(plan, found, target, first=0):
    """`first` is for a learnt background. That holds a trace of the target, which acts as noise."""
    for index, message in found.items():
        if index >= first:
            assert message["count"] == 1, message
            distance = target[0] - target[1] * index * plan.pulses * plan.pri
            assert abs(message["range"][0] - distance) < max(
                0.3, 4 * message["range_std"][0] * bool(first)
            )
            assert cells_off(plan, message, target) < 0.1


def quick_plan(**changes):
    usual = {"sample_rate": 20e6, "step": 500e3, "pulse_width": 2e-6, "pri": 5e-5}
    return usual_plan(**usual | {"new_code_each_burst": True} | changes)


def usrp_for(plan, targets=(WEAK,), **faults):
    return Usrp(plan, targets, START, **{"loop_delay": DELAY, "leakage": 1.0} | faults)


@pytest.fixture(scope="module")
def background(tmp_path_factory):
    path, plan = tmp_path_factory.mktemp("usrp") / "empty.json", quick_plan()
    run(plan, usrp_for(plan, [(31, 0, 0.3)]), 16, clutter_memory=16)[1].save_background(path)
    return path


def test_the_model_refuses_what_a_radio_would():
    plan = quick_plan()
    late = [pmt.to_pmt({"freq": 1e9, "time": 0, "direction": "RX"}) for _ in range(2)]
    tags = [tag(99, "tx_eob", True), tag(199, "tx_eob", True)]
    for at, command, due in zip((0, 100), late, (0.5, 0.25)):
        when = pmt.cons(pmt.from_uint64(1), pmt.from_double(due))
        tags += [tag(at, "tx_command", 0), time_tag(at, START + at / plan.sample_rate)]
        tags[-2].value = pmt.dict_add(command, pmt.intern("time"), when)
        tags[-1].key = pmt.intern("tx_time")
    graph, usrp = Graph(), usrp_for(plan)
    graph.chain(source(np.ones(300), tags), usrp, stock.null_sink(8))
    graph.finish()
    assert usrp.refused == ["late tune", "late burst", "untimed samples"]


def test_the_usrp_example_calibrates_and_rides_out_an_overflow_and_an_underflow(tmp_path):
    given, target = settings("usrp_radar"), (100.0, 9.0, 0.01)
    plan, start = HopPlan(**given["plan"]), given["source"]["start_time"]
    assert start == given["collector"]["start_time"] == START
    radio = {"loop_delay": 47.6, "ripple_db": 2, "ripple_degrees": 60}
    graph = Graph()
    graph.chain(
        blocks.hopped_pulse_source(plan, 10, start),
        usrp_for(plan, [], **radio),
        blocks.radar_calibrator(plan, tmp_path / "loop.json", start_time=start),
    )
    graph.finish()
    burst = plan.burst_samples
    usrp = usrp_for(
        plan,
        [target],
        overflows={10 * burst + 5: 70_000},
        underflows={16 * burst + 90_000: 50_000},
        seed=1,
        **radio,
    )
    found, _ = run(
        plan,
        usrp,
        36,
        estimating={"dynamic_range_db": given["estimator"]["dynamic_range_db"]},
        calibration=tmp_path / "loop.json",
        loop_delay=0,
        **given["collector"],
    )
    assert usrp.refused == []
    assert {*range(10), *range(11, 16), *range(30, 36)} <= set(found) and 16 not in found
    assert_only(plan, found, target, first=8)


def test_the_pluto_example_finds_its_train_and_the_target():
    given, target = settings("pluto_radar"), (400.0, 12.0, 0.01)
    plan = HopPlan(**given["plan"])
    found = estimates(
        blocks.hopped_pulse_source(plan, 20),
        blocks.echo_simulator(plan, [target], 1e-6, leakage=1, loop_delay=5123.4),
        blocks.pulse_collector(plan, **given["collector"]),
        blocks.estimator(plan.model(), dynamic_range_db=given["estimator"]["dynamic_range_db"]),
    )
    assert all(m["count"] == 1 and cells_off(plan, m, target) < 0.1 for m in found[-8:])


def test_the_array_and_tone_examples_follow_a_radios_tags():
    def stream(length, rate):
        tone = np.exp(0.2j * np.pi * np.arange(3 * length))
        return source(tone, [tag(0, "rx_rate", rate), tag(0, "rx_freq", 915e6), time_tag(0, 1.25)])

    given, array = settings("usrp_array"), LinearArray(4)
    length, error = given["collector"]["length"], given["estimator"]["channel_error"]
    found = estimates(
        stream(length, 1e6),
        blocks.array_simulator(array, [20], 0.01, 0.2, 2),
        blocks.snapshot_collector(length, antennas=4),
        blocks.estimator(array, snapshots=length, channel_error=error),
    )
    assert [m["angle"] for m in found] == [pytest.approx([20], abs=1)] * 3
    length = settings("rtlsdr_tones")["collector"]["length"]
    chain = blocks.snapshot_collector(length), blocks.estimator(Harmonic(length))
    found = estimates(stream(length, 2e6), *chain)
    assert [m["frequency"] for m in found] == [pytest.approx([915.2e6], abs=1)] * 3


def test_the_train_is_one_timed_stream_with_every_pulse_in_place():
    plan = quick_plan()
    usrp = usrp_for(plan, leakage=0)
    found, collector = run(plan, usrp, 12)
    assert (usrp.refused, usrp.bursts_begun, collector.dropped) == ([], 1, 0)
    assert list(found) == list(range(12))
    assert_only(plan, found, WEAK)


@pytest.mark.parametrize("waits_for_burst, reports", [(False, False), (False, True), (True, True)])
def test_an_underflow_shifts_no_pulse_and_its_bursts_are_dropped(waits_for_burst, reports):
    plan = quick_plan()
    stall = {20 * plan.burst_samples + 12_020: 7_777}
    usrp = usrp_for(plan, underflows=stall, waits_for_burst=waits_for_burst)
    found, collector = run(plan, usrp, 110, reports=reports, clutter_memory=64)
    assert (usrp.refused, usrp.bursts_begun) == ([], 1 + reports)
    assert 20 not in found and set(range(100, 110)) <= set(found)
    assert collector.dropped == 110 - len(found)
    assert_only(plan, found, WEAK, first=10)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_stored_background_is_turned_at_each_start_and_after_each_overflow(seed, background):
    plan, still = quick_plan(), (100.0, 0.0, 0.01)
    target = WEAK if seed % 2 else still
    losses = {n * plan.burst_samples + 1234: 4321 for n in (5, 11, 17)}
    usrp = usrp_for(plan, [(31, 0, 0.3), target], overflows=losses, seed=seed)
    found, _ = run(plan, usrp, 24, background=background, estimating={"dynamic_range_db": 30})
    assert sorted(set(range(24)) - set(found)) == [5, 11, 17]
    assert_only(plan, found, target)


def test_a_lone_target_under_a_fixed_code_is_not_taken_for_a_turn():
    plan, target = quick_plan(new_code_each_burst=False), (100.0, 40.0, 1.0)
    losses = {n * plan.burst_samples + 1234: 4321 for n in (2, 9)}
    found, _ = run(
        plan, usrp_for(plan, [target], leakage=0, overflows=losses), 14, clutter_memory=8
    )
    assert all(m["magnitude"][0] > 0.3 for index, m in found.items() if index)


def test_leakage_that_turns_with_each_burst_is_followed():
    plan, bursts = quick_plan(), 30
    graph = Graph()
    slips = np.repeat(np.exp(0.1j * np.arange(bursts)), plan.burst_samples)
    messages = graph.listen(
        graph.chain(
            source(plan.transmit(0, bursts * plan.pulses) * slips),
            blocks.echo_simulator(plan, [WEAK], 1e-6, leakage=1),
            blocks.pulse_collector(plan, clutter_memory=64),
            blocks.estimator(plan.model(), dynamic_range_db=15),
        )
    )
    graph.finish()
    assert_only(plan, {m["index"]: m for m in messages()}, WEAK, first=10)


@pytest.mark.parametrize("timed_tuning", [True, False])
def test_both_ways_are_tuned_in_order_from_one_place(timed_tuning):
    plan = HopPlan(1e6, 2.4e9, 5e6, 16, 100e-6, 2e-3, 0, True, retune=True, settling=500e-6)
    target = (12.0, 3.0, 1.0)
    usrp = usrp_for(plan, [target], leakage=0, timed_tuning=timed_tuning)
    found, _ = run(plan, usrp, 6)
    if timed_tuning:
        assert usrp.refused == [] and len(usrp.tunes["RX"]) == len(usrp.tunes["TX"]) == 96
        assert_only(plan, found, target)
    else:
        assert set(usrp.refused) == {"timed tune"}
        assert [m["count"] for m in found.values()] == [0] * 6


class UsrpHalf(gr.basic_block):
    """Notes its commands. It has gr-uhd's way to name its device."""

    def __init__(self, serial, inputs):
        super().__init__("half", inputs, [] if inputs else [np.complex64])
        self.serial, self.tunes = serial, 0
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.command)

    def get_usrp_info(self):
        return {"mboard_serial": self.serial}

    def command(self, message):
        self.tunes += entry(message, "direction") == "RX"

    def general_work(self, inputs, outputs):
        if not inputs:
            return len(outputs[0])
        for own in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("tx_command")):
            self.command(own.value)
        self.consume_each(len(inputs[0]))
        return 0


@pytest.mark.parametrize("one_device", [True, False])
def test_rx_command_speaks_to_all_but_the_radio_that_the_source_tunes(one_device):
    plan = HopPlan(1e6, 2.4e9, 1e6, 8, 100e-6, 1e-3, seed=78, retune=True, settling=300e-6)
    graph, transmitter = Graph(), blocks.hopped_pulse_source(plan, 4, start_time=START)
    air = blocks.echo_simulator(plan, [], start_time=START)
    collector = blocks.pulse_collector(plan, START)
    sink, receiver = UsrpHalf("31F0A", [np.complex64]), UsrpHalf("31F0A" if one_device else "7", [])
    graph.chain(transmitter, stock.copy(8), sink)
    graph.chain(transmitter, air, collector, stock.null_sink(8 * plan.pulses))
    graph.chain(receiver, stock.head(8, 100), stock.null_sink(8))
    graph.link(collector, "rx_command", receiver, "command")
    spoken = graph.listen(collector, "rx_command")
    graph.finish()
    assert spoken(lambda command: entry(command, "direction")).count("RX") >= 32
    is_commanded = receiver.tunes + receiver.nmsgs(pmt.intern("command")) > 0
    assert (sink.tunes, is_commanded) == ((32, False) if one_device else (0, True))


def test_the_rate_that_the_radio_reports_times_gaps_and_restarts():
    plan = quick_plan()
    burst, rate = plan.burst_samples, plan.sample_rate * (1 + 5e-6)
    faults = {"overflows": {3 * burst: 9 * burst}, "underflows": {20 * burst: 100}}
    usrp = usrp_for(plan, rate=rate, **faults)
    found, _ = run(plan, usrp, 110, clutter_memory=64)
    assert usrp.bursts_begun == 2 and 109 in found
    assert_only(plan, found, WEAK, first=19)


@pytest.mark.parametrize("radio", ["usrp", "timed simulator", "plain simulator"])
def test_the_radar_is_right_after_each_restart(radio):
    plan, target = quick_plan(), (100.0, 0.0, 1.0)
    graph, start = Graph(), None if radio == "plain simulator" else START
    air = blocks.echo_simulator(plan, [target], 1e-6, loop_delay=DELAY, start_time=start)
    air = usrp_for(plan, [target], leakage=0) if radio == "usrp" else air
    collector = blocks.pulse_collector(plan, start, loop_delay=DELAY)
    estimator = blocks.estimator(plan.model(), dynamic_range_db=30)
    graph.chain(blocks.hopped_pulse_source(plan, 0, start), air, collector, estimator)
    messages, hits, arrived = graph.listen(estimator), set(), threading.Semaphore(0)

    def note_first_hit(fields):
        if fields["count"].any() and estimator.starts not in hits:
            hits.add(estimator.starts)
            arrived.release()

    estimator.on_results = note_first_hit
    graph.start()
    for restarts in range(4):
        assert arrived.acquire(timeout=30)
        if restarts < 3:
            graph.lock()
            graph.unlock()
    graph.stop()
    graph.await_end()
    indices = [m["index"] for m in messages()]
    assert indices == sorted(set(indices)) and getattr(air, "refused", []) == []
    assert_only(plan, {m["index"]: m for m in messages() if m["count"]}, target)
