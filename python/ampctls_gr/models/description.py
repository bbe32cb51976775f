"""Models as plain JSON values, for recordings and messages."""

from typing import Any

from .. import checks
from .base import Model
from .harmonic import Harmonic
from .linear_array import LinearArray
from .planar_array import PlanarArray
from .stepped_frequency import SteppedFrequency

_KINDS: dict[str, type[Model]] = {
    kind.__name__: kind for kind in (Harmonic, LinearArray, PlanarArray, SteppedFrequency)
}


def describe(model: Model) -> dict[str, Any]:
    return {"kind": type(model).__name__, **model.arguments()}


def rebuild(description: dict[str, Any]) -> Model:
    arguments = dict(description)
    kind = checks.one_of("the model's kind", arguments.pop("kind", None), _KINDS)
    return _KINDS[kind].from_arguments(arguments)
