"""A long run through gaps, restarts and rewiring: is every estimate right and there once, and
memory flat?"""

import gc
import json
import re
import sys
import tempfile
import threading
import weakref
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr
from scipy import stats

from ampctls_gr import Harmonic, blocks

SNAPSHOTS, LENGTH, RATE = 1_000_000, 32, 1e6
GAPS, RESTARTS, REWIRINGS = 10_000, 100, 1000
SHARE = SNAPSHOTS * LENGTH // (RESTARTS + REWIRINGS + 1) + 1  # samples between two changes
FALSE_ALARM = 1e-3  # the estimator's default
STANDARD_ERRORS = 4  # an estimate further from the truth is wrong
CHANCE = 1e-3  # that a sound run fails one of the statistical checks
ERRORS = stats.t(2 * LENGTH - 3)  # in standard errors, which rest on an estimate of the noise


def resident_megabytes():
    gc.collect()  # a Python block refers to itself, so only this frees one that was swapped out
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def frequency_of(index):
    """Each snapshot has a tone of its own, so one that is misplaced or pieced together shows."""
    return (index * 37 % 401 - 200) * 1e3


class Radio(gr.sync_block):
    """Loses samples now and then, and stamps the next, as it does after a restart. Each start
    allows it one more share of the stream, so that the changes are spread over the whole run."""

    def __init__(self):
        super().__init__("radio", [], [np.complex64])
        self.position, self.stamp_is_due, self.gaps = 0, True, 0
        self.allowed = 0
        self.random = np.random.default_rng(0)

    def start(self):
        self.stamp_is_due = True
        self.allowed += SHARE
        return True

    def next_gap(self):
        period = SNAPSHOTS * LENGTH // (GAPS + 1)
        return (self.gaps + 1) * period if self.gaps < GAPS else SNAPSHOTS * LENGTH

    def work(self, inputs, outputs):
        if self.position >= SNAPSHOTS * LENGTH:
            return -1
        if self.position >= self.next_gap():
            self.position += int(self.random.integers(1, 200))
            self.stamp_is_due, self.gaps = True, self.gaps + 1
        count = min(len(outputs[0]), min(self.next_gap(), self.allowed) - self.position)
        if count <= 0:
            return 0
        if self.stamp_is_due:
            seconds, fraction = divmod(self.position / RATE, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), time)
        places = self.position + np.arange(count)
        noise = self.random.normal(scale=0.005, size=2 * count).view(complex)
        turns = frequency_of(places // LENGTH) * (places % LENGTH) / RATE
        outputs[0][:count] = np.exp(2j * np.pi * turns) + noise
        self.position += count
        self.stamp_is_due = False
        return count


class Branch(gr.hier_block2):
    """A second chain, whose blocks nothing but the flowgraph refers to."""

    def __init__(self, alive):
        super().__init__("branch", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        collector = blocks.snapshot_collector(LENGTH, hop=16 * LENGTH)
        estimator = blocks.estimator(Harmonic(LENGTH))
        stream = blocks.field_stream()
        collector.set_log_level("error")  # each new one would warn of its first gap
        self.connect(self, collector, estimator)
        self.msg_connect(estimator, "estimates", stream, "estimates")
        self.connect(stream, stock.null_sink(4))
        alive.update((collector, estimator, stream))


class Rewirer:
    """Changes the flowgraph around the chain that is judged, in three ways in turn."""

    def __init__(self, graph, radio, collector, estimator):
        self.graph, self.radio, self.collector, self.estimator = graph, radio, collector, estimator
        self.alive, self.count, self.sink = weakref.WeakSet(), 0, stock.null_sink(4)
        self.add_listener()
        self.connect_streams()

    def connect_streams(self):
        self.branch = Branch(self.alive)
        self.graph.connect(self.radio, self.collector, self.estimator)
        self.graph.connect(self.radio, self.branch)
        self.graph.connect(self.listener, self.sink)

    def add_listener(self):
        self.listener = blocks.field_stream()
        self.graph.msg_connect(self.estimator, "batches", self.listener, "estimates")
        self.alive.add(self.listener)

    def rebuild(self):
        self.graph.disconnect_all()
        self.connect_streams()

    def swap_branch(self):
        self.graph.disconnect(self.radio, self.branch)
        self.branch = Branch(self.alive)
        self.graph.connect(self.radio, self.branch)

    def swap_listener(self):
        self.graph.msg_disconnect(self.estimator, "batches", self.listener, "estimates")
        self.graph.disconnect(self.listener, self.sink)
        self.add_listener()
        self.graph.connect(self.listener, self.sink)

    def rewire(self):
        (self.rebuild, self.swap_branch, self.swap_listener)[self.count % 3]()
        self.count += 1


def run(log):
    graph, radio, sizes, indices = gr.top_block(), Radio(), {}, np.zeros(SNAPSHOTS, np.uint8)
    collector = blocks.snapshot_collector(LENGTH, sample_rate=RATE)
    estimator = blocks.estimator(Harmonic(LENGTH, RATE))
    logger = blocks.result_logger(log)
    progress = threading.Event()

    def note(fields):
        indices[fields["index"]] += 1
        if (tenth := 10 * int(fields["index"][0]) // SNAPSHOTS) not in sizes:
            sizes[tenth] = resident_megabytes()
        if fields["index"][-1] * LENGTH > radio.allowed - SHARE / 2:
            progress.set()

    estimator.on_results = note
    rewirer = Rewirer(graph, radio, collector, estimator)
    graph.msg_connect(estimator, "batches", logger, "estimates")
    graph.start()
    for change in range(RESTARTS + REWIRINGS):
        if not progress.wait(60):
            sys.exit(f"nothing came after change {change}")
        if change % 2:
            graph.lock()
        else:
            graph.stop()
            graph.wait()
        if change % (1 + REWIRINGS // RESTARTS):
            rewirer.rewire()
        progress.clear()
        graph.unlock() if change % 2 else graph.start()
    graph.wait()
    gc.collect()
    return rewirer, np.flatnonzero(indices), sizes


def judge(errors, with_extras):
    """Whether chance explains the errors, in standard errors, and the extra components."""
    total, wrong = len(errors), np.count_nonzero(~(errors <= STANDARD_ERRORS))
    share = 2 * ERRORS.sf(STANDARD_ERRORS)
    most_wrong, most_extras = stats.binom.isf(CHANCE, total, [share, FALSE_ALARM])
    # One misplaced snapshot would not show in a count.
    furthest = ERRORS.isf(CHANCE / 2 / total)
    print(f"{wrong} beyond {STANDARD_ERRORS} standard errors; chance explains {most_wrong:.0f}")
    print(f"the furthest is at {errors.max():.1f}; chance explains {furthest:.1f}")
    print(f"{with_extras} with an extra component; chance explains {most_extras:.0f}")
    return wrong <= most_wrong and errors.max() <= furthest and with_extras <= most_extras


def main(log):
    rewirer, estimated, sizes = run(log)
    radio, collector, estimator = rewirer.radio, rewirer.collector, rewirer.estimator
    logged, errors, with_extras = [], [], 0
    with log.open() as lines:
        for message in map(json.loads, lines):
            logged.append(message["index"])
            with_extras += message["count"] > 1
            found, std = message["frequency"], message["frequency_std"]
            errors.append(abs(found[0] - frequency_of(logged[-1])) / std[0] if found else np.inf)
    dropped = collector.dropped + estimator.skipped
    unexplained = SNAPSHOTS - len(estimated) - dropped
    is_whole, kept = logged == estimated.tolist(), len(rewirer.alive)
    print(f"{radio.gaps} gaps, {RESTARTS} plain restarts and {rewirer.count} rewirings")
    print(f"{len(logged)} estimates logged, {'each' if is_whole else 'NOT each'} once and in order")
    print(f"{dropped} snapshots reported dropped, {unexplained} lost without a report")
    is_right = judge(np.array(errors), with_extras)
    print(f"{kept} swapped blocks are alive, of which 4 are connected")
    print("MB at each tenth of the run:", *(f"{size:.0f}" for size in sizes.values()))
    leaks = kept > 8 or sizes[9] > 1.1 * sizes[2]
    return bool(unexplained or leaks or not is_whole or not is_right)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder) / "soak.jsonl"))
