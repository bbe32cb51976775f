"""What the blocks are built from: base classes, tags, messages and connections."""

from types import ModuleType

from ...system.old_paths import old_attribute


def __getattr__(name: str) -> ModuleType:
    return old_attribute(__name__, name)
