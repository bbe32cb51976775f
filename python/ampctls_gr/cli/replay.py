"""Run recordings through a flowgraph and print their estimates."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from tqdm import tqdm

from ..estimation.doubts import DoubtTally
from ..foundation import checks
from ..foundation.storage import FileError, check_writable
from ..models.base import Fields
from ..recordings import raw, result_logs
from ..recordings.sigmf_reader import DATA, META, beside
from ..system.gnuradio_advice import require_gnuradio
from . import plan_options, replay_workers
from .arguments import channel_list, number, whole_number
from .flowgraphs import keep_logs_off_stdout
from .replay_run import play
from .replay_setup import Replay, prepare


def _length(text: str) -> int | str:
    return text if text == "all" else whole_number(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.epilog = "Flags override the file. Numbers may be typed as 2.4M, 2.4e6 or 2400000."
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="+",
        type=Path,
        help="SigMF, WAV, raw, GNU Radio meta or .npy",
    )
    add(
        "--mode",
        choices=["harmonic", "doa", "emitters", "rsf"],
        help="the recording's own, or else harmonic",
    )
    add(
        "--length",
        type=_length,
        metavar="N",
        help="samples a snapshot, or 'all' (1024; doa 256; emitters 65536)",
    )
    add("--hop", type=whole_number, metavar="N", help="samples from snapshot to snapshot")
    add("--start", type=number, default=0.0, metavar="S", help="seconds to skip")
    add("--duration", type=number, metavar="S", help="seconds to read")

    add = parser.add_argument_group("the file").add_argument
    add("--rate", type=number, metavar="N", help="samples a second")
    add("--center", type=number, metavar="HZ", help="centre frequency")
    add("--format", metavar="TYPE", help=f"of raw samples: {raw.USUAL_NAMES}, or a SigMF type")
    add("--channels", type=whole_number, metavar="N", help="how many a raw file interleaves")
    add("--channel", type=whole_number, metavar="N", help="the one to find tones in (0)")
    add("--iq", action="store_true", default=None, help="pairs of real channels are I and Q")
    add("--stereo", dest="iq", action="store_false", default=None, help="they are not")
    add("--antennas", action="store_true", help="the files are the antennas of one recording")

    add = parser.add_argument_group("the estimator").add_argument
    add(
        "--count",
        type=whole_number,
        metavar="K",
        help="components; chosen from the data by default",
    )
    add("--max-count", type=whole_number, metavar="K", help="the most to choose (8)")
    add("--false-alarm", type=number, metavar="P", help="rate a snapshot (1e-3)")
    add("--noise-power", type=number, metavar="P", help="of one sample; measured by default")
    add("--noise", choices=["auto", "white"], help="follow the noise floor (auto), or assume one")
    add("--steady", action=argparse.BooleanOptionalAction, help="fit no drift, decay or keying")
    add("--dynamic-range", dest="dynamic_range_db", type=number, metavar="DB", help="(60)")
    add("--method", choices=["fast", "paper"])
    add(
        "--band",
        type=number,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="report only what lies here, Hz",
    )
    add("--ignore-dc", action="store_true", default=None, help="leave out the receiver's DC spike")

    add = parser.add_argument_group("doa and emitters").add_argument
    add("--spacing", type=number, metavar="N", help="of a line of antennas, wavelengths (0.5)")
    add("--radius", type=number, metavar="N", help="of a circle of antennas, wavelengths")
    add("--positions", type=Path, metavar="CSV", help="x, or x and y, of each antenna")
    add("--metres", action="store_true", help="those lengths are metres, at the tuning or the band")
    add("--speed", type=number, metavar="N", help="of the waves in m/s, such as 343 for sound")
    add("--heading", type=number, metavar="DEG", help="of the array; adds a compass bearing")
    add("--channel-error", type=number, metavar="DEG", help="RMS error of a channel's phase (3)")
    add("--use-channels", type=channel_list, metavar="LIST", help="the antennas, as 0-3 or 4,2,0")
    add("--elevation", type=number, metavar="DEG", help="if known; finds the azimuth alone")
    add("--calibration", type=Path, metavar="FILE", help="of the array, or of the radar")

    group = parser.add_argument_group("rsf")
    plan_options.add_arguments(group)
    add = group.add_argument
    add("--velocity-span", type=number, metavar="N", help="± so many m/s; 0 for a still scene")
    add("--loop-delay", type=number, metavar="N", help="samples")
    add("--find-train", action="store_true", default=None, help="the start is not known")
    add("--clutter-memory", type=whole_number, metavar="N", help="bursts to learn clutter from")
    add("--background", type=Path, metavar="FILE", help="stored clutter")

    group = parser.add_argument_group("results")
    kinds = group.add_mutually_exclusive_group()
    for kind, text in ("json", "JSON Lines"), ("csv", "CSV"), ("sigmf", "SigMF annotations"):
        kinds.add_argument(f"--{kind}", dest="log", action="store_const", const=kind, help=text)
    add = group.add_argument
    add("--output", type=Path, metavar="FILE", help=".txt, .jsonl, .csv or .sigmf-meta")
    add("--overwrite", action="store_true", help="let --output replace a file")
    add("--plot", type=Path, metavar="FILE", help="estimates over time; .png, .svg or .pdf")

    add = parser.add_argument_group("speed").add_argument
    add("--threads", type=whole_number, default=1, metavar="N", help="for one file")
    add("--jobs", type=whole_number, default=1, metavar="N", help="files at once")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster whose workers see the same files")


def _tell(text: str) -> None:
    tqdm.write(f"ampctls: {text}", file=sys.stderr)


class _Results:
    """Opens the log only once there is something to put in it."""

    def __init__(self, flags: argparse.Namespace, stack: ExitStack, several: bool) -> None:
        self._flags, self._stack, self._several = flags, stack, several
        self._kind = flags.log or (result_logs.format_of(flags.output) if flags.output else "table")
        if self._kind == "sigmf" and several:
            raise ValueError("SigMF annotations describe one recording at a time")
        if flags.output:
            check_writable(flags.output, flags.overwrite)
            for path in flags.files:
                stem = path.with_suffix("") if path.suffix.lower() in (META, DATA) else path
                self._protect([path, beside(stem, META), beside(stem, DATA)])
        self._log: result_logs.ResultLog | None = None
        self.track = None
        if flags.plot:
            from ..plotting import Track

            self.track = Track(flags.plot)

    def _protect(self, paths: list[Path]) -> None:
        output = self._flags.output
        if output.exists() and any(path.exists() and output.samefile(path) for path in paths):
            raise FileError(output, "is the recording itself; choose another name")

    def _opened(self, replay: Replay | None) -> result_logs.ResultLog:
        if self._log is None:
            file = sys.stdout
            if self._flags.output:
                self._protect([part.path for part in replay.recording.parts] if replay else [])
                file = self._stack.enter_context(self._flags.output.open("w", encoding="utf-8"))
            if self._kind == "sigmf" and replay:
                self._log = result_logs.SigmfAnnotations(file, replay.span, replay.recording)
            else:
                self._log = result_logs.LOGS[self._kind](file)
            self._stack.callback(self._log.finish)
        return self._log

    def add(self, path: Path, batches: Iterable[Fields], replay: Replay | None = None) -> None:
        name = {"file": str(path)} if self._several else {}
        tally = DoubtTally()
        for fields in batches:
            tally.add(fields)
            log = self._opened(replay)
            with (
                tqdm.external_write_mode(sys.stderr, nolock=True)
                if log.file.isatty()
                else ExitStack()
            ):
                for record in result_logs.records_of(fields):
                    log.write(name | record)
                log.file.flush()
            if self.track:
                self.track.add(path.name, fields, replay.recording.sample_rate if replay else None)
        for line in tally.lines():
            _tell(f"{path}: {line}")


def run(flags: argparse.Namespace) -> int:
    checks.whole("--jobs", flags.jobs, 1, 1024)
    groups = [flags.files] if flags.antennas else [[path] for path in flags.files]
    if not flags.scheduler or flags.antennas:
        require_gnuradio()
    keep_logs_off_stdout()
    with ExitStack() as stack:
        results = _Results(flags, stack, several=len(groups) > 1)
        if not flags.antennas and (flags.scheduler or min(flags.jobs, len(groups)) > 1):
            failures = _on_workers(flags, results)
        else:
            failures = sum(not _here(paths, flags, results) for paths in groups)
    if results.track and failures < len(groups):
        results.track.save()
    return 1 if failures else 0


def _here(paths: list[Path], flags: argparse.Namespace, results: _Results) -> bool:
    try:
        replay = prepare(paths, flags)
        for note in replay.recording.notes:
            _tell(f"{paths[0]}: {note}")
        with tqdm(desc=paths[0].name, unit="S", unit_scale=True, leave=False, disable=None) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(min(done, total) - bar.n)

            with closing(play(replay, flags, progress)) as batches:
                results.add(paths[0], batches, replay)
    except ValueError as error:
        _tell(str(error) if isinstance(error, FileError) else f"{paths[0]}: {error}")
        return False
    return True


def _on_workers(flags: argparse.Namespace, results: _Results) -> int:
    failures = 0
    with closing(replay_workers.outcomes(flags)) as outcomes:
        for path, outcome in tqdm(
            outcomes, total=len(flags.files), unit="file", leave=False, disable=None
        ):
            error = outcome.error
            try:
                results.add(path, outcome.batches)
            except ValueError as refusal:
                error = f"{path}: {refusal}"
            for text in filter(None, [*outcome.remarks, error]):
                _tell(text)
            failures += error is not None
    return failures
