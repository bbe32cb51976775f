"""The tables of docs/tracks.md. Needs Stone Soup: pip install -c .venv/constraints.txt stonesoup"""

from datetime import datetime, timedelta
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.update import Update
from stonesoup.updater.kalman import KalmanUpdater

from ampctls_gr import Tracker, estimate, estimate_batch
from ampctls_gr.study import moving
from timing import best_seconds, print_table, separate_tones, verdict

RUNS = 5
SCENES = {
    "Crossing tones": moving.crossing_tones,
    "Crossing bearings, ring of 8": moving.crossing_bearings,
    "The same, ring of 5": partial(moving.crossing_bearings, antennas=5),
    "Eight radar targets": moving.crowded_radar,
}
SWERVES = 1e-8, 1e-6, 1e-4  # cells² per step³; Stone Soup is given its best for each scene


def ours(scene):
    """For each snapshot, the confirmed tracks' numbers and their smoothed values."""
    found = Tracker(scene.model).update_batch(scene.rows, scene.times, scene.codes)
    return [
        (
            one.track[one.track >= 0],
            {n: one.fields[f"smoothed_{n}"][one.track >= 0] for n in scene.truth},
        )
        for one in found
    ], moving.holding(scene, found)[0]


def stone_soup(scene, untracked, swerve):
    """In cells and steps. Its linear filter knows no wrap, so azimuths are cut at 90°."""
    axes = scene.model.track_axes()
    size, mapping = 2 * len(axes), range(0, 2 * len(axes), 2)
    cuts = [90 if axis.name == "azimuth" else axis.low for axis in axes]

    def in_cells(axis, cut, value):
        return ((value - cut) % axis.period + cut if axis.period else value) / axis.cell

    def detections():
        for step, one in enumerate(untracked):
            time, own = datetime(2000, 1, 1) + timedelta(seconds=step), set()
            for k in range(one.count):
                errors = [min(one.fields[f"{a.name}_std"][k] / a.cell, 4) ** 2 for a in axes]
                place = [in_cells(a, cut, one.fields[a.name][k]) for a, cut in zip(axes, cuts)]
                sensor = LinearGaussian(size, mapping, np.diag(errors))
                own.add(Detection(place, timestamp=time, measurement_model=sensor))
            yield time, own

    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(swerve)] * len(axes))
    updater = KalmanUpdater()
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), 5)
    )
    prior = GaussianState(np.zeros(size), np.diag([0, 0.25] * len(axes)))
    initiator = MultiMeasurementInitiator(
        prior, UpdateTimeStepsDeleter(2), associator, updater, min_points=3
    )
    tracker = MultiTargetTracker(
        initiator, UpdateTimeStepsDeleter(12), detections(), associator, updater
    )
    numbers, steps = {}, []
    for _, tracks in tracker:
        seen = [track for track in tracks if isinstance(track.state, Update)]
        values = {
            a.name: np.array([t.state_vector[2 * n, 0] * a.cell for t in seen])
            for n, a in enumerate(axes)
        }
        steps.append(([numbers.setdefault(track.id, len(numbers)) for track in seen], values))
    return steps


def score(scene, steps):
    """Switches of number, and the mean GOSPA in cells, with order 2, α = 2 and a cut-off of one."""
    last, switches, total = {}, 0, 0.0
    for row, (numbers, values) in enumerate(steps):
        present = np.flatnonzero(np.isfinite(next(iter(scene.truth.values()))[row]))
        costs = np.minimum(scene.cells_apart(row, values)[present], 1) ** 2
        pairs = linear_sum_assignment(costs)
        total += np.sqrt(costs[pairs].sum() + abs(len(present) - len(numbers)) / 2)
        # Within a cell of another source, either number is right.
        others = scene.cells_apart(row, {name: own[row] for name, own in scene.truth.items()})
        for source, k in zip(*pairs):
            if costs[source, k] < 1 and (others[present[source]] < 1).sum() == 1:
                switches += last.setdefault(present[source], numbers[k]) != numbers[k]
                last[present[source]] = numbers[k]
    return switches, total / len(steps)


def scene_rows():
    for name, make in SCENES.items():
        own, theirs, held = [], [], []
        for scene in (make(np.random.default_rng(seed)) for seed in range(RUNS)):
            steps, shares = ours(scene)
            own.append(score(scene, steps))
            held += shares
            untracked = estimate_batch(scene.rows, scene.model, codes=scene.codes)
            theirs.append([score(scene, stone_soup(scene, untracked, q)) for q in SWERVES])
        best = min(np.mean(theirs, axis=0).tolist())
        figures = [
            f"{a:.1f} / {b:.1f}" if n == 0 else f"{a:.2f} / {b:.2f}"
            for n, (a, b) in enumerate(zip(np.mean(own, axis=0), best))
        ]
        yield name, f"{np.mean(held):.1%}", *figures


def time_rows():
    for length, count in (256, 4), (1024, 8):
        trials, random = separate_tones(length, count, 1), np.random.default_rng(0)
        clean = 10**0.5 * np.exp(2j * np.pi * trials.model.phase @ trials.truth[0].T).sum(axis=1)
        rows = (clean + random.normal(size=(1000, length, 2)) @ [1, 1j] / 2**0.5).astype(
            np.complex64
        )
        model, times = trials.model, length * np.arange(1000.0)

        def singly(rows=rows, model=model, times=times):
            tracker = Tracker(model)
            return [tracker.update(row, time) for row, time in zip(rows, times)]

        batch, tracked_batch, alone, tracked = best_seconds(
            partial(estimate_batch, rows, model),
            lambda rows=rows, model=model, times=times: Tracker(model).update_batch(rows, times),
            lambda rows=rows, model=model: [estimate(row, model) for row in rows],
            singly,
        )
        yield (
            f"M = {length}, {count} tones",
            verdict(tracked_batch / batch, 1.5),
            verdict(tracked / alone, 1.5),
        )


if __name__ == "__main__":
    print_table(
        "Time with tracks, over that without", ("Case", "In batches", "One by one"), time_rows()
    )
    header = "Scene", "Held", "Switches per run, ours / Stone Soup", "GOSPA, ours / Stone Soup"
    print_table(f"{RUNS} runs of 300 snapshots", header, scene_rows())
