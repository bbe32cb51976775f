"""Docstrings that end in a list made from a table."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

Documented = TypeVar("Documented")


def ending_with(meanings: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """The meanings are Markdown; their links lead into the manual, and are left out."""

    def extend(thing: Documented) -> Documented:
        lines = (
            re.sub(r"\[(.*?)\]\(.*?\)", r"\1", f"- {name}: {meaning}")
            for name, meaning in meanings.items()
        )
        listed = "\n".join(textwrap.fill(line, 92, subsequent_indent="  ") for line in lines)
        thing.__doc__ = f"{inspect.cleandoc(thing.__doc__ or '')}\n\n{listed}"
        return thing

    return extend
