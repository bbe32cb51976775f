"""What a replay consists of, and the parts of it that all modes work out alike."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..foundation import checks
from ..models import Model
from ..radar.hop_plan import HopPlan
from ..recordings import Recording
from .settings import Settings


@dataclass
class Replay:
    recording: Recording
    model: Model
    collector: dict[str, Any]
    span: int  # samples that one snapshot covers
    estimator: dict[str, Any] = field(default_factory=dict)
    plan: HopPlan | None = None
    channel: int | list[int] | None = None
    array_calibration: Path | None = None


def collector_settings(
    setup: dict[str, Any], flags: Settings, usual: int, total: int
) -> dict[str, Any]:
    collector = {"length": usual} | setup.get("snapshot_collector", {}) | {"real": False}
    if flags.length is not None:
        # GNU Radio's buffers hold whole pages, so a very long vector must be a multiple of one.
        everything = total if total < 1 << 19 else total // 512 * 512
        collector |= {"length": everything if flags.length == "all" else flags.length, "hop": None}
    if flags.rate:
        collector["sample_rate"] = None
    checks.whole("--length", collector["length"], 1, checks.MAX_LENGTH)
    return collector | flags.given("hop")
