"""Signal models: physical units on one side, the solver's phase matrix on the other."""

from .ambiguity import AmbiguityWarning
from .base import Domain, Model
from .dictionary import Dictionary
from .harmonic import Harmonic
from .linear_array import LinearArray
from .planar_array import PlanarArray
from .range_gates import RangeGates
from .stepped_frequency import SPEED_OF_LIGHT, SteppedFrequency

__all__ = [
    "SPEED_OF_LIGHT",
    "AmbiguityWarning",
    "Dictionary",
    "Domain",
    "Harmonic",
    "LinearArray",
    "Model",
    "PlanarArray",
    "RangeGates",
    "SteppedFrequency",
]
