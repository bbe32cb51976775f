"""Run the three jobs through flowgraphs, with no hardware; print truth beside estimate."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from ..estimation.results import with_error
from ..estimation.spectra import spectrum
from ..models import Harmonic, LinearArray, Model, SteppedFrequency
from ..models.base import Fields
from ..radar.echo import Target
from ..radar.hop_plan import HopPlan
from ..system.gnuradio_advice import require_gnuradio
from .arguments import whole_number
from .flowgraphs import keep_logs_off_stdout, results_of

_STANDARD_ERRORS = 4
_PLAN = HopPlan(40e6, 5.8e9, step=1e6, pulses=32, pulse_width=1e-6, pri=100e-6)


class Job(NamedTuple):
    title: str
    rival: str
    model: Model
    truth: dict[str, list[float]]
    found: Fields
    samples: np.ndarray


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number, default=1, help="of the noise")


def _finish(
    top_block: Any, collector: Any, model: Model, snapshots: int = 1
) -> tuple[Fields, np.ndarray]:
    """The first snapshot's estimates and samples. The estimator is not told the count."""
    from gnuradio import blocks as stock

    from .. import blocks

    size = model.length * model.columns * snapshots
    estimator, kept = blocks.estimator(model, snapshots=snapshots), stock.vector_sink_c(size)
    top_block.connect(collector, estimator)
    top_block.connect(collector, kept)
    batches = list(results_of(top_block, estimator, [collector, estimator]))
    if not batches:
        raise ValueError("the demo's flowgraph gave no estimate")
    return batches[0], np.reshape(kept.data()[:size], (model.length, -1))


def _tones(seed: int) -> Job:
    from gnuradio import analog, gr
    from gnuradio import blocks as stock

    from .. import blocks

    model, truth = Harmonic(64, 48e3), [5000.0, 5450.0, -11_111.0]
    top_block, total = gr.top_block(), stock.add_cc()
    sources = [
        analog.sig_source_c(48e3, analog.GR_COS_WAVE, frequency, size)
        for frequency, size in zip(truth, (1, 0.7, 0.05))
    ]
    for port, source in enumerate(
        [*sources, analog.noise_source_c(analog.GR_GAUSSIAN, 0.03, seed + 1)]
    ):
        top_block.connect(source, (total, port))
    collector = blocks.snapshot_collector(64)
    top_block.connect(total, stock.head(gr.sizeof_gr_complex, 64), collector)
    title = "Tones: 64 samples at 48 kHz; two lie 0.6 of a bin apart"
    return Job(title, "FFT", model, {"frequency": truth}, *_finish(top_block, collector, model))


def _directions(seed: int) -> Job:
    from gnuradio import analog, gr
    from gnuradio import blocks as stock

    from .. import blocks

    model, truth = LinearArray(8), [10.0, 17.0]
    top_block, head = gr.top_block(), stock.head(gr.sizeof_gr_complex, 32)
    air = blocks.array_simulator(model, truth, noise_power=0.01, seed=seed)
    collector = blocks.snapshot_collector(32, antennas=8)
    top_block.connect(analog.sig_source_c(1e6, analog.GR_COS_WAVE, 1e4, 1), head, (air, 0))
    top_block.connect(head, stock.multiply_const_cc(0.5 - 0.5j), (air, 1))
    for port in range(8):
        top_block.connect((air, port), (collector, port))
    title = "Directions: 8 antennas, 32 samples; a source and its reflection, half a beam apart"
    return Job(
        title, "beamformer", model, {"angle": truth}, *_finish(top_block, collector, model, 32)
    )


def _radar(seed: int) -> Job:
    targets = [Target(47.3, 102.0, 1.0), Target(50.1, -82.6, 0.9), Target(93.7, -12.3, 0.1)]
    title = "Radar: 32 pulses hopped over 32 MHz; the third target is 20 dB weaker"
    return _echoes(title, targets, None, seed)


def _radar_angles(seed: int) -> Job:
    targets = [Target(60, 30, 1.0, -10), Target(60, 30, 0.8j, 15), Target(110, -50, 0.3, 40)]
    title = "The same radar with 4 antennas; two targets differ only in angle"
    return _echoes(title, targets, LinearArray(4), seed)


def _echoes(title: str, targets: list[Target], array: LinearArray | None, seed: int) -> Job:
    from gnuradio import gr

    from .. import blocks

    model = _PLAN.model(array=array)
    top_block, source = gr.top_block(), blocks.hopped_pulse_source(_PLAN, bursts=1)
    air = blocks.echo_simulator(_PLAN, targets, noise_power=0.02, seed=seed, array=array)
    collector = blocks.pulse_collector(_PLAN, antennas=model.columns)
    top_block.connect(source, air)
    for port in range(model.columns):
        top_block.connect((air, port), (collector, port))
    truth = {name: [getattr(target, name) for target in targets] for name in model.units}
    return Job(title, "2-D FFT", model, truth, *_finish(top_block, collector, model))


def _report(job: Job) -> bool:
    """Prints one job; whether every component was found."""
    names, units = list(job.truth), job.model.units
    truth = np.column_stack(list(job.truth.values()))
    count = job.found["count"][0]
    values, errors = (
        np.column_stack([job.found[name + ending][0, :count] for name in names])
        for ending in ("", "_std")
    )
    peaks = spectrum(
        job.samples, job.model, oversampling=1 if job.rival.endswith("FFT") else 8
    ).peaks()
    peaks, seen = peaks[: len(truth)], slice(peaks.shape[1])  # a radar's map has no angle
    scale = errors[:, seen].mean(axis=0) if count else 1
    owners = np.linalg.norm((peaks[:, None] - truth[:, seen]) / scale, axis=2).argmin(axis=1)
    reach = _cell(job.model)
    left, middle = (24, 40) if len(names) < 3 else (29, 58)
    print(f"{job.title}\n  {'truth':{left}}{'estimate':{middle}}{job.rival}")
    passed = count >= len(truth)
    for k, true in enumerate(truth):
        ours, good = "none", False
        if count:
            best = np.abs((values - true) / errors).max(axis=1).argmin()
            good = bool(np.all(np.abs(values[best] - true) <= _STANDARD_ERRORS * errors[best]))
            good = good and bool(np.all(errors[best] < 0.1 * reach))
            ours = ", ".join(
                f"{with_error(v, e)} {units[n]}"
                for n, v, e in zip(names, values[best], errors[best])
            )
        near = [p for p in peaks[owners == k] if np.all(np.abs(p - true[seen]) < reach[seen])]
        theirs = _plain(near[0], job.model) if near else "missed"
        theirs += "" if good else "   <- OFF"
        print(f"  {_plain(true, job.model):{left}}{ours:{middle}}{theirs}")
        passed = passed and good
    print()
    return bool(passed)


def _cell(model: Model) -> np.ndarray:
    """The size of a resolution cell, in the model's units."""
    if isinstance(model, SteppedFrequency) and model.array:
        return np.append(_cell(model.without_array()), _cell(model.array))
    bins = 1 / (np.ptp(model.phase, axis=0) + 1)
    fields = model.report(np.array([0 * bins, bins]), np.zeros((2, 3)))
    return np.array([np.ptp(fields[name]) for name in model.units])


def _plain(values: np.ndarray, model: Model) -> str:
    return ", ".join(f"{value:.1f} {unit}" for value, unit in zip(values, model.units.values()))


def run(arguments: argparse.Namespace) -> int:
    require_gnuradio()
    keep_logs_off_stdout()
    passed = [_report(job(arguments.seed)) for job in (_tones, _directions, _radar, _radar_angles)]
    verdict = "All" if all(passed) else "NOT all"
    print(f"{verdict} estimates lie within {_STANDARD_ERRORS} standard errors of the truth.")
    return 0 if all(passed) else 1
