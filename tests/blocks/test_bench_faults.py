"""A real radio's faults, each simulated, against the blocks that mend them."""

import json

import numpy as np
import pmt
import pytest

from ampctls_gr import HopPlan, LinearArray, PlanarArray, SteppedFrequency, blocks
from flow import (
    Graph,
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

FAULTS = {
    "loop_delay": 137.4,
    "ripple_db": 2,
    "ripple_degrees": 60,
    "leakage": 1,
    "noise_power": 1e-5,
}
TARGET = (61.3, 410.0, 0.01)


def calibrate(plan, path, faults, targets=(), bursts=14, **settings):
    graph, calibrator = Graph(), blocks.radar_calibrator(plan, path, **settings)
    graph.chain(*radio(plan, targets, bursts, seed=9, **faults), calibrator)
    status = graph.listen(calibrator, "status")
    graph.finish()
    assert calibrator.error is None
    return status()


def errors(plan, faults, bursts=24, **collector):
    chain = *radio(plan, [TARGET], bursts, **faults), blocks.pulse_collector(plan, **collector)
    return [cells_off(plan, m, TARGET) for m in estimates(*chain, blocks.estimator(plan.model()))]


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("clutter_memory", [0, 64])
def test_calibration_finds_a_target_under_delay_ripple_and_leakage(
    changing, clutter_memory, tmp_path
):
    plan, path = usual_plan(new_code_each_burst=changing), tmp_path / "radar.json"
    assert calibrate(plan, path, FAULTS)[0]["loop_delay"] == pytest.approx(137.4, abs=0.2)
    calibrated = errors(plan, FAULTS, calibration=path, clutter_memory=clutter_memory)
    assert len(calibrated) == 24
    assert max(calibrated[8:]) < 0.1
    assert min(errors(plan, FAULTS, clutter_memory=clutter_memory)) > 0.1


def test_calibration_from_a_reflector_weaker_than_the_leakage(tmp_path):
    plan, path = usual_plan(new_code_each_burst=True), tmp_path / "radar.json"
    empty, full = (
        np.array(collected(*radio(plan, scene, 30, **FAULTS)).data())
        for scene in ([], [(33.3, 0, 0.1)])
    )
    calibrator = blocks.radar_calibrator(plan, path, distance=33.3, at_start=False, max_delay=300)
    calibrator.measure_background()
    calibrator.calibrate()
    graph, switch = Graph(), 9 * plan.burst_samples
    graph.chain(source(np.append(empty[:switch], full[switch:])), calibrator)
    graph.finish(4000)
    assert calibrator.calibration.loop_delay == pytest.approx(137.4, abs=0.3)
    assert max(errors(plan, FAULTS, calibration=path, clutter_memory=64)[8:]) < 0.1


def test_a_reference_cancels_random_retune_phase(tmp_path):
    plan = usual_plan(
        sample_rate=20e6,
        step=2e6,
        pulse_width=2e-6,
        pri=2e-5,
        retune=True,
        settling=5e-6,
        new_code_each_burst=True,
    )
    faults, path = (
        FAULTS | {"random_retune_phase": True, "reference": True},
        tmp_path / "radar.json",
    )
    calibrate(plan, path, faults, reference=True)
    assert max(errors(plan, faults, reference=True, calibration=path, clutter_memory=64)[8:]) < 0.1
    assert np.median(errors(plan, faults | {"reference": False}, loop_delay=137.4)) > 0.1


def test_a_failed_calibration_says_why_and_keeps_the_old_file(tmp_path):
    path = tmp_path / "radar.json"
    path.write_text("old")
    assert "no pulse stands out" in calibrate(usual_plan(), path, {"noise_power": 1})[0]["reason"]
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("radar.json", "old")]


def test_a_calibration_for_another_plan_or_from_the_future_is_refused(tmp_path):
    path = tmp_path / "radar.json"
    calibrate(usual_plan(), path, FAULTS)
    blocks.pulse_collector(usual_plan(seed=5, pri=2e-5), calibration=path)
    with pytest.raises(ValueError, match=r"radar\.json: was made for another plan: step 1000000"):
        blocks.pulse_collector(usual_plan(step=5e5), calibration=path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2}))
    with pytest.raises(ValueError, match=r"radar\.json: has version 2"):
        blocks.pulse_collector(usual_plan(), calibration=path)


def test_a_stored_background_removes_clutter_from_the_first_burst(tmp_path):
    plan, path, wall = usual_plan(new_code_each_burst=True), tmp_path / "empty.json", (90, 0, 0.5)
    learner = blocks.pulse_collector(plan, clutter_memory=16)
    collected(*radio(plan, [wall], 16, leakage=1, noise_power=1e-5), learner, length=32)
    learner.save_background(path)
    chain = radio(plan, [wall, TARGET], 2, leakage=1, noise_power=1e-5)
    first = estimates(
        *chain, blocks.pulse_collector(plan, background=path), blocks.estimator(plan.model())
    )[0]
    assert (first["count"], cells_off(plan, first, TARGET) < 0.1) == (1, True)
    with pytest.raises(ValueError, match=r"empty\.json: was made for another plan: gates"):
        blocks.pulse_collector(usual_plan(gates=2), background=path)


@pytest.mark.parametrize("limit", [None, 3])
@pytest.mark.parametrize("changing", [False, True])
def test_a_hundred_gaps_give_no_wrong_burst_and_lose_no_whole_one(changing, limit, random):
    plan = usual_plan(pulses=16, pri=3e-6, new_code_each_burst=changing)
    firsts = random.choice(300, 100, replace=False) * 2500 + random.integers(1, 200, 100)
    gaps = list(zip(firsts.tolist(), np.rint(2200 ** random.random(100)).astype(int).tolist()))
    heard = np.ones(400 * plan.burst_samples, bool)
    for first, count in gaps:
        heard[first : first + count] = False
    transmitter, target = blocks.hopped_pulse_source(plan, 400), (61.3, 410.0, 1)
    air = blocks.echo_simulator(plan, [target], 1e-4, gaps=gaps, start_time=1.7e9)
    graph, collector = Graph(), blocks.pulse_collector(plan)
    estimator = graph.chain(transmitter, air, collector, blocks.estimator(plan.model(), count=1))
    listener = graph.listen(estimator)
    estimator.set_max_noutput_items(limit or 10**6)
    graph.finish(limit and 1000 * limit)

    messages = listener()
    # A gap between one pulse's gate and the next pulse costs nothing.
    needed = heard.reshape(400, 16, 120)[..., :80].all(axis=(1, 2))
    assert [message["index"] for message in messages] == np.flatnonzero(needed).tolist()
    assert max(cells_off(plan, message, target) for message in messages) < 0.01
    assert max(message["residual_power"] for message in messages) < 1e-4
    assert (collector.gaps, collector.dropped) == (100, 400 - len(messages))
    starts = np.flatnonzero(heard)[[message["offset"] for message in messages]]
    assert starts.tolist() == [message["index"] * plan.burst_samples for message in messages]


@pytest.mark.parametrize("limit", [None, 777])
@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("reference", [False, True])
def test_the_train_is_found_and_found_again_after_untagged_gaps(
    reference, changing, limit, tmp_path
):
    plan, path = usual_plan(new_code_each_burst=changing), tmp_path / "radar.json"
    settings = {"find_train": True, "reference": reference}
    faults = FAULTS | {"reference": reference}
    calibrate(plan, path, faults | {"loop_delay": 20.9, "gaps": [(0, 5555)]}, **settings)
    burst = plan.burst_samples
    gaps = [(0, 3 * burst + 1234), (20 * burst + 5000, 1), (35 * burst + 77, 2 * burst + 400)]
    graph, collector = Graph(), blocks.pulse_collector(plan, calibration=path, **settings)
    chain = radio(plan, [TARGET], 50, hold_range=True, gaps=gaps, **faults)
    messages = graph.listen(graph.chain(*chain, collector, blocks.estimator(plan.model())))
    status = graph.listen(collector, "status")
    graph.finish(limit)
    assert [event["locked"] for event in status()] == [True, False, True, False, True]
    assert max(cells_off(plan, message | {"index": 0}, TARGET) for message in messages()) < 0.1
    assert len(messages()) >= 39
    assert not changing or (messages()[0]["index"], messages()[-1]["index"]) == (4, 49)


@pytest.mark.parametrize("heard", ["noise", "another plan", "nothing"])
def test_no_lock_without_the_train(heard):
    plan = usual_plan(new_code_each_burst=heard == "noise")
    faults = {"noise": {"noise_power": 1}, "another plan": {"leakage": 1}, "nothing": {}}[heard]
    collector = blocks.pulse_collector(plan, find_train=True)
    assert (
        collected(*radio(usual_plan(seed=3), [], 10, **faults), collector, length=32).data() == []
    )
    assert (collector.locked, collector.error) == (False, None)


@pytest.mark.parametrize("late", [-1000, 20_000])
def test_a_start_time_lines_up_a_receiver_that_starts_early_or_late(late):
    plan = usual_plan(new_code_each_burst=True)
    sent = np.append(np.zeros(max(-late, 0)), plan.transmit(0, 128)[max(late, 0) :])
    stamp = pmt.make_tuple(pmt.from_uint64(3), pmt.from_double(0.5 + late / 40e6))
    first = tag(0, "rx_time", 0)
    first.value = stamp
    sink = collected(source(sent, [first]), blocks.pulse_collector(plan, start_time=3.5), length=32)
    assert sink.data() == pytest.approx([1] * (128 if late < 0 else 64), abs=1e-5)
    assert tags_of(sink, "snapshot")[0][1]["index"] == (0 if late < 0 else 2)


def command_of(message):
    """As gr-uhd reads it: the time is a pair, or nil."""
    time = pmt.dict_ref(message, pmt.intern("time"), pmt.PMT_T)
    if pmt.is_null(time):
        return None
    hertz, side = (
        pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL) for key in ("freq", "direction")
    )
    return (
        pmt.to_double(hertz),
        pmt.to_uint64(pmt.car(time)) + pmt.to_double(pmt.cdr(time)),
        str(side),
    )


def test_tags_and_commands_for_a_usrp():
    plan = usual_plan(
        pulses=8, step=50e6, pri=1e-4, retune=True, settling=4e-5, new_code_each_burst=True
    )
    graph = Graph()
    collector = blocks.pulse_collector(plan, 2.9999, commands_ahead=4, separate_radios=True)
    transmitter = blocks.hopped_pulse_source(plan, 3, start_time=2.9999)
    sent = graph.chain(transmitter, stock.vector_sink_c())
    air = blocks.echo_simulator(plan, [], start_time=2.9999)
    graph.chain(transmitter, air, collector, stock.null_sink(64))
    received = graph.listen(collector, "rx_command")
    graph.finish(1000)

    assert tags_of(sent, "tx_sob") == [(0, True)]
    assert tags_of(sent, "tx_eob") == [(95_999, True)]
    assert tags_of(sent, "tx_time") == [(0, (2, pytest.approx(0.9999)))]

    hertz = 5.8e9 + (plan.codes(0, 4).ravel() - 3.5) * 50e6
    due = [(hertz[n], pytest.approx(2.9999 + n * 1e-4 - 4e-5, abs=1e-12)) for n in range(32)]
    tagged = [t for t in sent.tags() if str(t.key) == "tx_command"]
    both_ways = [(*one, way) for one in due[:24] for way in ("TX", "RX")]
    assert [command_of(t.value) for t in tagged] == [*both_ways, None]
    assert sorted({t.offset for t in tagged}) == [0, *range(40, 96_000, 4000)]
    commands = received(command_of)
    assert [c for c in commands if c] == [(*one, "RX") for one in due[: 24 + 4]]
    assert commands[-1] is None


def at_array(array, direction, chain, samples, seed):
    emitter = source(np.exp(2j * np.pi * np.random.default_rng(seed).random(samples)))
    return (
        emitter,
        blocks.array_simulator(array, [direction], 0.01, 3, 180, seed, radio_seed=7),
        *chain,
    )


@pytest.mark.parametrize("known", [None, {"angle": -25}])
def test_an_array_is_within_half_a_degree_after_calibration(known, tmp_path):
    array, path = LinearArray(4), tmp_path / "array.json"
    calibrator = blocks.array_calibrator(array, path, known)
    calibrator.to_basic_block()._post(
        pmt.intern("command"), pmt.cons(pmt.intern("calibrate"), pmt.from_long(1))
    )

    def angles(direction, *middle):
        tail = (
            blocks.snapshot_collector(256, antennas=4),
            blocks.estimator(array, snapshots=256, count=1),
        )
        return [
            m["angle"][0]
            for m in estimates(*at_array(array, direction, (*middle, *tail), 8192, direction + 90))
        ]

    source_angle = known["angle"] if known else 0
    assert angles(source_angle, calibrator)[16:] == pytest.approx([source_angle] * 16, abs=0.5)
    for direction in (-60, 11, 47):
        assert angles(direction, blocks.array_calibrator(array, path)) == pytest.approx(
            [direction] * 32, abs=0.5
        )
    assert abs(angles(11)[0] - 11) > 2
    with pytest.raises(ValueError, match=r"array\.json: was made for another array: positions"):
        blocks.array_calibrator(PlanarArray.circular(4, 0.3), path)


def test_a_gr_doa_file_is_never_overwritten(tmp_path):
    array, path = LinearArray(4), tmp_path / "phases.cfg"
    path.write_text("0.1\n0.2\n0.3\n")
    graph, calibrator = Graph(), blocks.array_calibrator(array, path, at_start=True)
    graph.chain(
        *at_array(
            array,
            0,
            [calibrator, blocks.snapshot_collector(1, antennas=4), stock.null_sink(32)],
            5000,
            1,
        )
    )
    graph.finish()
    assert path.read_text() == "0.1\n0.2\n0.3\n"
    assert (tmp_path / "phases.cfg.json").exists()


def test_the_mover_at_77_ghz_with_learnt_clutter(recordings):
    frame = np.load(recordings / "radar77_mover/frame.npy")
    # One sample a pulse; each burst draws a new code from the same frame.
    plan = HopPlan(
        1 / 184e-6, 77.4201e9 + 63.5 * 24e6, 24e6, 128, 184e-6, 184e-6, 0, True, retune=True
    )
    samples = frame[np.arange(128), plan.codes(0, 60)]

    def last_twenty(memory):
        chain = source(samples), blocks.pulse_collector(plan, clutter_memory=memory)
        return estimates(*chain, blocks.estimator(plan.model(), count=1))[40:]

    assert [message["range"][0] for message in last_twenty(64)] == pytest.approx(
        [1.99] * 20, abs=0.05
    )
    assert [message["velocity"][0] for message in last_twenty(64)] == pytest.approx(
        [0.63] * 20, abs=0.08
    )
    assert all(abs(message["velocity"][0]) < 0.1 for message in last_twenty(0))


def test_bluetooth_channel_sounding(recordings):
    table = np.genfromtxt(recordings / "ble_hopping/steps.csv", delimiter=",", names=True)
    sweeps = np.array([table[table["procedure"] == n] for n in np.unique(table["procedure"])[:56]])
    products = (sweeps["ini_i"] + 1j * sweeps["ini_q"]) * (sweeps["ref_i"] + 1j * sweeps["ref_q"])
    codes = sweeps["channel"].astype(int)
    tags = [tag(n, "hop_code", code.tolist()) for n, code in enumerate(codes)]
    model = SteppedFrequency(codes[0], 2402e6, 1e6, 1e-3, velocity_span=0)
    messages = estimates(source(products, tags, length=72), blocks.estimator(model, count=1))
    assert sum(0.7 <= message["range"][0] <= 1.5 for message in messages) >= 50
