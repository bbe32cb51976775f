"""Changes to a flowgraph that would crash if a block were let go too soon.

`test_changed_flowgraphs.py` runs this file in a process of its own.
"""

import gc
import os
import threading
import weakref

import pmt
from gnuradio import analog, gr
from gnuradio import blocks as stock

from ampctls_gr import Harmonic, blocks

alive = weakref.WeakSet()


def watched(block):
    alive.add(block)
    return block


def survivors():
    gc.collect()
    return sorted(type(block).__name__ for block in alive)


def tone():
    return analog.sig_source_c(1, analog.GR_COS_WAVE, 0.1, 1)


def collector():
    return watched(blocks.snapshot_collector(64))


def logger():
    return watched(blocks.result_logger(os.devnull, "json", overwrite=True))


def hierarchical(inputs):
    return gr.hier_block2("outer", gr.io_signature(inputs, inputs, 8), gr.io_signature(0, 0, 0))


def run_a_while(graph, estimator):
    arrived = threading.Event()
    estimator.on_results = lambda fields: arrived.set()
    gc.collect()
    graph.start()
    assert arrived.wait(20)
    graph.stop()
    graph.wait()
    assert estimator.error is None


def disconnect_all_keeps_the_message_edges():
    graph, estimator = gr.top_block(), blocks.estimator(Harmonic(64))
    graph.msg_connect(estimator, "estimates", logger(), "estimates")
    for _ in range(2):
        graph.connect(tone(), collector(), estimator)
        run_a_while(graph, estimator)
        graph.disconnect_all()
        assert survivors() == ["result_logger"]


def a_block_is_disconnected_from_all_its_neighbours():
    graph, middle, estimator = gr.top_block(), stock.copy(8 * 64), blocks.estimator(Harmonic(64))
    signal, first = tone(), collector()
    graph.connect(signal, first, middle, estimator)
    run_a_while(graph, estimator)
    graph.disconnect(first)
    graph.connect(signal, collector(), middle)
    del first
    run_a_while(graph, estimator)
    assert survivors() == ["snapshot_collector"]


def an_estimator_moves_to_another_flowgraph():
    estimator = blocks.estimator(Harmonic(64))
    for _ in range(2):
        graph = gr.top_block()
        graph.connect(tone(), collector(), estimator)
        graph.msg_connect(estimator, "estimates", logger(), "estimates")
        run_a_while(graph, estimator)
        assert not estimator.has_subscribers(pmt.intern("estimates"))


def nested_hierarchical_blocks_have_no_variable():
    graph, estimator = gr.top_block(), blocks.estimator(Harmonic(64))
    outer, inner = hierarchical(1), hierarchical(1)
    inner.connect(inner, collector(), estimator)
    outer.connect(outer, inner)
    graph.connect(tone(), outer)
    del outer, inner
    run_a_while(graph, estimator)
    graph.disconnect_all()
    assert survivors() == []


def a_hierarchical_block_is_filled_after_it_is_connected():
    graph, estimator, outer = gr.top_block(), blocks.estimator(Harmonic(64)), hierarchical(1)
    graph.connect(tone(), outer)
    outer.connect(outer, blocks.snapshot_collector(64), estimator)
    del outer
    run_a_while(graph, estimator)


if __name__ == "__main__":
    for case in (
        disconnect_all_keeps_the_message_edges,
        a_block_is_disconnected_from_all_its_neighbours,
        an_estimator_moves_to_another_flowgraph,
        nested_hierarchical_blocks_have_no_variable,
        a_hierarchical_block_is_filled_after_it_is_connected,
    ):
        print(case.__name__, flush=True)
        case()
        assert survivors() == []
