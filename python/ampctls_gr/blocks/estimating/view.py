"""The message that feeds the display."""

import json
from typing import Any

import numpy as np

from ...estimation.arrays.samples import chosen_signal
from ...estimation.options import TABLE
from ...estimation.plan import Plan
from ...models.base import Fields
from ...models.description import describe
from ..plumbing import messages, pmts

_MOST_SAMPLES = 1 << 17


def view_of(
    plan: Plan, fields: Fields, samples: np.ndarray, code: np.ndarray | None, is_covariance: bool
) -> Any:
    """The last estimate in `fields`, with its model and its samples."""
    description = describe(plan.model) | ({} if code is None else {"code": code.tolist()})
    if is_covariance:
        powers, vectors = np.linalg.eigh(np.nan_to_num(samples, posinf=0, neginf=0))
        samples = vectors * np.sqrt(len(powers) * np.maximum(powers, 0))
    shown = samples.reshape(len(samples), -1)[:, : max(_MOST_SAMPLES // len(samples), 1)]
    # Where the options hold the tuning, the model alone cannot show which signal was chosen.
    if TABLE["center_freq"].suits(plan.model) and not is_covariance:
        shown = chosen_signal(np.nan_to_num(shown), plan.options).astype(np.complex64)
    return pmts.dictionary(
        estimate=messages.to_messages({name: v[-1:] for name, v in fields.items()})[0],
        model=pmts.from_bytes(json.dumps(description).encode()),
        samples=pmts.from_bytes(shown.tobytes()),
    )
