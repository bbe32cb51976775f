"""What rests on GNU Radio's insides: PMT's serial form, and the request to stop."""

import sys
import threading

import numpy as np
import pmt
import pytest

from ampctls_gr import Harmonic, blocks
from ampctls_gr.blocks.plumbing import serial
from ampctls_gr.blocks.plumbing.stopping import find_stop_request
from flow import Graph, source


@pytest.mark.parametrize("length", [0, 1, 300])
@pytest.mark.parametrize(
    ("kind", "build"),
    [
        (np.uint8, pmt.init_u8vector),
        (np.int32, pmt.init_s32vector),
        (float, pmt.init_f64vector),
        (complex, pmt.init_c64vector),
    ],
)
def test_a_vector_is_written_as_pmt_writes_it(kind, build, length):
    values = (np.arange(length) % 200 * (1 - 2j if kind is complex else 1)).astype(kind)
    own = build(length, values.tolist())
    assert serial.vector(values) == pmt.serialize_str(own)
    assert serial.values_of(own).tolist() == values.tolist()


def test_a_dict_is_written_as_pmt_writes_it():
    time = np.frombuffer(bytearray(serial.BLANK_TIME), serial.TIME)
    time["seconds"], time["fraction"] = 2**33, 0.25

    def scalar(kind, value):
        head, stored = serial.scalar_head(kind)
        return head + np.array(value, stored).tobytes()

    entries = {
        "index": (scalar("i", 2**40), pmt.from_long(2**40)),
        "power": (scalar("f", -1.5), pmt.from_double(-1.5)),
        "time": (time.tobytes(), pmt.make_tuple(pmt.from_uint64(2**33), pmt.from_double(0.25))),
        "rows": (serial.list_head(2) + 2 * scalar("f", 3), pmt.make_vector(2, pmt.from_double(3))),
    }
    own = pmt.make_dict()
    for name, (_, value) in reversed(entries.items()):
        own = pmt.dict_add(own, pmt.intern(name), value)
    content = b"".join(serial.key(name) + value for name, (value, _) in entries.items())
    assert content + serial.END == pmt.serialize_str(own)


def test_without_boosts_function_a_stop_waits_for_the_solve(monkeypatch):
    fallback = find_stop_request("a_symbol_of_another_build")
    monkeypatch.setattr(sys.modules[blocks.estimator.__module__], "is_asked_to_stop", fallback)
    graph, began, counts = Graph(), threading.Event(), []
    estimator = blocks.estimator(Harmonic(4096), count=1)
    estimator.on_results = lambda fields: (counts.extend(fields["count"]), began.set())
    graph.chain(source(np.exp(0.3j * np.arange(4096)), length=4096, repeat=True), estimator)
    graph.start()
    assert began.wait(30)
    graph.stop()
    graph.await_end(seconds=10)
    assert (set(counts), estimator.skipped, estimator.error) == ({1}, 0, None)
