"""Off-grid estimation of tones, directions and hopped-radar targets with AMP-CTLS.

The GNU Radio blocks are in `ampctls_gr.blocks`; everything here works without GNU Radio.
"""

from types import ModuleType

from .estimation.api import estimate, estimate_batch, estimate_covariance, find_emitters
from .estimation.array_calibration import ArrayCalibration, calibrate_array
from .estimation.bounds import crb
from .estimation.results import Estimate, EstimateBatch
from .estimation.tracking.tracker import Tracker
from .models import (
    AmbiguityWarning,
    Dictionary,
    Emitters,
    Harmonic,
    LinearArray,
    Model,
    PanelArray,
    PlanarArray,
    SteppedFrequency,
    Sweep,
)
from .playback import ReplayNote, replay
from .radar.echo import Target
from .radar.hop_plan import HopPlan
from .system import old_paths

__version__ = "0.1.0"

__all__ = [
    "AmbiguityWarning",
    "ArrayCalibration",
    "Dictionary",
    "Emitters",
    "Estimate",
    "EstimateBatch",
    "Harmonic",
    "HopPlan",
    "LinearArray",
    "Model",
    "PanelArray",
    "PlanarArray",
    "ReplayNote",
    "SteppedFrequency",
    "Sweep",
    "Target",
    "Tracker",
    "calibrate_array",
    "crb",
    "estimate",
    "estimate_batch",
    "estimate_covariance",
    "find_emitters",
    "replay",
]


def __getattr__(name: str) -> ModuleType:
    return old_paths.old_attribute(__name__, name)
