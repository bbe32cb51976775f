"""Arrays as Python's own numbers."""

from typing import Any

import numpy as np


def listed(values: np.ndarray) -> list[Any]:
    """`tolist` under one type, where each release of NumPy declares another."""
    return values.tolist()
