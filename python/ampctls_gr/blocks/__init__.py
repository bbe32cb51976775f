"""The GNU Radio blocks."""

from typing import Any

from ..system.gnuradio_advice import require_gnuradio
from ..system.old_paths import old_attribute

require_gnuradio()

from .array_calibrator import array_calibrator
from .array_simulator import array_simulator
from .echo_simulator import echo_simulator
from .estimator import estimator
from .field_stream import field_stream
from .gr_radar_adapter import gr_radar_adapter
from .hopped_pulse_source import hopped_pulse_source
from .map_writer import map_writer
from .pulse_collector import pulse_collector
from .radar_calibrator import radar_calibrator
from .recording_sink import recording_sink
from .recording_source import recording_source
from .result_logger import result_logger
from .snapshot_collector import snapshot_collector

__all__ = [
    "array_calibrator",
    "array_simulator",
    "echo_simulator",
    "estimator",
    "field_stream",
    "gr_radar_adapter",
    "hopped_pulse_source",
    "map_writer",
    "pulse_collector",
    "radar_calibrator",
    "recording_sink",
    "recording_source",
    "result_logger",
    "snapshot_collector",
]


def __getattr__(name: str) -> Any:
    """`display` is imported when first used, so that the other blocks need no Qt."""
    if name != "display":
        return old_attribute(__name__, name)
    from .qt.display import display

    return display
