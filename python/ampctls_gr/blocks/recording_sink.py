"""Streams into a SigMF recording."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from ..estimation.array_calibration import geometry_of
from ..foundation import checks
from ..foundation.storage import PathLike
from ..models import Model
from ..models.description import describe
from ..radar.hop_plan import HopPlan, checked_plan
from ..recordings.sigmf_writer import SigmfWriter
from .estimator import estimator
from .plumbing import keys
from .plumbing.base import Block, Streams
from .plumbing.stream_reader import StreamReader
from .pulse_collector import pulse_collector
from .snapshot_collector import snapshot_collector

_MARKS_SAVED_EVERY = 1.0  # seconds


class recording_sink(Block):
    """Records `channels` streams as SigMF, with their times, gaps and tuning. The files are
    readable at every moment, and are not overwritten unless `overwrite`.

    sample_rate, center_freq: for a stream without `rx_rate` and `rx_freq` tags.
    plan, array: the hop plan or the array's model, so that `ampctls replay` needs no flag.
    chain: the collector and the estimator that take the same streams, as a list or a function
        that gives one. Their settings at the start are stored too, and replay is then exact.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float | None = None,
        center_freq: float | None = None,
        channels: int = 1,
        real: bool = False,
        plan: HopPlan | None = None,
        array: Model | None = None,
        chain: Sequence[Any] | Callable[[], Sequence[Any]] = (),
        overwrite: bool = False,
    ) -> None:
        self._channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
        super().__init__(
            "recording_sink", [np.float32 if real else np.complex64] * self._channels, []
        )
        self._rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
        self._centre = None if center_freq is None else checks.finite("center_freq", center_freq)
        self._setup: dict[str, Any] = {}
        if plan is not None:
            self._add_plan(checked_plan(plan))
        if array is not None:
            geometry_of(array)
            self._setup["array"] = describe(array)
        self._chain = chain if callable(chain) else lambda: chain
        if not callable(chain):
            self._add_chain()
        self._writer = SigmfWriter(path, self._channels, real, overwrite)
        self._reader: StreamReader | None = None
        self._told: list[float] = []
        self._described: Any = None
        self._next_save = 0.0

    def set_center_freq(self, center_freq: float | None) -> None:
        """Records a retune that the radio does not tag. It holds until a tag brings another."""
        if center_freq is not None:
            self._told.append(checks.finite("center_freq", center_freq))

    def _add_plan(self, plan: HopPlan) -> None:
        self._setup["plan"] = plan.arguments()
        self._rate = self._rate or plan.sample_rate
        self._centre = plan.center_freq if self._centre is None else self._centre

    def _add_chain(self) -> None:
        chain = list(self._chain())
        real = any(isinstance(b, snapshot_collector) and b.settings()["real"] for b in chain)
        for block in chain:
            if not isinstance(block, estimator | pulse_collector | snapshot_collector):
                raise TypeError(
                    f"chain takes collectors and estimators, not {type(block).__name__}"
                )
            settings = block.settings(real) if isinstance(block, estimator) else block.settings()
            self._setup[type(block).__name__] = settings
            if isinstance(block, pulse_collector):
                self._add_plan(block.plan)
        model = self._setup.get("estimator", {}).get("model", {})
        model = self._setup.get("estimator", {}) | model  # an array's tuning is among the options
        self._rate = self._rate or model.get("sample_rate")
        self._centre = model.get("center_freq") if self._centre is None else self._centre

    @property
    def _mark(self) -> Any:
        """The key of the tag that the collector aligns to, if any."""
        return self._setup.get("snapshot_collector", {}).get("align_tag")

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self._reader is None:
            self._add_chain()
            self._reader = StreamReader(None, lambda _: None, self._mark and pmt.intern(self._mark))
            self._reader.timeline.sample_rate = self._rate
        reader, writer = self._reader, self._writer
        for piece in reader.pieces(self, inputs):
            while self._told:
                reader.center_freq = self._told.pop(0)
            rate, anchor = reader.timeline.sample_rate, reader.timeline.anchor_of(reader.position)
            is_new = (rate, reader.center_freq, anchor) != self._described
            if is_new:
                self._described = rate, reader.center_freq, anchor
                centre = self._centre if reader.center_freq is None else reader.center_freq
                stamp = anchor[1] if anchor and anchor[0] == reader.position else None
                writer.capture(reader.position, rate, centre, stamp)
            if reader.at_watched_tag:
                writer.mark(self._mark)
            if reader.at_break:
                writer.mark(str(keys.RESTARTED))
            if (
                is_new
                or reader.at_break
                or (reader.at_watched_tag and time.monotonic() > self._next_save)
            ):
                self._save(reader)
            writer.write(piece)
            reader.advance(self, len(piece[0]))
        return 0

    def _save(self, reader: StreamReader, last: bool = False) -> None:
        setup = self._setup
        if "estimator" in setup and reader.tagged_rate is None and reader.center_freq is None:
            # A replay has these tags, and the live estimator did not.
            setup = setup | {"estimator": setup["estimator"] | {"follow_tags": False}}
        self._writer.save(setup, last)
        self._next_save = time.monotonic() + _MARKS_SAVED_EVERY

    def stop(self) -> bool:
        try:
            if self._reader is not None and self.error is None:
                self._save(self._reader, last=True)
            self._writer.close()
        except (OSError, ValueError) as error:
            self.fail(error)
        return super().stop()
