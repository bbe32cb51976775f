"""The logger for GNU Radio before 3.10.5, where a Python block has none."""

import sys


class PlainLogger:
    def __init__(self, name: str) -> None:
        self._name = name

    def info(self, text: str) -> None:
        self._write("info", text)

    def warn(self, text: str) -> None:
        self._write("warning", text)

    def error(self, text: str) -> None:
        self._write("error", text)

    def _write(self, level: str, text: str) -> None:
        print(f"{self._name} :{level}: {text}", file=sys.stderr, flush=True)
