"""The estimator block's setters, made from the table of options."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from ...estimation.options import TABLE
from ...foundation.docstrings import ending_with

Kind = TypeVar("Kind", bound=type)

COMMANDS = [name for name, option in TABLE.items() if option.live]


def with_setters(kind: Kind) -> Kind:
    """Adds `set_<option>` for each command, to a class that keeps `Settings` in `_settings`."""
    for name in COMMANDS:
        setattr(kind, f"set_{name}", _setter(kind, name))
    return ending_with({"commands": ", ".join(COMMANDS)})(kind)


def _setter(kind: type, name: str) -> Callable[..., None]:
    either = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature([inspect.Parameter(own, either) for own in ("self", name)])

    def setter(*arguments: Any, **keywords: Any) -> None:
        block, value = signature.bind(*arguments, **keywords).args
        block._settings.set_option(name, value)

    option = TABLE[name]
    meaning = option.meaning + " 0 is the same as `None`." * option.zero_is_none
    setter.__signature__ = signature  # type: ignore[attr-defined]
    setter.__name__, setter.__qualname__ = f"set_{name}", f"{kind.__name__}.set_{name}"
    setter.__module__, setter.__doc__ = kind.__module__, "Takes effect from the next snapshot on."
    return ending_with({name: meaning})(setter)
