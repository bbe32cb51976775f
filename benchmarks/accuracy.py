"""Ideal and imperfect scenes: python benchmarks/accuracy.py [FOLDER_OF_RECORDINGS]"""

import os
import sys

import imperfect_arrays
import imperfect_signals
from ampctls_gr.study import measures, scenes
from timing import print_table

TRIALS = 2000


def scene_rows():
    for name, scene in scenes.SCENES.items():
        trials = scene(TRIALS)
        ml = measures.against_ml(trials)
        shift = max(measures.shift_by_scaling(trials, factor) for factor in (1e-9, 3e4))
        yield (
            f"*{name}*",
            f"{ml.excess_db:.2f}",
            f"{ml.excess_among_hits_db:.2f}",
            f"{ml.hits:.2%} ({ml.ml_hits:.2%})",
            f"{measures.exact_count_rate(trials, 0.01):.1%}",
            f"{shift:.0e}",
        )


def false_alarm_rows():
    for name, (model, snapshots) in measures.noise_cases().items():
        rates = (
            measures.false_alarm_rate(model, snapshots, 10 * TRIALS, 0.01, n) for n in (None, 1)
        )
        yield name, *(f"{rate:.2%}" for rate in rates)


if __name__ == "__main__":
    header = "Scene", "dB over ML", "Among hits", "Hits (ML's)", "Exact count", "Scaled, bins"
    print_table(f"{TRIALS} trials", header, scene_rows())
    print(f"\nWithin 1.96 standard errors on *weak*: {measures.coverage(scenes.weak(TRIALS)):.1%}")
    header = "Noise alone", "Power unknown", "Power given"
    print_table(f"False alarms at a nominal 1%, {10 * TRIALS} trials", header, false_alarm_rows())
    imperfect_signals.main(sys.argv[1] if sys.argv[1:] else os.environ.get("AMPCTLS_RECORDINGS"))
    imperfect_arrays.main()
