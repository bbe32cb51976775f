"""Snapshots to estimates."""

import json
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..estimation.api import check_model
from ..estimation.arrays.samples import chosen_signal
from ..estimation.interruption import Interrupted, giving_up_when
from ..estimation.options import Options
from ..estimation.results import EstimateBatch
from ..estimation.solver import gate_count, solve
from ..estimation.tracking.follower import Follower
from ..foundation import checks
from ..models import Model
from ..models.base import Fields
from ..models.description import describe
from .plumbing import batches, keys, messages, pmts
from .plumbing.base import Block, Streams, message_sinks, vector_buffer, vector_type
from .plumbing.courier import Courier
from .plumbing.stopping import is_asked_to_stop
from .plumbing.vector_tags import Run, VectorTags, labels

_CALL_SECONDS = 0.1  # keeps setters and stop() prompt
_MOST_ITEMS_A_CALL = 4096
_PARTS, _SMALLEST_PART = 6, 128
_MOST_BACKLOG = 4096  # messages
_VIEW_SECONDS = 1 / 30
_MOST_VIEW_SAMPLES = 1 << 17
_TUNED_BY = {  # a model's attribute, and the tuning that overrides it
    "sample_rate": "sample_rate",
    "center_freq": "center_freq",
    "carrier": "center_freq",
    "frequency": "center_freq",
}
_COMMANDS = (
    "count",
    "max_count",
    "false_alarm",
    "noise_power",
    "dynamic_range_db",
    "noise",
    "steady",
    "channel_error",
    "band",
    "ignore_dc",
)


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
    The port `view` feeds the display. `command` takes count, max_count, false_alarm, noise_power,
    dynamic_range_db, noise, steady, channel_error, band and ignore_dc, as the setters do.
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
        check_model(model)
        most = 2**31 - 1 if covariance else checks.MAX_LENGTH // model.length
        self._snapshots = checks.whole(
            "snapshots", snapshots, 1, most if gate_count(model) == 1 else 1
        )
        self._covariance_of = self._snapshots if covariance else None
        self._shape = self._shape_for(model)
        size = self._shape[0] * self._shape[1]
        super().__init__("estimator", [vector_type(size)], [vector_type(size)] * bool(passthrough))
        self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)
        if passthrough:
            self.set_min_output_buffer(0, vector_buffer(size))
        self._threads = checks.whole("threads", threads, 1, 1024)
        self._follow_tags = bool(follow_tags)
        self._max_latency = max_latency and checks.positive("max_latency", max_latency)
        self._most_waiting = vector_buffer(size) // 2 if max_latency else 0
        self._given_model = self.model = model
        self._options = self._checked(Options.of(**options), model)
        self._tuned_from: tuple[Model, dict[str, float]] = model, {}
        self._follower = Follower(model) if track else None
        self._courier = Courier(self, in_parallel=self._threads > 1)
        self._tags = VectorTags(size)
        self._seconds_each = _CALL_SECONDS / 4
        self._next_view = 0.0
        self._model_has_lost_band = self._told_of_band = self._told_of_stuck = False
        self.skipped = 0
        self.on_results: Callable[[Fields], None] | None = None  # a shortcut for Python callers
        for port in (keys.ESTIMATES, keys.BATCHES, keys.VIEW, keys.STATUS):
            self.message_port_register_out(port)
        self.accept_commands(**{name: getattr(self, f"set_{name}") for name in _COMMANDS})

    def set_count(self, count: int | None) -> None:
        """None or 0 lets the estimator choose."""
        self._change(count=count or None)

    def set_max_count(self, max_count: int) -> None:
        self._change(max_count=max_count)

    def set_false_alarm(self, false_alarm: float) -> None:
        self._change(false_alarm=false_alarm)

    def set_noise_power(self, noise_power: float | None) -> None:
        """None or 0 lets the estimator measure it."""
        self._change(noise_power=noise_power or None)

    def set_dynamic_range_db(self, dynamic_range_db: float) -> None:
        self._change(dynamic_range_db=dynamic_range_db)

    def set_noise(self, noise: str) -> None:
        self._change(noise=noise)

    def set_steady(self, steady: bool) -> None:
        self._change(steady=steady)

    def set_channel_error(self, channel_error: float | None) -> None:
        """None or 0 for an ideal array."""
        self._change(channel_error=channel_error or None)

    def set_band(self, band: tuple[float, float] | None) -> None:
        """In Hz at the tuning that the block was given; None for all."""
        self._choose(band=None if band is None else tuple(np.ravel(band).tolist()))

    def set_ignore_dc(self, ignore_dc: bool) -> None:
        self._choose(ignore_dc=ignore_dc)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Of an array's samples; other models hold their own."""
        self._change(sample_rate=sample_rate or None)
        self._tags.forget("sample_rate")

    def set_center_freq(self, center_freq: float | None) -> None:
        """Of an array's samples. A band keeps its offset."""
        tuned = self._options.tuned(
            self._options.sample_rate, center_freq or None, self._options.center_freq
        )
        self._options = self._checked(tuned, self._given_model)
        self._tags.forget("center_freq")

    def _choose(self, **choice: Any) -> None:
        """Tones keep these in their model."""
        if all(hasattr(self._given_model, name) for name in choice):
            return self.set_model(self._given_model.with_arguments(**choice))
        return self._change(**choice)

    def set_model(self, model: Model) -> None:
        check_model(model)
        if self._shape_for(model) != self._shape:
            raise ValueError(
                f"the new model must have the length {self._shape[0]}, and as many gates"
            )
        self._checked(self._options, model)
        if self._follower:
            self._follower.check(model)
        # Not every radio tags a retune, so a new setting outranks an old tag.
        for name, tagged in _TUNED_BY.items():
            if getattr(model, name, None) != getattr(self._given_model, name, None):
                self._tags.forget(tagged)
        self._given_model = model

    def settings(self, real: bool = False) -> dict[str, Any]:
        """With `real`, as they are behind a collector of floats."""
        model = self._for_real_samples(self._given_model) if real else self._given_model
        own = {"snapshots": self._snapshots, "follow_tags": self._follow_tags}
        own |= {"track": True} if self._follower else {}
        return {"model": describe(model), **own, **self._options.changed()}

    def _shape_for(self, model: Model) -> tuple[int, int]:
        if not self._covariance_of:
            return model.length, self._snapshots * gate_count(model)
        if gate_count(model) > 1 or model.length > checks.MAX_CHANNELS:
            raise ValueError(f"covariance needs one gate and a length up to {checks.MAX_CHANNELS}")
        return model.length, model.length

    def _change(self, **changes: Any) -> None:
        self._options = self._checked(replace(self._options, **changes), self._given_model)

    def _checked(self, options: Options, model: Model) -> Options:
        """Solves one empty snapshot, which raises whatever a full one would."""
        empty = np.zeros((1, *self._shape), np.complex64)
        if options.band is not None and model.mode == "doa" and options.center_freq is None:
            # The tuning may yet come as tags, so the band cannot be checked against it.
            solve(
                model, replace(options, band=(0, 1e-9)), empty, model.phase, 1, self._covariance_of
            )
            return options
        solve(model, options, empty, model.phase, 1, self._covariance_of)
        return options

    def process(self, inputs: Streams, outputs: Streams) -> int:
        room = self._listeners_room()
        if not room or self._sinks_are_behind():
            time.sleep(0.002)
            return 0
        waiting = min(len(stream) for stream in (*inputs, *outputs))
        count, skipped = self._portion(waiting, room)
        if outputs:
            outputs[0][:count] = inputs[0][:count]
        began, skipped_before = time.perf_counter(), self.skipped
        rows = inputs[0][:count].reshape(count, *self._shape)
        first = self.nitems_read(0)
        tunings = self._tags.tunings(self, count)
        lost = self._tags.lost_in_restart(self, count)
        for start, end in zip(tunings, [*list(tunings)[1:], count]):
            self._retune(tunings[start])
            runs = self._tags.runs(self, start, end, tunings[start], self.model)
            codes = self._tags.codes(self, start, end, self.model)
            passed = 0 if self._tags.recorded else min(max(skipped - start, 0), end - start)
            self.skipped += passed
            for begin, stop in self._parts(start + passed, end):
                own_codes = None if codes is None else codes[begin - start : stop - start]
                try:
                    with giving_up_when(is_asked_to_stop):
                        self._estimate(rows[begin:stop], first + begin, runs, own_codes)
                except Interrupted:
                    lost += stop - begin
        self._courier.finish()
        solved = count - (self.skipped - skipped_before)
        self._seconds_each += ((time.perf_counter() - began) / solved - self._seconds_each) / 2
        self.skipped += lost
        if lost or solved < count:
            self.report("skipped", skipped=self.skipped)
        if solved < count:
            self.warn_now_and_then(f"cannot keep up; {self.skipped} snapshots skipped so far")
        self.consume_each(count)
        return count if outputs else 0

    def _parts(self, start: int, end: int) -> Iterable[tuple[int, int]]:
        """With a second thread, one part's messages are sent while the next is solved."""
        overlaps = self._threads > 1 and self.is_heard(keys.ESTIMATES)
        size = max((end - start) // _PARTS + 1, _SMALLEST_PART) if overlaps else end - start + 1
        return pairwise([*range(start, end, size), end])

    def stop(self) -> bool:
        self._courier.close()
        return super().stop()

    def _portion(self, waiting: int, room: int) -> tuple[int, int]:
        """How many snapshots this call takes, and how many of those it skips."""
        most = int(np.clip(_CALL_SECONDS / self._seconds_each, 1, room))
        if self._max_latency and not self._tags.recorded:
            allowed = max(min(int(self._max_latency / self._seconds_each), self._most_waiting), 2)
            most = min(most, allowed // 2)
            # The first calls only measure what a snapshot costs.
            if waiting > allowed and self.nitems_read(0) >= 16:
                return waiting, waiting - most
        return min(waiting, most), 0

    def _listeners_room(self) -> int:
        room = _MOST_ITEMS_A_CALL
        for listener in list(self.listeners.values()):
            own = listener.room()
            room = min(room, own * (_MOST_ITEMS_A_CALL if listener.takes_batches else 1))
            if listener.is_stuck and not self._told_of_stuck:
                self._told_of_stuck = True
                self.logger.warn(
                    f"{listener.block.alias()} takes no estimates, so they pile up in memory; "
                    "disconnect it, or raise the collector's hop"
                )
        return room

    def _sinks_are_behind(self) -> bool:
        """Our own sinks are waited for however long it takes, also inside hierarchical blocks."""
        crowded = [
            s.alias() for s in list(message_sinks) if s.running and s.backlog() > _MOST_BACKLOG
        ]
        if not crowded:
            return False
        lists = map(self.message_subscribers, (keys.ESTIMATES, keys.BATCHES))
        names = (pmt.car(pmt.nth(n, own)) for own in lists for n in range(pmt.length(own)))
        return any(str(name) in crowded for name in names)

    def _retune(self, tuning: dict[str, float]) -> None:
        model = self._given_model
        if self._tuned_from == (model, tuning):
            return
        self._tuned_from = model, tuning
        tuning = dict(tuning)
        self.model = model = self._for_real_samples(model) if tuning.pop("real", 0) else model
        self._model_has_lost_band = False
        if self._follow_tags:
            try:
                self.model = model.following(**tuning)
            except ValueError:
                if getattr(model, "band", None) is None:
                    raise
                self.model = model.with_arguments(band=None).following(**tuning)
                self._model_has_lost_band = True

    def _for_real_samples(self, model: Model) -> Model:
        """Settings that only a complex model can meet, such as a negative band, keep it complex."""
        try:
            real = model.for_real_samples()
            if real is not model:
                self._checked(self._options, real)
        except ValueError:
            return model
        return real

    def _options_in_band(self) -> Options | None:
        """None, with one warning, while the stream's rate leaves nothing of the band."""
        try:
            options = None if self._model_has_lost_band else self._tuned_options()
        except ValueError:
            options = None
        if options is None and not self._told_of_band:
            self.logger.warn(
                "the band lies outside the stream at its new sample rate; the results are empty "
                "until the rate or the band changes"
            )
        self._told_of_band = options is None
        return options

    def _tuned_options(self) -> Options:
        options, (model, tuning) = self._options, self._tuned_from
        if options.band is None or not self._follow_tags:
            return options
        rate, centre = (
            getattr(model, name, getattr(options, name)) for name in ("sample_rate", "center_freq")
        )
        return options.tuned(
            tuning.get("sample_rate", rate),
            tuning.get("center_freq", centre),
            centre,
            keep=model.mode == "doa",
        )

    def _estimate(
        self, rows: np.ndarray, item: int, runs: list[Run], codes: np.ndarray | None
    ) -> None:
        model, phase = self.model, self.model.phase
        if codes is not None:
            phase = model.phase_for(codes[0] if (codes == codes[0]).all() else codes)
        rows = rows[..., 0] if self._shape[1] == 1 else rows
        rows = rows.real.astype(np.complex64) if model.real else rows
        options, solved = self._options_in_band(), rows
        if options is None:
            options, solved = replace(self._options, band=None), np.full_like(rows, np.nan)
        found = solve(model, options, solved, phase, self._threads, self._covariance_of).fields
        for channel in set(found.get("dead_channel", [])) - {-1}:
            self.warn_now_and_then(f"channel {channel} is dead, and is left out")
        stamps, timed = labels(
            runs, item, len(rows), getattr(model, "sample_rate", options.sample_rate)
        )
        if self._follower:

            def solve_again(primed: Model, row: int) -> EstimateBatch:
                own = phase[row] if phase.ndim == 3 else phase
                return solve(primed, options, solved[row : row + 1], own, 1, self._covariance_of)

            times = stamps.get("time", stamps["index"])
            self._follower.follow(found, times, model, options, self._snapshots, solve_again)
        edges = [0, *map(int, np.flatnonzero(timed[1:] != timed[:-1]) + 1), len(timed)]
        for start, end in pairwise(edges):
            fields = {name: values[start:end] for name, values in (stamps | found).items()}
            if not timed[start]:
                del fields["rx_time"]
            self._publish(fields, item + start)
        if time.monotonic() >= self._next_view and self.is_heard(keys.VIEW):
            self._next_view = time.monotonic() + _VIEW_SECONDS
            self._publish_view(fields, options, rows[-1], None if codes is None else codes[-1])

    def _publish(self, fields: Fields, item: int) -> None:
        if self.on_results:
            self.on_results(fields)
        for listener in list(self.listeners.values()):
            listener.sent += 1 if listener.takes_batches else len(fields["count"])
        if self.is_heard(keys.BATCHES):
            self.message_port_pub(keys.BATCHES, batches.to_batch(fields))
        tagged = self.output_signature().max_streams() > 0
        if not (tagged or self.is_heard(keys.ESTIMATES)):
            return
        if not tagged:
            return self._courier.send(fields)
        first = item - self.nitems_read(0) + self.nitems_written(0)
        for place, message in enumerate(messages.to_messages(fields), first):
            self.message_port_pub(keys.ESTIMATES, message)
            self.add_item_tag(0, place, keys.ESTIMATE, message)

    def _publish_view(
        self, fields: Fields, options: Options, samples: np.ndarray, code: np.ndarray | None
    ) -> None:
        description = describe(self.model) | ({} if code is None else {"code": code.tolist()})
        if self._covariance_of:
            powers, vectors = np.linalg.eigh(np.nan_to_num(samples, posinf=0, neginf=0))
            samples = vectors * np.sqrt(len(powers) * np.maximum(powers, 0))
        shown = samples.reshape(len(samples), -1)[:, : max(_MOST_VIEW_SAMPLES // len(samples), 1)]
        if self.model.mode == "doa" and not self._covariance_of:
            shown = chosen_signal(np.nan_to_num(shown), options).astype(np.complex64)
        view = pmts.dictionary(
            estimate=messages.to_messages({name: v[-1:] for name, v in fields.items()})[0],
            model=pmts.from_bytes(json.dumps(description).encode()),
            samples=pmts.from_bytes(shown.tobytes()),
        )
        self.message_port_pub(keys.VIEW, view)
