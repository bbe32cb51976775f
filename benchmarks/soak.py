"""A million snapshots through collector, estimator and logger: is memory flat, and nothing lost?"""

import json
import re
import sys
import tempfile
from pathlib import Path

from gnuradio import analog, gr
from gnuradio import blocks as stock

from ampctls_gr import Harmonic, blocks

SNAPSHOTS, LENGTH = 1_000_000, 32


def resident_megabytes():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def main(log):
    graph, channel, sizes = gr.top_block(), stock.add_cc(), {}
    estimator = blocks.estimator(Harmonic(LENGTH), passthrough=True)
    collector, logger = blocks.snapshot_collector(LENGTH), blocks.result_logger(log)
    estimator.on_results = lambda fields: sizes.setdefault(
        10 * int(fields["index"][0]) // SNAPSHOTS, resident_megabytes()
    )
    graph.connect(analog.sig_source_c(1, analog.GR_COS_WAVE, 0.1, 1), (channel, 0))
    graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.1), (channel, 1))
    graph.connect(
        channel,
        stock.head(8, SNAPSHOTS * LENGTH),
        collector,
        estimator,
        stock.null_sink(8 * LENGTH),
    )
    graph.msg_connect(estimator, "estimates", logger, "estimates")
    graph.run()
    with log.open() as lines:
        in_order = sum(json.loads(line)["index"] == n for n, line in enumerate(lines))
    print(f"{in_order} of {SNAPSHOTS} messages logged, in order")
    print("MB at each tenth of the run:", *(f"{size:.0f}" for size in sizes.values()))
    return in_order != SNAPSHOTS or sizes[9] > 1.1 * sizes[2]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder) / "soak.jsonl"))
