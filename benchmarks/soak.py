"""Long runs through gaps and restarts: is every estimate right and there once, and memory flat?"""

import json
import re
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr

from ampctls_gr import Harmonic, blocks

SNAPSHOTS, LENGTH, RATE = 1_000_000, 32, 1e6
GAPS, RESTARTS = 10_000, 100
FALSE_ALARM = 1e-9  # so that a second component shows a fault in the stream, and never noise
TOLERANCE = 300  # Hz: over ten standard errors, and under half the step between two snapshots


def resident_megabytes():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def frequency_of(index):
    """Each snapshot has a tone of its own, so one that is misplaced or pieced together shows."""
    return (index * 37 % 401 - 200) * 1e3


class Radio(gr.sync_block):
    """Loses samples now and then, and stamps the next, as it does after a restart."""

    def __init__(self):
        super().__init__("radio", [], [np.complex64])
        self.position, self.stamp_is_due, self.gaps = 0, True, 0
        self.random = np.random.default_rng(0)

    def start(self):
        self.stamp_is_due = True
        return True

    def work(self, inputs, outputs):
        period = SNAPSHOTS * LENGTH // (GAPS + 1)
        next_gap = (self.gaps + 1) * period if self.gaps < GAPS else SNAPSHOTS * LENGTH
        count = min(len(outputs[0]), next_gap - self.position)
        if count == 0:
            return -1
        if self.stamp_is_due:
            seconds, fraction = divmod(self.position / RATE, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), time)
        places = self.position + np.arange(count)
        noise = self.random.normal(scale=0.005, size=(count, 2)) @ [1, 1j]
        turns = frequency_of(places // LENGTH) * (places % LENGTH) / RATE
        outputs[0][:count] = np.exp(2j * np.pi * turns) + noise
        self.position += count
        self.stamp_is_due = self.position == next_gap and self.gaps < GAPS
        if self.stamp_is_due:
            self.position += int(self.random.integers(1, 200))
            self.gaps += 1
        return count


def run(log):
    graph, radio, sizes, indices = gr.top_block(), Radio(), {}, np.zeros(SNAPSHOTS, np.uint8)
    collector = blocks.snapshot_collector(LENGTH, sample_rate=RATE)
    estimator = blocks.estimator(Harmonic(LENGTH, RATE), false_alarm=FALSE_ALARM)
    logger = blocks.result_logger(log)
    progress = threading.Event()

    def note(fields):
        indices[fields["index"]] += 1
        sizes.setdefault(10 * int(fields["index"][0]) // SNAPSHOTS, resident_megabytes())
        progress.set()

    estimator.on_results = note
    graph.connect(radio, collector, estimator)
    graph.msg_connect(estimator, "batches", logger, "estimates")
    graph.start()
    for restart in range(RESTARTS):
        progress.clear()
        if not progress.wait(60):
            sys.exit(f"nothing came after restart {restart}")
        if restart % 2:
            graph.lock()
            graph.unlock()
        else:
            graph.stop()
            graph.wait()
            graph.start()
    graph.wait()
    return radio, collector, estimator, np.flatnonzero(indices), sizes


def main(log):
    radio, collector, estimator, estimated, sizes = run(log)
    logged, wrong = [], 0
    with log.open() as lines:
        for message in map(json.loads, lines):
            logged.append(message["index"])
            errors = np.subtract(message["frequency"], frequency_of(message["index"]))
            if len(errors) != 1 or not abs(errors[0]) < TOLERANCE:
                wrong += 1
                print(f"wrong after {logged[-4:-1]}, for {frequency_of(logged[-1])} Hz: {message}")
    dropped = collector.dropped + estimator.skipped
    unexplained = SNAPSHOTS - len(estimated) - dropped
    is_whole = logged == estimated.tolist()
    print(f"{radio.gaps} gaps and {RESTARTS} restarts: {collector.gaps} breaks reported")
    print(f"{len(logged)} estimates logged, {'each' if is_whole else 'NOT each'} once and in order")
    print(f"{dropped} snapshots reported dropped, {unexplained} lost without a report")
    print(f"{wrong} wrong")
    print("MB at each tenth of the run:", *(f"{size:.0f}" for size in sizes.values()))
    return bool(wrong or unexplained or not is_whole or sizes[9] > 1.1 * sizes[2])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder) / "soak.jsonl"))
