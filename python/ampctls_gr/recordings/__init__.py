"""Capture files in and out, and logs of results."""

from .formats import open_recording
from .recording import Capture, Recording
from .result_logs import read_results

__all__ = ["Capture", "Recording", "open_recording", "read_results"]
