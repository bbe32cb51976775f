"""Before GNU Radio 3.10.5, a Python block inherits no `logger`."""

import numpy as np

from ampctls_gr import blocks
from flow import Graph, collected, source, stock, tag, time_tag


class collector_without_logger(blocks.snapshot_collector):
    def __getattr__(self, name):
        if name == "logger":
            raise AttributeError(name)
        return super().__getattr__(name)


def test_a_warning_is_printed_and_the_run_goes_on(capfd):
    stream = source(np.ones(1280), [time_tag(0, 0), time_tag(640, 1)])
    rows = collected(stream, collector_without_logger(64, sample_rate=64e3), length=64)
    assert len(rows.data()) == 1280 and ":warning: " in capfd.readouterr().err


def test_an_error_ends_the_flowgraph(capfd):
    graph, collector = Graph(), collector_without_logger(64)
    stream = source(np.ones(1280), [tag(0, "rx_rate", "fast")], repeat=True)
    graph.chain(stream, collector, stock.null_sink(8 * 64))
    graph.finish(seconds=10)
    assert collector.error and ":error: " in capfd.readouterr().err
