"""Models as plain JSON values, for recordings and messages."""

import inspect
from typing import Any

from ..foundation import checks
from . import fields
from .base import Model


def kinds(parent: type[Model] = Model) -> dict[str, type[Model]]:
    """Every model that can be stored, by its name. Defining one is enough to list it."""
    known = {}
    for kind in parent.__subclasses__():
        if not (kind.has_own_atoms or inspect.isabstract(kind)):
            known[kind.__name__] = kind
        known |= kinds(kind)
    return known


def declared_units() -> dict[str, str]:
    """The quantities of the models that give their `units` in the class."""
    every = (getattr(kind, "units", None) for kind in kinds().values())
    return {name: unit for own in every if isinstance(own, dict) for name, unit in own.items()}


def unit_of(name: str) -> str:
    field = fields.field_of(name)
    return field.unit if field else declared_units().get(name, "")


def describe(model: Model) -> dict[str, Any]:
    return {"kind": type(model).__name__, **model.arguments()}


def rebuild(description: dict[str, Any]) -> Model:
    arguments = dict(description)
    kind = checks.one_of("the model's kind", arguments.pop("kind", None), kinds())
    return kinds()[kind].from_arguments(arguments)
