"""Builds and runs real flowgraphs, each under a time-out."""

import itertools
import threading

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from ampctls_gr import HopPlan, blocks

BUFFER_LIMITS = [None, 1, 37, 1000]


def usual_plan(**changes):
    usual = {"sample_rate": 40e6, "center_freq": 5.8e9, "step": 1e6, "pulses": 32}
    return HopPlan(**usual | {"pulse_width": 1e-6, "pri": 1e-5} | changes)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def time_tag(offset, seconds):
    value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def source(samples, tags=(), length=1, repeat=False):
    return stock.vector_source_c(np.ravel(samples).astype(np.complex64), repeat, length, list(tags))


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def assert_same(first, second):
    """Of two lists of messages."""
    assert len(first) == len(second) > 0
    np.testing.assert_equal(first, second)


class Graph(gr.top_block):
    def __init__(self):
        super().__init__()
        self.blocks = []  # a Python block that nothing references is collected

    def chain(self, *chained):
        """Connects each block's outputs to all inputs of the next; returns the last."""
        self.blocks += chained
        for block, following in itertools.pairwise(chained):
            for port in range(max(following.input_signature().min_streams(), 1)):
                self.connect((block, port), (following, port))
        return chained[-1]

    def link(self, block, port, receiver, receiver_port=None):
        self.blocks += [block, receiver]
        self.msg_connect(block, port, receiver, receiver_port or port)
        return receiver

    def listen(self, block, port="estimates"):
        """Returns a function that gives the messages so far."""
        store = self.link(block, port, stock.message_debug(), "store")

        def messages(convert=pmt.to_python):
            # The stock block can end before its last messages; they are still in its queue.
            waiting = store.nmsgs(pmt.intern("store"))
            for _ in range(waiting):
                kept.append(store.delete_head_nowait(pmt.intern("store")))
            return [
                convert(m) for m in (*map(store.get_message, range(store.num_messages())), *kept)
            ]

        kept = []
        return messages

    def finish(self, limit=None, seconds=60):
        self.start(limit or 10_000_000)
        self.await_end(seconds)

    def await_end(self, seconds=60):
        waiter = threading.Thread(target=self.wait, daemon=True)
        waiter.start()
        waiter.join(seconds)
        hung = waiter.is_alive()
        self.stop()
        assert not hung, "the flowgraph did not end"


def estimates(*chained, limit=None):
    """The messages of a chain that ends in an estimator."""
    graph = Graph()
    messages = graph.listen(graph.chain(*chained))
    graph.finish(limit)
    for block in chained:
        assert getattr(block, "error", None) is None
    return messages()


def collected(*chained, length=1, limit=None):
    """A vector sink with all that a chain gave."""
    graph = Graph()
    sink = graph.chain(*chained, stock.vector_sink_c(length))
    graph.finish(limit)
    return sink


def radio(plan, targets, bursts, **faults):
    return blocks.hopped_pulse_source(plan, bursts), blocks.echo_simulator(plan, targets, **faults)


def cells_off(plan, message, target):
    """How far the nearest estimate is from a target, in resolution cells."""
    model = plan.model()
    distance = target[0] - target[1] * message["index"] * plan.pulses * plan.pri
    off = np.maximum(
        np.abs(message["range"] - distance) / model.range_resolution,
        np.abs(message["velocity"] - target[1]) / model.velocity_resolution,
    )
    return off.min(initial=np.inf)
