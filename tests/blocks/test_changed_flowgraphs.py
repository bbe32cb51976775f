"""A flowgraph may be changed while it lives: no crash, no leak and no unbounded queue."""

import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr

from ampctls_gr import Harmonic, blocks
from flow import Graph, source, stock

IN, ESTIMATES = pmt.intern("in"), pmt.intern("estimates")


def test_blocks_live_for_as_long_as_they_are_connected():
    script = Path(__file__).with_name("changed_flowgraphs.py")
    command = [sys.executable, "-X", "faulthandler", str(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


class Slow(gr.basic_block):
    """Another module's block, which takes `seconds` over each message until it is released."""

    def __init__(self, seconds):
        super().__init__("slow", [], [])
        self.seconds, self.released = seconds, threading.Event()
        self.message_port_register_in(IN)
        self.set_msg_handler(IN, self.take)

    def take(self, message):
        self.released.wait(self.seconds)


def wrapped(inner, port):
    outer = gr.hier_block2("outer", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
    outer.message_port_register_hier_in("in")
    outer.msg_connect(outer, "in", inner, port)
    return outer


def endless(graph):
    signal = source(np.exp(0.5j * np.arange(3200)), repeat=True)
    estimator = blocks.estimator(Harmonic(32), count=1)
    return graph.chain(signal, blocks.snapshot_collector(32), estimator)


def longest_queue(estimator, listener, port, estimates):
    """Waits for so many more estimates."""
    lengths, counts, enough = [], [], threading.Event()

    def note(fields):
        lengths.append(listener.nmsgs(port))
        counts.append(len(fields["count"]))
        if sum(counts) >= estimates:
            enough.set()

    estimator.on_results = note
    assert enough.wait(60)
    return max(lengths)


def test_a_slow_block_that_joins_inside_a_hierarchical_block_is_waited_for():
    graph, slow = Graph(), Slow(0.005)
    estimator = endless(graph)
    graph.start()
    graph.lock()
    graph.link(estimator, "estimates", wrapped(slow, "in"), "in")
    graph.unlock()
    queued = longest_queue(estimator, slow, IN, 200), slow.nmsgs(IN)
    slow.released.set()
    graph.stop()
    graph.await_end()
    assert max(queued) <= 200


def test_cpp_listeners_are_watched_without_a_variable_and_inside_a_hierarchical_block():
    graph, inner = Graph(), stock.message_debug()
    estimator, outer = endless(graph), wrapped(inner, "store")
    outer.inner = inner
    graph.link(estimator, "estimates", outer, "in")
    graph.msg_connect(estimator, "batches", stock.message_debug(), "store")
    graph.start()
    watched = [listener.block.name() for listener in estimator.listeners]
    graph.stop()
    graph.await_end()
    assert watched == ["message_debug"] * 2


def test_the_queue_of_a_stuck_block_is_bounded():
    graph, stuck = Graph(), Slow(60)
    estimator = endless(graph)
    graph.link(estimator, "estimates", stuck, "in")
    graph.start()
    queued = longest_queue(estimator, stuck, IN, 30_000)
    stuck.released.set()
    graph.stop()
    graph.await_end()
    assert queued <= 8192 + 4096


def test_the_queue_of_a_sink_that_has_ended_is_bounded():
    graph, stream = Graph(), blocks.field_stream()
    estimator = endless(graph)
    graph.link(estimator, "estimates", stream)
    graph.chain(stream, stock.head(4, 10), stock.null_sink(4))
    graph.start()
    queued = longest_queue(estimator, stream, ESTIMATES, 40_000)
    graph.stop()
    graph.await_end()
    assert queued <= 8192 + 4096


def test_a_hierarchical_block_with_two_ports_gets_no_more_once_it_is_disconnected():
    graph, first, second = Graph(), Slow(0), Slow(0)
    estimator, outer = endless(graph), wrapped(first, "in")
    outer.message_port_register_hier_in("other")
    outer.msg_connect(outer, "other", second, "in")
    graph.link(estimator, "estimates", outer, "in")
    graph.link(estimator, "batches", outer, "other")
    graph.start()
    graph.lock()
    graph.msg_disconnect(estimator, "estimates", outer, "in")
    graph.msg_disconnect(estimator, "batches", outer, "other")
    graph.unlock()
    subscribed = [estimator.has_subscribers(pmt.intern(p)) for p in ("estimates", "batches")]
    graph.stop()
    graph.await_end()
    assert subscribed == [False, False]
