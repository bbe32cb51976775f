import time

import numpy as np
import pytest
from PyQt5 import QtCore, QtWidgets

from ampctls_gr import Emitters, Harmonic, LinearArray, PlanarArray, blocks
from ampctls_gr.study.real_arrays import transmitters
from flow import Graph, source, stock, usual_plan


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication([])


def show(model, rows, port="view", display=None, **options):
    graph, display, size = Graph(), display or blocks.display(), model.length * model.columns
    graph.link(
        graph.chain(source(rows, length=size), blocks.estimator(model, **options)),
        port,
        display,
        "view",
    )
    graph.finish()
    display.redraw()
    display.qwidget().grab()
    return display


@pytest.mark.parametrize(
    ("model", "place", "marker"),
    [
        (Harmonic(32, 1e3), {"frequency": -200}, (-200, 20)),
        (Harmonic(32, 1e3, 1e9), {"frequency": 1e9 + 200}, (200, 20)),
        (LinearArray(8), {"angle": 30}, (0.5, 0.866)),
        (PlanarArray.circular(7, 0.5, 0), {"azimuth": 150}, (-0.866, 0.5)),
        (usual_plan().model(), {"range": 70, "velocity": -50}, (70, -50)),
    ],
)
def test_the_marker_stands_where_the_component_is(application, model, place, marker):
    board = show(model, 10 * model.atoms(**place)).qwidget()
    assert np.ravel(board.plot.markers.getData()) == pytest.approx(marker, abs=1e-3)
    assert float(board.table.item(0, 0).text().split()[0]) == pytest.approx(
        next(iter(place.values()))
    )


@pytest.mark.parametrize("model", [Harmonic(16), LinearArray(8), usual_plan().model()])
@pytest.mark.parametrize(("value", "remark"), [(0, "0 found"), (np.nan, "NaN or Inf")])
def test_empty_and_invalid_snapshots(application, model, value, remark):
    display = show(model, np.full(model.length, value))
    assert (display.error, remark in display.qwidget().remark.text()) == (None, True)


def test_an_envelope_and_a_flag_are_shown(application):
    steps = np.arange(256)
    board = show(Harmonic(256, 256), np.exp((0.7j - 2 / 256) * steps)).qwidget()
    assert board.table.horizontalHeaderItem(4).text() == "Decay, 1/s"
    assert float(board.table.item(0, 4).text().split()[0]) == pytest.approx(2)
    assert "misfit" not in board.remark.text()
    board = show(Harmonic(256), np.exp(0.7j * steps) * (steps < 100), steady=True).qwidget()
    assert "misfit: try another snapshot length" in board.remark.text()


def test_a_family_shows_its_orders_and_thd(application):
    model = Harmonic(256, 1000)
    y = model.atoms(frequency=[50, 150, 377]) @ [1, 0.1, 0.05]
    table = show(model, y, harmonics=True).qwidget().table
    last = table.columnCount() - 1
    assert table.horizontalHeaderItem(last).text() == "THD, %"
    cells = [[table.item(row, column).text() for column in (last - 1, last)] for row in range(3)]
    assert cells == [["1", "10"], ["3", "10"], ["", ""]]


def test_radar_targets_leave_trails(application):
    model, display = usual_plan().model(), blocks.display(trail_seconds=60)
    for distance in (10, 20, 30):
        show(model, model.atoms(range=distance, velocity=0), display=display)
    assert display.qwidget().plot.trails.getData()[0] == pytest.approx([10, 20], abs=1e-3)


@pytest.mark.parametrize(
    ("array", "direction", "marker"),
    [
        (LinearArray(4), {"angle": 30}, (0.25, 0.433)),
        (PlanarArray.circular(5, 0.35, 0), {"azimuth": 150}, (-0.433, 0.25)),
    ],
)
def test_a_radar_with_an_array_is_also_seen_from_above(application, array, direction, marker):
    model = usual_plan().model(array=array)
    board = show(model, model.atoms(range=74.95, velocity=-50, **direction), track=True).qwidget()
    assert np.ravel(board.plot.markers.getData()) == pytest.approx((74.95, -50), abs=1e-2)
    assert np.ravel(board.overhead.markers.getData()) == pytest.approx(marker, abs=1e-3)
    assert float(board.table.item(0, 2).text().split()[0]) == pytest.approx(*direction.values())
    assert not board.overhead.isHidden()
    assert show(usual_plan().model(), np.ones(32)).qwidget().overhead.isHidden()


def test_the_wrong_port_is_explained(application):
    assert "port 'view'" in show(Harmonic(8), np.ones(8), "estimates").qwidget().remark.text()


def test_a_flood_of_snapshots_gives_few_messages_and_fewer_frames(application):
    graph, display, estimator = (
        Graph(),
        blocks.display(frame_rate=10),
        blocks.estimator(Harmonic(16)),
    )
    graph.link(graph.chain(source(np.ones(16), length=16, repeat=True), estimator), "view", display)
    views, began = graph.listen(estimator, "view"), time.monotonic()
    graph.start()
    while display.frames < 5:
        application.processEvents(QtCore.QEventLoop.WaitForMoreEvents)
    graph.stop()
    graph.await_end()
    seconds = time.monotonic() - began
    assert display.frames <= 11 * seconds + 1
    assert len(views(convert=id)) <= 30 * seconds + 1 < estimator.nitems_read(0) / 10


def test_emitters_stand_at_their_frequency_and_bearing(application, random):
    ring = PlanarArray.circular(5, 0.35, 0, heading=90)
    samples = transmitters(ring, [(0.2, 0, 10, 30), (-0.1, 0.1, 0, 200)], random, 4096)
    graph, display = Graph(), blocks.display()
    estimator = blocks.estimator(Emitters(ring, 1e3, 1e9), snapshots=4096)
    graph.link(graph.chain(source(samples, length=samples.size), estimator), "view", display)
    graph.finish()
    display.redraw()
    offsets, bearings = display.qwidget().plot.markers.getData()
    assert [*offsets, *bearings] == pytest.approx([200, -100, 60, 250], abs=5)


def test_each_track_is_drawn_over_time_in_its_own_colour(application):
    model, display = Harmonic(32, 1e3), blocks.display()
    estimator = blocks.estimator(model, track=True)
    graph, stream = Graph(), source([], length=32)
    graph.link(graph.chain(stream, estimator), "view", display)
    views = graph.listen(estimator, "view")
    for step in range(6):
        stream.set_data(model.atoms(frequency=[-200 + step, 100]) @ [2, 1], [])
        estimator._publisher.next_view = 0
        graph.finish()
        display.handle_view(views(lambda view: view)[-1])
        display.redraw()
    board = display.qwidget()
    lines = {number: curve.getData() for number, curve in board.history.curves.items()}
    assert lines[0][0] == pytest.approx(0.032 * np.arange(2, 6))
    assert lines[0][1] == pytest.approx(-200 + np.arange(2, 6), abs=0.01)
    assert len({curve.opts["pen"].color().name() for curve in board.history.curves.values()}) == 2
    assert [board.table.item(k, board.table.columnCount() - 1).text() for k in (0, 1)] == ["0", "1"]


@pytest.mark.parametrize("model", [Harmonic(32, 1e3), usual_plan().model()])
def test_a_zoom_stays_until_it_is_undone(application, model):
    rows, display = np.ones(model.length), blocks.display()
    canvas = show(model, rows, display=display).qwidget().plot.canvas
    whole = np.ravel(canvas.viewRange())
    canvas.setRange(xRange=(10, 20), yRange=(-8, -2), padding=0)
    show(model, 1000 * rows, display=display)
    assert canvas.viewRange() == [[10, 20], [-8, -2]]
    canvas.autoBtn.clicked.emit(None)
    show(model, rows, display=display)
    assert np.ravel(canvas.viewRange()) == pytest.approx(whole)


def test_the_map_has_a_scale(application):
    plot = show(usual_plan().model(), np.ones(32)).qwidget().plot
    assert plot.scale.isVisible() and tuple(plot.scale.levels()) == (-15, 0)


@pytest.mark.parametrize(("strength", "news"), [(1, "Calibrated. The channels"), (0, "failed: ")])
def test_a_calibration_says_whether_it_worked(application, random, strength, news):
    graph, display, calibrator = Graph(), blocks.display(), blocks.array_calibrator(LinearArray(3))
    for channel in range(3):
        samples = strength + random.normal(0, 0.1, (100_000, 2)) @ [1, 1j]
        graph.connect(source(samples), (calibrator, channel), stock.null_sink(8))
    graph.link(calibrator, "status", display)
    calibrator.calibrate()
    graph.finish()
    display.redraw()
    assert news in display.qwidget().calibration.text()
