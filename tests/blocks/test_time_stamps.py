"""Time stamps that are not exact."""

import numpy as np
import pytest

from ampctls_gr import Harmonic, blocks
from flow import Graph, cells_off, collected, estimates, radio, source, tag, time_tag, usual_plan

TARGET = 50, 10, 1


@pytest.mark.parametrize("jitter", [0.3, 1, 20, 60])
def test_stamps_that_jitter_are_no_gaps_but_an_overflow_among_them_is(jitter, tmp_path, capfd):
    places = np.arange(0, 64_000, 1000)
    lost = 4000 * (places >= 30_000)
    times = places + lost + np.random.default_rng(3).uniform(-jitter, jitter, len(places))
    stamps = [time_tag(int(at), 100 + time / 1e6) for at, time in zip(places, times)]
    stream = source(np.exp(0.7j * np.arange(64_000)), [tag(0, "rx_rate", 1e6), *stamps])

    def chain():
        return blocks.snapshot_collector(4096), blocks.estimator(Harmonic(4096, 1e6), count=1)

    graph, (collector, estimator) = Graph(), chain()
    live = graph.listen(graph.chain(stream, collector, estimator))
    graph.chain(stream, blocks.recording_sink(tmp_path / "jitter"))
    graph.finish()
    assert collector.gaps == 1
    assert [m["index"] for m in live()] == [*range(7), *range(9, 16)]
    assert "".join(capfd.readouterr()).count("snapshot_collector :warning: the rx_time") == 1
    replayed = estimates(blocks.recording_source(tmp_path / "jitter.sigmf-meta"), *chain())
    assert [(m["index"], m["offset"]) for m in replayed] == [
        (m["index"], m["offset"]) for m in live()
    ]


def right_bursts(lateness):
    """The numbers of the right and the wrong bursts, with a stamp at each burst of `lateness`."""
    plan = usual_plan()
    echoes = collected(*radio(plan, [TARGET], 20, noise_power=0.01)).data()
    places = {burst * plan.burst_samples: late for burst, late in lateness.items()}
    stamps = [time_tag(at, 100 + (at + late) / plan.sample_rate) for at, late in places.items()]
    found = estimates(
        source(echoes, stamps), blocks.pulse_collector(plan), blocks.estimator(plan.model())
    )
    right = [m["index"] for m in found if cells_off(plan, m, TARGET) < 0.2]
    return right, len(found) - len(right)


def test_the_radar_stays_in_step_through_stamps_that_jitter():
    lateness = np.random.default_rng(4).uniform(-15, 15, 20)
    assert right_bursts(dict(enumerate(lateness))) == (list(range(20)), 0)


@pytest.mark.parametrize("late", [1, 100, 5000, 40_000_000])
def test_one_late_stamp_does_not_shift_the_later_ranges(late):
    right, wrong = right_bursts({0: 0, 5: late, 7: 0})
    assert set(right) >= {*range(5), *range(7, 20)}
    assert wrong <= 2


def received(plan, target, first, bursts, delay):
    """A closed form of the echo, sampled from `first` samples after pulse 0."""
    lag = 2 * target / 299_792_458
    since = first + np.arange(bursts * plan.burst_samples) - delay - lag * plan.sample_rate
    pulse = np.floor((since + plan.pri_samples / 2) / plan.pri_samples).astype(int)
    within = since - pulse * plan.pri_samples
    hops = plan.hops(0, max(pulse.max(), 0) + 1)[np.maximum(pulse, 0)]
    gate = np.clip(np.minimum(within + 1, plan.pulse_samples - within), 0, 1) * (pulse >= 0)
    turns = plan.baseband_offsets[hops] * within / plan.sample_rate - plan.center_freq * lag
    return gate * np.exp(2j * np.pi * turns)


def stream_of(plan, target, starts, bursts=4, delay=0):
    """Reception that starts anew at each of `starts`, in samples after pulse 0 at 100 s."""
    parts = [received(plan, target, first, bursts, delay) for first in starts]
    times = [100 + first / plan.sample_rate for first in starts]
    return source(parts, [time_tag(n * len(parts[0]), time) for n, time in enumerate(times)])


def ranges_of(plan, stream, **settings):
    collector = blocks.pulse_collector(plan, start_time=100, **settings)
    found = estimates(stream, collector, blocks.estimator(plan.model(), count=1))
    return np.array([m["range"][0] for m in found])


def test_reception_that_starts_and_restarts_between_samples_keeps_the_range():
    plan = usual_plan()
    starts = [-500.4, *(n * 6 * plan.burst_samples + 0.45 * n for n in range(1, 6))]
    ranges = ranges_of(plan, stream_of(plan, 50, starts))
    assert len(ranges) >= 18
    assert np.abs(ranges - 50).max() < 0.1


def test_a_calibration_does_not_keep_the_fraction_at_which_its_run_started(tmp_path):
    plan, path, graph = usual_plan(), tmp_path / "radar.json", Graph()
    calibrator = blocks.radar_calibrator(plan, path, start_time=100, at_start=True)
    graph.chain(stream_of(plan, 0, [-500.4], bursts=12, delay=17), calibrator)
    graph.finish()
    ranges = ranges_of(plan, stream_of(plan, 50, [-300.6], delay=17), calibration=path)
    assert len(ranges) == 4
    assert np.abs(ranges - 50).max() < 0.1
