"""The way from samples to a result: a plan is built once from model and options, and run often."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..foundation import checks
from ..models import Harmonic, Model
from ..models.base import Fields
from . import fast, gates, inputs, whole_band
from .arrays import emitters
from .arrays import solver as arrays
from .fast import phase_of
from .harmonics.families import add_families
from .options import Options
from .paper import method as paper
from .report import report
from .results import Estimate, EstimateBatch
from .targets import acceleration, directions

# Each takes the model, the options, rows (N, M, L), the phase, threads and `covariance_of`.
Solver = Callable[..., Fields]
_SOLVERS: dict[str, Solver] = {
    "pursuit": whole_band.solve,
    "subspace": arrays.solve,
    "emitters": emitters.solve,
    "radar": acceleration.solve,
    "radar with array": directions.solve,
}


class Plan:
    """Checks a model and its options once, and keeps the native solver's workspace."""

    def __init__(self, model: Model, options: Options, threads: int = 1) -> None:
        inputs.check_model(model)
        options.check_for(model)
        self.model, self.options = model.freeze(), options
        self.threads = checks.whole("threads", threads, 1, 1024)
        self._units = model.shown_units
        self._kept = options.kept_samples(model.length)
        self._solver = _solver_for(model, options)
        self._tones: Any = None
        self._single: Any = None
        self._ungrouped: Plan | None = None
        if options.harmonics:
            # How many tones make up `max_count` families is known only afterwards.
            every_tone = replace(options, harmonics=False, max_count=checks.MAX_COUNT)
            self._ungrouped = Plan(model, every_tone, threads)
            return
        # A count that one look cannot support may suit several. `execute` refuses it for one.
        with suppress(ValueError):
            self._tones = fast.tone_solver(model, options)
        if self._tones and not model.real:  # a real model's samples must be checked first
            self._single = self._tones.single

    def execute(
        self, rows: np.ndarray, phase: np.ndarray | None = None, covariance_of: int | None = None
    ) -> EstimateBatch:
        """`rows` is complex, (N, M) or (N, M, L), or covariances (N, M, M) of so many looks.
        `phase` is (M, d) or (N, M, d), where it is not the model's.
        """
        model, options, kept = self.model, self.options, self._kept
        one_look = rows.ndim == 2
        if self._ungrouped:
            found = self._ungrouped.execute(rows, phase, covariance_of)
            add_families(found.fields, rows, cast(Harmonic, model), options, kept, covariance_of)
            return found
        if one_look and not model.starts and self._tones:
            fields = self._tones.batch(np.ascontiguousarray(rows), self.threads)
            return EstimateBatch(fields, self._units)
        rows = rows[..., None] if one_look else rows
        phase = model.phase if phase is None else phase
        if kept is not None:
            rows, phase = rows[:, kept], phase[..., kept, :]
            rows = rows[:, :, kept] if covariance_of else rows
        rows = np.ascontiguousarray(rows)
        fits = self._solver(model, options, rows, phase, self.threads, covariance_of)
        return report(
            model, options, fits, kept, None if one_look else rows.shape[2], covariance_of
        )

    def estimate(self, y: ArrayLike, code: ArrayLike | None = None) -> Estimate:
        """One snapshot as a caller gives it."""
        # For a short snapshot, a batch of one would cost more than the fit.
        is_plain = type(y) is np.ndarray and code is None and not self.model.starts
        if is_plain and (single := self._single) and (fields := single(y)):
            return Estimate(fields, self._units)
        y = np.asanyarray(y)
        inputs.check_shape("y", y.shape, self.model, leading=())
        return self.estimate_batch(y[None], None if code is None else np.asarray(code)[None])[0]

    def estimate_batch(self, rows: ArrayLike, codes: ArrayLike | None = None) -> EstimateBatch:
        """Rows as a caller gives them: of any type and stride, and perhaps masked."""
        rows = np.asanyarray(rows)
        inputs.check_shape("rows", rows.shape, self.model, leading=("N",))
        samples = inputs.as_complex(np.ma.getdata(rows), self.model)
        phase = inputs.phase_of(self.model, codes, len(rows))
        if np.ma.is_masked(rows):
            return self.execute_masked(samples, np.ma.getmaskarray(rows), phase)
        return self.execute(samples, phase)

    def for_model(self, model: Model) -> "Plan":
        return Plan(model, self.options, self.threads)

    def execute_masked(
        self, rows: np.ndarray, masked: np.ndarray, phase: np.ndarray
    ) -> EstimateBatch:
        """Solves together the rows that lack the same samples."""
        model, options = self.model, self.options
        absent = np.asarray(masked.reshape(*masked.shape[:2], -1).any(axis=2))
        if self._kept is not None:
            absent[:, np.delete(np.arange(model.length), self._kept)] = True
        result = self.execute(np.full_like(rows, np.nan), phase)
        looks = 1 if model.columns > 1 else rows[0, 0].size
        patterns, groups = np.unique(absent, axis=0, return_inverse=True)
        for group, pattern in enumerate(patterns):
            try:
                options.most_components(model, int((~pattern).sum()), looks)
            except ValueError:
                continue  # too few samples are left: these rows stay invalid
            members = groups.ravel() == group
            plan = Plan(model, replace(options, missing=pattern), self.threads)
            part = plan.execute(rows[members], phase_of(phase, members))
            for name, values in part.fields.items():
                result.fields[name][members] = values
        return result


def _solver_for(model: Model, options: Options) -> Solver:
    if model.has_own_atoms and options.method != "paper":
        raise ValueError(f'a {type(model).__name__} needs method="paper"')
    if model.phase.shape[1] > 2 and options.method == "paper":
        raise ValueError('method="paper" takes no array whose elements differ in height')
    if model.solver == "radar with array" and options.method == "paper":
        raise ValueError('method="paper" takes no radar with an array')
    solver = paper.solve_batch if options.method == "paper" else _SOLVERS[model.solver]
    return partial(gates.solve, solver) if model.gate_count > 1 else solver
