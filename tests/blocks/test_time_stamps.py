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
