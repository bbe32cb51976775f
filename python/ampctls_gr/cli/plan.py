"""Print a hop plan's resolution, unambiguous range and velocity, and Cramér-Rao bound."""

import argparse
from pathlib import Path

from ..estimation.bounds import crb
from ..recordings import open_recording
from . import plan_options
from .arguments import engineering, number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", type=Path, help="a recording with a plan"
    )
    parser.add_argument("--rate", type=number, metavar="N", help="samples per second")
    parser.add_argument("--center", type=number, metavar="N", help="centre frequency, Hz")
    plan_options.add_arguments(parser)
    parser.add_argument("--snr", type=number, default=10, metavar="DB", help="of one pulse (10)")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter  # keeps the example on one line
    parser.epilog = (
        "example: ampctls plan --rate 40M --center 5.8G --step 1M --pulses 32 --pulse-width 1u "
        "--pri 100u"
    )


def run(arguments: argparse.Namespace) -> int:
    stored = open_recording(arguments.file).setup.get("plan", {}) if arguments.file else {}
    plan = plan_options.plan_from(arguments, stored)
    model = plan.model()
    bound = crb(model, arguments.snr, range=0, velocity=0)
    lowest, highest = (engineering(hop, "Hz") for hop in plan.frequencies[[0, -1]])
    pulse, pri, burst = (
        engineering(t, "s") for t in (plan.pulse_width, plan.pri, plan.pri * plan.pulses)
    )
    lines = {
        "Hops": f"{plan.pulses} from {lowest} to {highest}",
        "Bandwidth": engineering(plan.bandwidth, "Hz"),
        "Pulse, PRI, burst": f"{pulse}, {pri}, {burst}",
        "Range resolution": f"{model.range_resolution:.4g} m",
        "Unambiguous range": f"{model.unambiguous_range:.5g} m",
        "Range of the gates": model.gates and f"{model.gates.start:.5g} to {model.gates.end:.5g} m",
        "Velocity resolution": f"{model.velocity_resolution:.4g} m/s",
        "Unambiguous velocity": f"±{model.velocity_span[1]:.4g} m/s",
        f"CRB at {arguments.snr:g} dB per pulse": (
            f"{bound.range_std[0]:.3g} m, {bound.velocity_std[0]:.3g} m/s"
        ),
    }
    for label, text in lines.items():
        if text:
            print(f"{label:24}{text}")
    return 0
