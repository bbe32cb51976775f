"""Adds tracks to batch after batch, and has a snapshot solved again where a track is missing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...models import Model
from ...models.base import Fields
from ...models.frozen import variant
from .. import fast
from ..options import Options
from ..results import Estimate, EstimateBatch

_NEVER = 2**31 - 1
_NOISE_CHANCE = 1e-3  # with the count given, that a component taken for a source is noise


class Follower:
    def __init__(self, model: Model) -> None:
        self._tracks = fast.native().Tracks()
        self._names = [axis.name for axis in model.track_axes()]
        self._model: Model | None = None

    def check(self, model: Model) -> None:
        if [axis.name for axis in model.track_axes()] != self._names:
            raise ValueError(f"the tracks need a model that reports {' and '.join(self._names)}")

    def follow(
        self,
        found: Fields,
        times: np.ndarray,
        model: Model,
        options: Options,
        snapshots: int,
        solve_again: Callable[[Model, int], EstimateBatch],
    ) -> None:
        """Changes `found` in place. `solve_again` takes a model with starts, and a row's number."""
        ask_from, firm_db = self._rules_for(model, options, snapshots)
        row = self._tracks.advance(found, times, 0, ask_from, firm_db)
        while row < len(times):
            for name, values in solve_again(self._with_starts(model), row).fields.items():
                found[name][row] = values[0]
            row = self._tracks.advance(found, times, row, ask_from, firm_db)

    def follow_one(
        self,
        found: dict[str, Any],
        time: float,
        model: Model,
        options: Options,
        solve_again: Callable[[Model], Estimate],
        snapshots: int = 1,
    ) -> dict[str, Any]:
        """The same for the fields of one valid estimate, without the cost of a batch."""
        rules = self._rules_for(model, options, snapshots)
        if not self._tracks.advance_one(found, time, *rules):
            found = solve_again(self._with_starts(model)).fields
            self._tracks.advance_one(found, time, *rules)
        return found

    def _rules_for(self, model: Model, options: Options, snapshots: int) -> tuple[int, float]:
        """The hits from which a missing track is asked for, and the SNR that may start one."""
        if model is not self._model:
            self._model = model
            self._tracks.set_axes(model.track_axes(), model.duration)
        ask_from = _NEVER if options.method == "paper" else model.hits_to_seek or _NEVER
        return ask_from, _firm_db(model, options, snapshots if model.columns == 1 else 1)

    def _with_starts(self, model: Model) -> Model:
        predicted = dict(zip(self._names, map(np.array, self._tracks.predictions())))
        predicted |= dict.fromkeys(model.units.keys() - predicted, 0 * predicted[self._names[0]])
        places = model.locate(**predicted)
        places = np.pad(places, [(0, 0), (0, 2 - places.shape[1])])
        return variant(model, starts=list(map(tuple, places)))


def _firm_db(model: Model, options: Options, snapshots: int) -> float:
    """A given count reports noise too, and that must start no track."""
    if options.count is None:
        return -np.inf
    rarity = np.log(model.length ** model.phase.shape[1] / _NOISE_CHANCE)
    highest = snapshots + np.sqrt(2 * rarity * (snapshots - 1)) + rarity
    return float(10 * np.log10(highest * (1 + model.real) / (snapshots * model.length)))
