"""Snapshots to estimates."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from ..estimation.fast import phase_of
from ..estimation.interruption import Interrupted, giving_up_when
from ..estimation.options import Options
from ..estimation.plan import Plan
from ..estimation.results import EstimateBatch
from ..estimation.tracking.follower import Follower
from ..models import Model
from ..models.base import Fields
from ..models.description import describe
from .estimating.pacer import Pacer
from .estimating.publisher import Publisher, by_timing, parts
from .estimating.setters import COMMANDS, with_setters
from .estimating.settings import Settings
from .estimating.tuner import Tuner
from .estimating.view import view_of
from .plumbing import keys
from .plumbing.base import Block, Streams, vector_buffer, vector_type
from .plumbing.stopping import is_asked_to_stop
from .plumbing.vector_tags import Run, VectorTags, labels, pulse_checks


@with_setters
class estimator(Block):
    """Publishes one message per snapshot on the port `estimates`. The options are `estimate`'s.

    passthrough: also copies the input to an output, with each message as the tag `estimate`.
    snapshots: the number of looks L, for vectors of an array's M rows of L samples.
    covariance: the vectors are Y Yᴴ / L instead, row after row.
    follow_tags: `rx_rate` and `rx_freq` tags retune the model. A band keeps its offset.
    max_latency: seconds of work that may wait. Older snapshots are skipped, counted in `skipped`
        and reported on the port `status`. None never skips, nor does a recording's replay.
    track: gives each source a number that it keeps, as `Tracker` does.

    The port `batches` carries many estimates in one message, which is far quicker.
    The port `view` feeds the display. `command` takes the options that have a setter.
    """

    def __init__(
        self,
        model: Model,
        passthrough: bool = False,
        snapshots: int = 1,
        threads: int = 1,
        follow_tags: bool = True,
        max_latency: float | None = None,
        covariance: bool = False,
        track: bool = False,
        **options: Any,
    ) -> None:
        self._settings = Settings(model, Options.of(**options), snapshots, covariance)
        size = self._settings.shape[0] * self._settings.shape[1]
        super().__init__("estimator", [vector_type(size)], [vector_type(size)] * bool(passthrough))
        self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)
        if passthrough:
            self.set_min_output_buffer(0, vector_buffer(size))
        self._tags = VectorTags(size)
        # Not every radio tags a retune, so a new setting outranks an old tag.
        self._settings.on_retune = self._tags.forget
        self._follower = Follower(model) if track else None
        if self._follower:
            self._settings.check_new_model = self._follower.check
        self._tuner = Tuner(
            self._settings, follow_tags, threads, lambda text: self.logger.warn(text)
        )
        self._pacer = Pacer(max_latency, vector_buffer(size) // 2 if max_latency else 0)
        self._publisher = Publisher(self, bool(passthrough), in_parallel=threads > 1)
        self.model = model  # as the tags have tuned it
        self.skipped = 0
        self.on_results: Callable[[Fields], None] | None = None  # a shortcut for Python callers
        self.accept_commands(**{name: getattr(self, f"set_{name}") for name in COMMANDS})

    def set_model(self, model: Model) -> None:
        self._settings.set_model(model)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Of an array's samples; other models hold their own."""
        self._settings.set_sample_rate(sample_rate)

    def set_center_freq(self, center_freq: float | None) -> None:
        """Of an array's samples. A band keeps its offset."""
        self._settings.set_center_freq(center_freq)

    def settings(self, real: bool = False) -> dict[str, Any]:
        """With `real`, as they are behind a collector of floats."""
        given = self._settings
        model = given.for_real_samples(given.model) if real else given.model
        own = {"snapshots": given.snapshots, "follow_tags": self._tuner.follow_tags}
        own |= {"track": True} if self._follower else {}
        return {"model": describe(model), **own, **given.options.changed()}

    def stop(self) -> bool:
        self._publisher.sender.close()
        return super().stop()

    def process(self, inputs: Streams, outputs: Streams) -> int:
        room = self._publisher.room()
        if not room:
            time.sleep(0.002)
            return 0
        waiting = min(len(stream) for stream in (*inputs, *outputs))
        count, skip = self._pacer.portion(
            waiting, room, self.nitems_read(0), may_skip=not self._tags.recorded
        )
        if outputs:
            outputs[0][:count] = inputs[0][:count]
        began, lost = time.perf_counter(), self._tags.lost_in_restart(self, count)
        rows = inputs[0][:count].reshape(count, *self._settings.shape)
        skipped, interrupted = self._take(rows, skip)
        self._publisher.sender.finish()
        self._pacer.note(count - skipped, time.perf_counter() - began)
        if unsolved := skipped + interrupted + lost:
            self.skipped += unsolved
            self.report("skipped", skipped=self.skipped)
        if skipped:
            self.warn_now_and_then(f"cannot keep up; {self.skipped} snapshots skipped so far")
        self.consume_each(count)
        return count if outputs else 0

    def _take(self, rows: np.ndarray, skip: int) -> tuple[int, int]:
        """Estimates each stretch of one tuning. Returns how many were skipped, and interrupted."""
        first, skipped, interrupted = self.nitems_read(0), 0, 0
        tunings = self._tags.tunings(self, len(rows))
        for start, end in zip(tunings, [*list(tunings)[1:], len(rows)]):
            if tunings[start].get("real") and rows[start:end].imag.any():
                # A mixer has passed the collector's tag on, though its output is complex.
                self._tags.forget("real")
                tunings[start] = {
                    name: value for name, value in tunings[start].items() if name != "real"
                }
            plan = self._tuner.plan_for(tunings[start])
            self.model = plan.model
            runs = self._tags.runs(self, start, end, tunings[start], plan.model)
            codes = self._tags.codes(self, start, end, plan.model)
            passed = 0 if self._tags.recorded else min(max(skip - start, 0), end - start)
            skipped += passed
            overlapping = plan.threads > 1 and self.has_subscribers(keys.ESTIMATES)
            for begin, stop in parts(start + passed, end, overlapping):
                own_codes = None if codes is None else codes[begin - start : stop - start]
                try:
                    with giving_up_when(is_asked_to_stop):
                        self._estimate(plan, rows[begin:stop], first + begin, runs, own_codes)
                except Interrupted:
                    interrupted += stop - begin
        return skipped, interrupted

    def _estimate(
        self, plan: Plan, rows: np.ndarray, item: int, runs: list[Run], codes: np.ndarray | None
    ) -> None:
        model, phase, covariance_of = plan.model, plan.model.phase, self._settings.covariance_of
        if codes is not None:
            phase = model.phase_for(codes[0] if (codes == codes[0]).all() else codes)
        rows = rows[..., 0] if rows.shape[2] == 1 else rows
        rows = rows.real.astype(np.complex64) if model.real else rows
        solved = rows if self._tuner.has_band else np.full_like(rows, np.nan)
        dropped = np.zeros(rows.shape[:2], bool)
        if codes is not None:
            start = item - self.nitems_read(0)
            dropped, doubtful = pulse_checks(self, start, start + len(rows), model.length)

        def solve(with_plan: Plan, part: slice) -> EstimateBatch:
            own = phase_of(phase, part)
            if codes is not None and dropped[part].any():
                found = with_plan.execute_masked(solved[part], dropped[part], own)
            else:
                found = with_plan.execute(solved[part], own, covariance_of)
            if codes is not None:
                found.fields["misfit"] |= doubtful[part]
                found.fields["dropped_pulses"] = dropped[part].sum(axis=1)
            return found

        found = solve(plan, slice(None)).fields
        for channel in set(found.get("dead_channel", [])) - {-1}:
            self.warn_now_and_then(f"channel {channel} is dead, and is left out")
        rate = model.tuning.get("sample_rate", plan.options.sample_rate)
        stamps, timed = labels(runs, item, len(rows), rate)
        if self._follower:

            def solve_again(with_starts: Model, row: int) -> EstimateBatch:
                return solve(plan.for_model(with_starts), slice(row, row + 1))

            times, looks = stamps.get("time", stamps["index"]), self._settings.snapshots
            self._follower.follow(found, times, model, plan.options, looks, solve_again)
        for start, fields in by_timing(stamps | found, timed):
            self._publisher.publish(fields, item + start)
        if self._publisher.claim_view():
            code = None if codes is None else codes[-1]
            view = view_of(plan, fields, rows[-1], code, bool(covariance_of))
            self.message_port_pub(keys.VIEW, view)
