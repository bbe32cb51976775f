"""The `ampctls` command, one file per subcommand."""

from types import ModuleType

from ..system.old_paths import old_attribute


def __getattr__(name: str) -> ModuleType:
    return old_attribute(__name__, name)
