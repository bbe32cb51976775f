"""Makes a flowgraph hold on to our blocks, and tells them who listens.

GNU Radio keeps no reference to a Python block, and crashes once it has been collected. It has no
hook for connections either. But a flowgraph asks each block for `to_basic_block` as it connects
it, and from then on we watch that one flowgraph's connections.
"""

import sys
import weakref
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from gnuradio import gr

_CALLS_UP = 3  # `connect` asks from within a comprehension


class Member(Protocol):
    @property
    def running(self) -> bool: ...

    def note_listener(self, port: Any, block: Any, its_port: Any, connected: bool) -> None: ...


_members: "weakref.WeakValueDictionary[int, Member]" = weakref.WeakValueDictionary()


def introduce(member: Member, block: Any) -> Any:
    """For the `to_basic_block` of a member that GNU Radio knows as `block`."""
    _members[block.unique_id()] = member
    frame: Any = sys._getframe(1)
    for _ in range(_CALLS_UP):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            graph = frame.f_locals.get("self")
            if isinstance(graph, gr.hier_block2) and "_ampctls_wiring" not in vars(graph):
                graph._ampctls_wiring = _Wiring(graph)
    return block


class _Wiring:
    """The members of one flowgraph or hierarchical block; itself a member of the one around it."""

    def __init__(self, graph: Any) -> None:
        self._connections: Counter[Member] = Counter()
        for name, change in ("connect", 1), ("disconnect", -1):
            for method, watch in (
                (f"primitive_{name}", self._rewire),
                (f"primitive_msg_{name}", self._rewire_messages),
            ):
                setattr(graph, method, partial(watch, getattr(graph, method), change))
        graph.disconnect_all = partial(self._clear, graph.disconnect_all)
        graph.to_basic_block = partial(self._introduce, graph._impl)

    @property
    def running(self) -> bool:
        return any(member.running for member in self._connections)

    def note_listener(self, port: Any, block: Any, its_port: Any, connected: bool) -> None:
        """Which of our members a hierarchical block's port leads to is not known."""

    def _introduce(self, graph: Any) -> Any:
        return introduce(self, graph.to_basic_block())

    def _rewire(self, call: Callable[..., None], change: int, *ends: Any) -> None:
        call(*ends)
        for block in ends[::2]:
            member = _members.get(block.unique_id())
            if member is not None and member is not self:
                self._connections[member] += change
        self._release()

    def _rewire_messages(self, call: Callable[..., None], change: int, *ends: Any) -> None:
        sender, port, listener, its_port = ends
        member = _members.get(sender.unique_id())
        self._rewire(call, change, *ends)
        if member is not None:
            member.note_listener(port, listener, its_port, change > 0)

    def _clear(self, call: Callable[[], None]) -> None:
        call()
        self._connections = Counter(dict.fromkeys(self._connections, 0))
        self._release()

    def _release(self) -> None:
        """A disconnected block runs on until `unlock`, so it is let go at a later change."""
        for member, count in list(self._connections.items()):
            if count <= 0 and not member.running:
                del self._connections[member]
