"""What released modules offered, and the package itself no longer uses."""

import numpy as np

from ..estimation import diagnostics
from ..estimation.options import Options
from ..estimation.plan import Plan
from ..estimation.results import EstimateBatch
from ..models import Model

Doubt = diagnostics.Diagnostic
DoubtTally = diagnostics.DiagnosticCounter
doubts_of = diagnostics.diagnostics_of


def gate_count(model: Model) -> int:
    return model.gate_count


def solve(
    model: Model,
    options: Options,
    rows: np.ndarray,
    phase: np.ndarray,
    threads: int = 1,
    covariance_of: int | None = None,
) -> EstimateBatch:
    return Plan(model, options, threads).execute(rows, phase, covariance_of)
