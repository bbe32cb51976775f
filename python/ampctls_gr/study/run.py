"""What the paper's experiments share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from .scenes import Trials

PHASES = {"zero phases": False, "random phases": True}
_Item = TypeVar("_Item")
Method = Callable[[Trials], np.ndarray]  # gives positions (N, K, d)


@dataclass
class Run:
    seed: int = 0
    quick: bool = False
    label: str = ""
    shared: dict[str, Any] = field(default_factory=dict)  # for figures that use the same trials

    def trials(self, in_the_paper: int) -> int:
        return min(in_the_paper // 25, 100) if self.quick else in_the_paper

    def each(self, items: Iterable[_Item]) -> Iterable[_Item]:
        """With a progress bar, on a terminal."""
        return tqdm(list(items), self.label, leave=False, disable=None)


def ours(count: int | None = None, **options: Any) -> Method:
    return lambda trials: trials.positions(trials.estimate(count=count or trials.count, **options))


def rival(estimator: Callable[..., np.ndarray], **settings: Any) -> Method:
    return lambda trials: estimator(trials.rows, trials.count, **settings)[..., None]


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def mse_db(errors: np.ndarray) -> Any:
    return decibels(np.mean(errors**2, axis=0))


def span(values: np.ndarray, unit: str = " dB") -> str:
    return f"{values.min():.1f} to {values.max():.1f}{unit}"
