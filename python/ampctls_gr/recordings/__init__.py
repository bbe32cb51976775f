"""Capture files in and out, logs of results, and bearings for a map."""

from types import ModuleType

from ..system.old_paths import old_attribute
from .bearings import Station, bearings_of
from .formats import open_recording
from .inspection.passes import inspect_recording
from .inspection.signals import Inspection, Signal, Waterfall
from .map_file import MapFile
from .map_formats import aggregator_xml, kraken_csv
from .recording import Capture, Recording
from .result_logs import read_results

__all__ = [
    "Capture",
    "Inspection",
    "MapFile",
    "Recording",
    "Signal",
    "Station",
    "Waterfall",
    "aggregator_xml",
    "bearings_of",
    "inspect_recording",
    "kraken_csv",
    "open_recording",
    "read_results",
]


def __getattr__(name: str) -> ModuleType:
    return old_attribute(__name__, name)
