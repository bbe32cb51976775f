"""Capture files in and out, and logs of results."""

from types import ModuleType

from ..system.old_paths import old_attribute
from .formats import open_recording
from .recording import Capture, Recording
from .result_logs import read_results

__all__ = ["Capture", "Recording", "open_recording", "read_results"]


def __getattr__(name: str) -> ModuleType:
    return old_attribute(__name__, name)
