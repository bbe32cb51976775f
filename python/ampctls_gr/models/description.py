"""Models as plain JSON values, for recordings and messages."""

import inspect
from typing import Any

from ..foundation import checks
from .base import Model


def kinds(parent: type[Model] = Model) -> dict[str, type[Model]]:
    """Every model that can be stored, by its name. Defining one is enough to list it."""
    known = {}
    for kind in parent.__subclasses__():
        if kind.mode and not inspect.isabstract(kind):
            known[kind.__name__] = kind
        known |= kinds(kind)
    return known


def describe(model: Model) -> dict[str, Any]:
    return {"kind": type(model).__name__, **model.arguments()}


def rebuild(description: dict[str, Any]) -> Model:
    arguments = dict(description)
    kind = checks.one_of("the model's kind", arguments.pop("kind", None), kinds())
    return kinds()[kind].from_arguments(arguments)
