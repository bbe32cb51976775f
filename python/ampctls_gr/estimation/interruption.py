"""Lets a thread give up its solve. Ctrl-C needs none of this, and always ends one."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_own = threading.local()


class Interrupted(Exception):
    pass


@contextmanager
def giving_up_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Within this, the thread's solves raise `Interrupted` soon after the condition holds."""
    _own.condition = condition
    try:
        yield
    finally:
        del _own.condition


def check() -> None:
    if getattr(_own, "condition", bool)():
        raise Interrupted
