"""Signal models: physical units on one side, the solver's phase matrix on the other."""

from .ambiguity import AmbiguityWarning
from .antenna_array import AntennaArray
from .base import SPEED_OF_LIGHT, Domain, Model
from .dictionary import Dictionary
from .emitters import Emitters
from .harmonic import Harmonic
from .linear_array import LinearArray
from .panel_array import PanelArray
from .planar_array import PlanarArray
from .range_gates import RangeGates
from .stepped_frequency import SteppedFrequency
from .sweep import Sweep

__all__ = [
    "SPEED_OF_LIGHT",
    "AmbiguityWarning",
    "AntennaArray",
    "Dictionary",
    "Domain",
    "Emitters",
    "Harmonic",
    "LinearArray",
    "Model",
    "PanelArray",
    "PlanarArray",
    "RangeGates",
    "SteppedFrequency",
    "Sweep",
]
