"""Make the paper's figures, as plots and CSV."""

import argparse
from pathlib import Path

from ..foundation import checks
from .arguments import whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "figures", metavar="FIGURE", nargs="*", type=whole_number, help="1 to 10; all by default"
    )
    parser.add_argument("--quick", action="store_true", help="40 to 100 trials per point")
    parser.add_argument("--seed", type=whole_number, default=0)
    parser.add_argument("--output", type=Path, default=Path("figures"), help="folder (figures)")


def run(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from ..study.figures import FIGURES
    from ..study.run import Run

    numbers = [checks.whole("FIGURE", n, 1, len(FIGURES)) for n in arguments.figures or FIGURES]
    study = Run(checks.whole("--seed", arguments.seed), arguments.quick)
    arguments.output.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        study.label = f"Figure {number}"
        with threadpool_limits(1):  # BLAS threads only slow such small matrices
            chart = FIGURES[number](study)
        stem = arguments.output / f"figure{number:02}"
        chart.save(stem)
        print(f"{chart.title}: {stem}.png, .csv", *chart.findings, sep="\n  ", flush=True)
    return 0
