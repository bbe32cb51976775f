"""Who takes a port's messages. GNU Radio gives their names, also through hierarchical blocks."""

import gc
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pmt
from gnuradio import gr

from . import wiring


def subscriptions(block: Any, port: Any) -> list[Any]:
    """Pairs of a receiver's name and its port."""
    listed = block.message_subscribers(port)
    return [pmt.nth(n, listed) for n in range(pmt.length(listed))]


def unsubscribe_all(block: Any) -> None:
    """Each start subscribes anew, but GNU Radio forgets to end some subscriptions: those of an
    earlier flowgraph, and some that pass a hierarchical block. Nobody would read those messages."""
    ports = block.message_ports_out()
    for port in (pmt.vector_ref(ports, n) for n in range(pmt.length(ports))):
        for subscription in subscriptions(block, port):
            block.message_port_unsub(port, subscription)


def find(name: str, likely: Iterable[Any]) -> Any:
    """The block of that name, or None. GNU Radio's own register is closed to Python."""
    return next((block for block in chain(likely, known_blocks()) if block.alias() == name), None)


def known_blocks() -> Iterator[Any]:
    return chain(list(wiring.connected.values()), _known_to_python())


def _known_to_python() -> Iterator[Any]:
    """Python blocks, and the C++ blocks that are attributes of a hierarchical block."""
    kinds = [gr.gateway.gateway_block, gr.hier_block2]
    for kind in kinds:
        kinds.extend(kind.__subclasses__())
    for owner in gc.get_referrers(*kinds):
        if type(owner) in kinds:
            if "gateway" in vars(owner):
                yield owner
            for value in list(vars(owner).values()):
                if issubclass(type(value), gr.gr_python.block):
                    yield value
