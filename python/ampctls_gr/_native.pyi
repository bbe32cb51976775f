from collections.abc import Sequence
from typing import Any

import numpy as np

class Problem:
    def __init__(
        self,
        shape: str,
        low: Sequence[float],
        high: Sequence[float],
        periodic: bool,
        real: bool,
        fit_dc: bool,
        span: int = 0,
        has_band: bool = False,
        starts: Sequence[Sequence[float]] = (),
    ) -> None: ...

class ToneSolver:
    def __init__(self, problem: Problem, **settings: object) -> None: ...
    def batch(self, rows: np.ndarray, threads: int) -> dict[str, np.ndarray]: ...
    def single(self, y: np.ndarray) -> dict[str, object] | None: ...

class Tracks:
    def set_axes(
        self, axes: Sequence[tuple[str, float, float, float, str, float]], duration: float
    ) -> None: ...
    def advance_one(
        self, fields: dict[str, Any], time: float, ask_from: int, firm_db: float, /
    ) -> bool: ...
    def advance(
        self,
        fields: dict[str, np.ndarray],
        times: np.ndarray,
        first: int,
        ask_from: int,
        firm_db: float,
    ) -> int: ...
    def predictions(self) -> list[list[float]]: ...

def assign(costs: np.ndarray, alone: float) -> list[int]: ...
def solve(
    problem: Problem,
    rows: np.ndarray,
    phase: np.ndarray,
    count: int,
    width: int,
    choose_count: bool,
    false_alarm: float,
    noise_power: float | None,
    dynamic_range: float,
    follow_floor: bool,
    steady: bool,
    threads: int,
    covariance_of: int | None,
) -> dict[str, np.ndarray]: ...
def ctls_step(
    problem: Problem,
    rows: np.ndarray,
    phase: np.ndarray,
    places: Sequence[Sequence[float]],
    damping: float,
) -> list[list[float]]: ...
def cross_spectra(
    samples: np.ndarray, window: np.ndarray, remove_mean: bool
) -> tuple[np.ndarray, bool]: ...
def coherent_stretches(
    spectra: np.ndarray, first: int, last: int, frames: int, bins_each: float, threshold: float
) -> list[tuple[int, int]]: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str) -> None: ...

POOL: int

def blobs(
    power: np.ndarray, background: np.ndarray, real: bool, needed: list[float], most: int
) -> list[tuple[int, int, float, float, float]]: ...
def occupied(excess: np.ndarray, share: float) -> tuple[float, float]: ...
def find_families(
    frequency: np.ndarray, variance: np.ndarray, span: float, false_alarm: float
) -> list[tuple[list[int], list[int], float, float]]: ...
def medians(power: np.ndarray) -> np.ndarray: ...
def spans_of(power: np.ndarray, noise: float, edges: np.ndarray) -> list[tuple[float, float]]: ...
def peaks(series: np.ndarray) -> np.ndarray: ...
def kurtosis(series: np.ndarray, weights: np.ndarray, transform: bool) -> np.ndarray: ...
def covariances(series: np.ndarray) -> np.ndarray: ...
def mix(series: np.ndarray, weights: np.ndarray, counts: np.ndarray, width: int) -> np.ndarray: ...

class Field:
    def __init__(self, shape: str, low: float, high: float, periodic: bool) -> None: ...

class WaveOptions:
    def __init__(
        self, fewest: int, most: int, false_alarm: float, dynamic_range: float, stated_error: float
    ) -> None: ...

def fit_waves(
    field: Field,
    vectors: np.ndarray,
    variances: np.ndarray,
    ranks: np.ndarray,
    places: np.ndarray,
    options: WaveOptions,
    threads: int,
) -> dict[str, np.ndarray]: ...
def fit_faint_waves(
    field: Field, coherence: np.ndarray, places: np.ndarray, options: WaveOptions
) -> dict[str, np.ndarray]: ...
