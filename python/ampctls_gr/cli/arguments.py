"""Numbers as people type them."""

import argparse
import math
import re
from typing import Any, NoReturn

from ..foundation.storage import printable

_PREFIXES = {"n": -9, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3}))? ?([nuµmkKMG]?)(?:Hz|S/s|sps|s)?"
)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -20k is no flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def number(text: str) -> float:
    match = _QUANTITY.fullmatch(text.strip())
    # One conversion, so that 2.4M is exactly 2400000.
    value = float(f"{match[1]}e{int(match[2] or 0) + _PREFIXES[match[3]]}") if match else math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 2.4M, 2.4e6 or 2400000")
    return value


def whole_number(text: str) -> int:
    value = number(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def channel_list(text: str) -> list[int]:
    channels: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a list of channels like 0-3 or 4,2,0"
            )
        channels += range(int(match[1]), int(match[2] or match[1]) + 1)
    if len(set(channels)) < max(len(channels), 2):
        raise argparse.ArgumentTypeError(f"{text!r} must name two or more channels, each once")
    return channels


def engineering(value: float, unit: str) -> str:
    power = min(max(math.floor(math.log10(abs(value)) / 3) * 3, -9), 9) if value else 0
    prefix = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}[power]
    return f"{value / 10**power:.7g} {prefix}{unit}"
