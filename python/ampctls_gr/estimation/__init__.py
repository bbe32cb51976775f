"""Estimators, their results and the Cramér-Rao bound."""

from types import ModuleType

from ..system.old_paths import old_attribute


def __getattr__(name: str) -> ModuleType:
    return old_attribute(__name__, name)
