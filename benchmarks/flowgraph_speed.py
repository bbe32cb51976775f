"""The blocks' time over the library's and a stock block's, and whole flowgraphs' throughput."""

import resource
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from gnuradio import blocks as stock
from gnuradio import fft, gr

from ampctls_gr import Emitters, Harmonic, HopPlan, LinearArray, PlanarArray, blocks
from ampctls_gr.study import real_arrays, scenes
from ampctls_gr.study.imperfect import receiver_scene
from timing import best_seconds, print_table, separate_tones, verdict

SAMPLE = gr.sizeof_gr_complex


def run(*chain, listened=None):
    """Connects every output to the next block; the last block's messages may go to a stock one."""
    graph = gr.top_block()
    for block, following in pairwise(chain):
        ports = max(following.input_signature().min_streams(), 1)
        for port in range(ports):
            graph.connect(
                (block, port % max(block.output_signature().min_streams(), 1)), (following, port)
            )
    if listened:
        store = stock.message_debug()
        estimator = next(block for block in chain if isinstance(block, blocks.estimator))
        graph.msg_connect(estimator, listened, store, "store")
    graph.run()


def repeated(samples, total):
    """A function that makes a source of `total` samples."""
    listed = np.ravel(samples).tolist()
    return lambda: (stock.vector_source_c(listed, True), stock.head(SAMPLE, total))


def chain_row(name, rows, target, port="estimates", threads=2, total=1 << 24):
    length, source = rows.shape[1], repeated(rows, total)

    def stock_chain():
        graph, peak = gr.top_block(), stock.argmax_fs(length)
        vectors, spectrum = stock.stream_to_vector(SAMPLE, length), fft.fft_vcc(length, True, [])
        graph.connect(*source(), vectors, spectrum, stock.complex_to_mag(length), peak)
        for output in range(2):
            graph.connect((peak, output), stock.null_sink(2))
        graph.run()

    def ours():
        estimator = blocks.estimator(Harmonic(length), threads=threads)
        run(*source(), blocks.snapshot_collector(length), estimator, listened=port)

    unit, seconds = best_seconds(stock_chain, ours, rounds=5)
    rates = f"{total / unit / 1e6:.0f}", f"{total / seconds / 1e6:.1f}"
    return name, threads, *rates, verdict(seconds / unit, target)


def tone_row(length, count, port, target):
    rows = separate_tones(length, count, max(2**18 // length, 32)).rows
    name = f"M = {length:,}, {count} tone{'s' * (count > 1)}, on `{port}`"
    return chain_row(name, rows, target, port, total=1 << (22 if port == "batches" else 24))


def receiver_row():
    name = "A receiver's scene, M = 1,024, on `estimates`"
    return chain_row(name, receiver_scene(1024, 256).rows, 15, threads=1)


def tone_table():
    cases = [(256, 4, "estimates", 6), (1024, 2, "estimates", 2.5), (16384, 4, "estimates", 2)]
    rows = [tone_row(*case) for case in (*cases, (32, 1, "batches", 10), (256, 4, "batches", 6))]
    header = "Case", "Our threads", "Stock chain, MS/s", "Ours, MS/s", "Ratio of times"
    title = "Collector → estimator, beside FFT → magnitude → argmax"
    print_table(title, header, [receiver_row(), *rows])


def pulse_rows(pri):
    plan = HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, pri, new_code_each_burst=True)
    bursts = 10**8 // plan.burst_samples

    def zeros():
        return stock.null_source(SAMPLE), stock.head(SAMPLE, bursts * plan.burst_samples)

    unit, source, collector = best_seconds(
        lambda: run(*zeros(), stock.multiply_const_cc(2), stock.null_sink(SAMPLE)),
        lambda: run(blocks.hopped_pulse_source(plan, bursts), stock.null_sink(SAMPLE)),
        lambda: run(*zeros(), blocks.pulse_collector(plan), stock.null_sink(32 * SAMPLE)),
        rounds=5,
    )
    for name, seconds in ("source", source), ("collector", collector):
        yield (
            f"Pulse {name}, PRI of {plan.pri_samples} samples, over `multiply_const`",
            verdict(seconds / unit, 5),
        )


def throughput_rows():
    def row(name, samples, total, collector, estimator):
        source = repeated(samples, total)
        (seconds,) = best_seconds(
            lambda: run(*source(), collector(), estimator(), listened="estimates"), rounds=3
        )
        return name, f"{total / seconds / 1e6:.1f}"

    for length, count in (32, 1), (256, 4), (1024, 8):
        trials = separate_tones(length, count, 2**16 // length)
        chain = partial(blocks.snapshot_collector, length), partial(blocks.estimator, trials.model)
        yield row(
            f"{count} tone{'s' * (count > 1)}, M = {length}", trials.rows, length * 20_000, *chain
        )

    noise = scenes.complex_noise(np.random.default_rng(0), 4096)
    collector = partial(blocks.snapshot_collector, 1024, antennas=4)
    estimator = partial(blocks.estimator, LinearArray(4), snapshots=1024)
    yield row("One source, 4 antennas × 1,024; each antenna", noise, 2**22, collector, estimator)

    plan = HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 1e-4)
    echo = np.roll(plan.transmit(0, 32), 11) + 0.1 * np.resize(noise, plan.burst_samples)
    chain = partial(blocks.pulse_collector, plan), partial(blocks.estimator, plan.model())
    yield row("Radar, 32 pulses, PRI of 4,000 samples", echo, 1000 * plan.burst_samples, *chain)


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def emitter_rows(snapshots=300):
    """Both flowgraphs take five streams from memory."""
    array, length, size = PlanarArray.circular(5, 0.35, elevation=0), 65_536, 1024
    signals = [(k / 8 - 0.4, k % 3 / 50, 5 * k - 20, 50 * k) for k in range(7)]
    samples = real_arrays.transmitters(array, signals, np.random.default_rng(0))
    sources = [repeated(channel, snapshots * length) for channel in samples]

    def stock_chains():
        graph = gr.top_block()
        for source in sources:
            to_vectors = stock.stream_to_vector(SAMPLE, size)
            spectrum = fft.fft_vcc(size, True, fft.window.hann(size))
            graph.connect(
                *source(),
                to_vectors,
                spectrum,
                stock.complex_to_mag(size),
                stock.null_sink(4 * size),
            )
        graph.run()

    def ours():
        graph, store = gr.top_block(), stock.message_debug()
        collector = blocks.snapshot_collector(length, antennas=5)
        estimator = blocks.estimator(Emitters(array, 2.4e6), snapshots=length, channel_error=3)
        for port, source in enumerate(sources):
            graph.connect(*source(), (collector, port))
        graph.connect(collector, estimator)
        graph.msg_connect(estimator, "estimates", store, "store")
        megabytes.clear()
        estimator.on_results = lambda _: megabytes.append(resident_megabytes())
        graph.run()

    megabytes = []
    unit, seconds = best_seconds(stock_chains, ours, rounds=5)
    yield "Time, over five stock FFT → magnitude chains", verdict(seconds / unit, 3)
    yield "Million samples per second and antenna", f"{snapshots * length / seconds / 1e6:.1f}"
    yield (
        "Memory gained over the last three quarters of a run",
        f"{round(megabytes[-1] - megabytes[len(megabytes) // 4])} MB",
    )


def main():
    tone_table()
    print_table("Blocks", ("What", "Ratio"), [*pulse_rows(1e-4), *pulse_rows(1e-5)])
    header = "Collector → estimator → message, count unset", "Million samples per second"
    print_table("Whole flowgraphs", header, throughput_rows())
    print_table("Seven emitters at five antennas", ("What", "Figure"), emitter_rows())


if __name__ == "__main__":
    main()
