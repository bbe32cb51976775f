"""Makes a flowgraph hold on to our blocks for as long as they are connected.

GNU Radio keeps no reference to a Python block, and crashes once it has been collected. No public
call tells a block its flowgraph, or lists the edges of one that is not running. But a flowgraph
asks each block for `to_basic_block` as it connects it, and from then on we note that one
flowgraph's edges. Nothing that it does is changed.
"""

import sys
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from gnuradio import gr

_CALLS_UP = 4  # before Python 3.12, the comprehension in `connect` is a call of its own

Edges = dict[tuple[Any, ...], list[Any]]  # the ends' ids and ports -> their blocks


class Member(Protocol):
    @property
    def running(self) -> bool: ...


_members: "weakref.WeakValueDictionary[int, Member]" = weakref.WeakValueDictionary()
# A hierarchical block may have been connected before we saw it, by a flowgraph we never see.
_unclaimed: set[Member] = set()
# Among these are C++ blocks, which only this gives us a hold on.
connected: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


def introduce(member: Member, block: Any) -> Any:
    """For the `to_basic_block` of a member that GNU Radio knows as `block`."""
    _members[block.unique_id()] = member
    frame: Any = sys._getframe()
    for _ in range(_CALLS_UP):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            graph = frame.f_locals.get("self")
            if isinstance(graph, gr.hier_block2) and "_ampctls_wiring" not in vars(graph):
                graph._ampctls_wiring = _Wiring(graph)
    return block


def _key(ends: tuple[Any, ...]) -> tuple[Any, ...]:
    return *(block.unique_id() for block in ends[::2]), *map(str, ends[1::2])


class _Wiring:
    """The edges of one flowgraph or hierarchical block; itself a member of the one around it."""

    def __init__(self, graph: Any) -> None:
        self._streams: Edges = {}
        self._messages: Edges = {}
        self._held: set[Member] = set()
        self._listed: set[int] = set()  # GNU Radio lists the ends of message edges apart, too
        notes: dict[str, Callable[..., Any]] = {
            "primitive_connect": partial(self._add, self._streams),
            "primitive_disconnect": self._disconnect,
            "primitive_msg_connect": self._connect_messages,
            "primitive_msg_disconnect": lambda *ends: self._messages.pop(_key(ends), None),
            "disconnect_all": self._streams.clear,  # GNU Radio keeps the message edges
        }
        for name, note in notes.items():
            setattr(graph, name, partial(self._change, getattr(graph, name), note))
        if not isinstance(graph, gr.top_block):
            graph.to_basic_block = partial(introduce, self, graph.to_basic_block())
            _unclaimed.add(self)

    @property
    def running(self) -> bool:
        return any(member.running for member in self._held)

    def _change(self, call: Callable[..., None], note: Callable[..., Any], *ends: Any) -> None:
        call(*ends)
        note(*ends)
        edges = *self._streams.values(), *self._messages.values()
        members = {_members.get(block.unique_id()) for edge in edges for block in edge}
        # A disconnected block runs on for a moment, so it may be let go only at a later change.
        leaving = {member for member in self._held if member.running}
        self._held = leaving | {m for m in members if m is not None and m is not self}
        _unclaimed.difference_update(self._held)

    def _add(self, edges: Edges, *ends: Any) -> None:
        edges[_key(ends)] = list(ends[::2])
        connected.update((block.unique_id(), block) for block in ends[::2])

    def _connect_messages(self, *ends: Any) -> None:
        self._add(self._messages, *ends)
        self._listed.update(_key(ends)[:2])

    def _disconnect(self, *ends: Any) -> None:
        """Given one block that it does not list apart, GNU Radio takes all its streams away."""
        key = _key(ends)
        if self._streams.pop(key, None) is None and len(key) == 1 and key[0] not in self._listed:
            for edge in [edge for edge in self._streams if key[0] in edge]:
                del self._streams[edge]
