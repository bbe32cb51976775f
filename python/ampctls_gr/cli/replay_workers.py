"""Many recordings at once, on this machine or on a Dask cluster."""

import argparse
import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..playback.run import Outcome, play_whole
from ..playback.settings import Settings
from .flowgraphs import keep_logs_off_stdout
from .replay_summary import summary_of


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    keep_logs_off_stdout()


def _local(stack: ExitStack, jobs: int) -> tuple[Callable[..., Any], int]:
    # A forked child would inherit locks that GNU Radio's threads may hold.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    others = multiprocessing.active_children()

    def end_workers(error: Any, *_: Any) -> None:
        """SIGTERM and a closed pipe reach this process alone."""
        for worker in multiprocessing.active_children() if error else ():
            if worker not in others:
                worker.kill()
        pool.shutdown(cancel_futures=True)

    stack.push(end_workers)
    return pool.submit, jobs


def _cluster(stack: ExitStack, address: str) -> tuple[Callable[..., Any], int]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'gr-ampctls[cluster]'") from None
    try:
        client = stack.enter_context(Client(address, timeout=10))
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    return client.get_executor(pure=False).submit, max(sum(client.nthreads().values()), 1)


def outcomes(
    flags: argparse.Namespace, sent: Settings
) -> Generator[tuple[Path, Outcome], None, None]:
    """In the order of the files, with a bounded number waiting."""
    with ExitStack() as stack:
        if flags.scheduler:
            submit, workers = _cluster(stack, flags.scheduler)
            named = sent.given("positions", "calibration", "background")
            sent = replace(sent, **{name: path.absolute() for name, path in named.items()})
        else:
            submit, workers = _local(stack, min(flags.jobs, len(flags.files)))
        waiting, running = deque(flags.files), deque[tuple[Path, Any]]()
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                path = waiting.popleft()
                there = path.absolute() if flags.scheduler else path
                running.append((path, submit(play_whole, there, sent, summary_of)))
            path, future = running.popleft()
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome([], [], f"{path}: its worker failed: {error!r}")
                if not flags.scheduler:
                    submit, _ = _local(stack, workers)
            yield path, outcome
