"""The paper's figures by number."""

from collections.abc import Callable

from . import applications, several_tones, single_tone
from .charts import Chart
from .run import Run

FIGURES: dict[int, Callable[[Run], Chart]] = {
    1: single_tone.accuracy,
    2: single_tone.convergence,
    3: single_tone.capture,
    4: several_tones.residual_norm,
    5: several_tones.overstated_count,
    6: several_tones.spurious_ratio,
    7: several_tones.weak_tone_by_snr,
    8: several_tones.hidden_tone,
    9: applications.radar,
    10: applications.directions,
}
