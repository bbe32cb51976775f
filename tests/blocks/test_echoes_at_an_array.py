"""The echo simulator's antennas, against the plane wave written out."""

import numpy as np
import pytest

from ampctls_gr import Harmonic, LinearArray, PlanarArray, Target, blocks
from flow import Graph, collected, radio, stock, usual_plan

PLAN = usual_plan()
SQUARE = np.array([(0, 0), (0.4, 0), (0, 0.4), (0.4, 0.4)])


def heard(targets, bursts=1, **settings):
    graph = Graph()
    air = graph.chain(*radio(PLAN, targets, bursts, **settings))
    sinks = [stock.vector_sink_c() for _ in range(air.output_signature().max_streams())]
    for port, sink in enumerate(sinks):
        graph.connect((air, port), sink)
    graph.finish()
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize(
    ("array", "angle", "wavelengths"),
    [
        (LinearArray(4), 30, 0.25 * np.arange(4)),
        (PlanarArray(SQUARE), 90, SQUARE[:, 1]),
        (PlanarArray(SQUARE), (180, 60), -0.5 * SQUARE[:, 0]),
    ],
)
def test_each_antenna_hears_the_echo_at_its_own_phase(array, angle, wavelengths):
    radio_faults = {"reference": True, "loop_delay": 3.5, "ripple_db": 2}
    echo, cable = heard([(60, 30, 1)], **radio_faults)
    leak, _ = heard([], leakage=2, **radio_faults)
    *antennas, last = heard([(60, 30, 1, angle)], array=array, leakage=2, **radio_faults)
    expected = np.outer(np.exp(2j * np.pi * wavelengths), echo) + leak
    np.testing.assert_allclose([*antennas, last], [*expected, cable], atol=1e-5)


def test_the_antennas_have_independent_noise():
    covariance = np.cov(heard([], array=LinearArray(3), noise_power=2))
    np.testing.assert_allclose(covariance, 2 * np.eye(3), atol=0.1)


def test_an_accelerating_target_follows_its_parabola():
    front = radio(PLAN, [Target(60, 30, acceleration=4e4)], 4)
    values = np.array(collected(*front, blocks.pulse_collector(PLAN), length=32).data())
    t = PLAN.pri * np.arange(128)
    hertz = np.tile(PLAN.frequencies[PLAN.code(0)], 4)
    expected = np.exp(-4j * np.pi * hertz * (60 - 30 * t - 2e4 * t**2) / 299_792_458)
    assert np.abs(np.angle(values / expected)).max() < 0.05


@pytest.mark.parametrize("angle", [np.nan, "left", (10, 20), (), None])
def test_a_wrong_angle_is_refused(angle):
    with pytest.raises(ValueError, match="a target's angle"):
        blocks.echo_simulator(PLAN, [(60, 0, 1, angle)], array=LinearArray(4))


def test_a_wrong_array_is_refused():
    with pytest.raises(TypeError, match="array must be"):
        blocks.echo_simulator(PLAN, [], array=Harmonic(4))
