"""Small files that users keep: read however they were saved, written whole or not at all."""

import codecs
import json
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 64 << 20
MAX_NESTING = 64
_OPENING_BYTES = 4096


class FileError(ValueError):
    """A file cannot be used; the message names it and the cause."""

    def __init__(self, path: PathLike, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{os.fspath(self.path)}: {self.cause}"


def printable(text: str) -> str:
    """With control characters spelt out, since a terminal would obey them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def read_text(path: PathLike, unlimited_with: bytes | None = None) -> str:
    """A file whose opening holds `unlimited_with` may have any size."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_TEXT_BYTES + 1)
            if unlimited_with and unlimited_with in content[:_OPENING_BYTES]:
                return decode(path, content + file.read(), limited=False)
            return decode(path, content)
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from None


def decode(path: PathLike, content: bytes, limited: bool = True) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252."""
    if limited and len(content) > MAX_TEXT_BYTES:
        raise FileError(path, f"is larger than the limit of {MAX_TEXT_BYTES >> 20} MB for text")
    encoding = json.detect_encoding(content)
    try:
        text = codecs.decode(content, encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if not text.strip():
        raise FileError(path, "is empty")
    if "\0" in text:
        raise FileError(path, "is not text")
    return text


def parse_json(path: PathLike, text: str) -> dict[str, Any]:
    brackets = np.frombuffer(
        re.sub(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[^][{}"]+', "", text).encode(), np.uint8
    )
    depth = np.cumsum(np.isin(brackets, list(b"[{")).astype(int) - np.isin(brackets, list(b"]}")))
    if depth.max(initial=0) > MAX_NESTING:
        raise FileError(path, f"is nested more than {MAX_NESTING} levels deep")
    try:
        content = json.loads(text)
    except ValueError as error:
        raise FileError(path, f"is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise FileError(path, "must hold a JSON object")
    return content


def check_writable(path: PathLike, overwrite: bool) -> None:
    if Path(path).is_dir():
        raise FileError(path, "is a folder")
    if not Path(path).parent.is_dir():
        raise FileError(path, "is in no existing folder")
    if Path(path).exists() and not overwrite:
        raise FileError(path, "exists; choose another name, or allow overwriting")


def write_atomically(path: PathLike, text: str, sync: bool = True) -> None:
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            if sync:
                os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def save_versioned(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": f"gr-ampctls {kind}", "version": version, **content}
    lines = [f' "{name}": {json.dumps(v, allow_nan=False)}' for name, v in document.items()]
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_versioned(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    content = parse_json(path, read_text(path))
    if content.get("format") != f"gr-ampctls {kind}":
        raise FileError(path, f"is no gr-ampctls {kind}; its format is {content.get('format')!r}")
    check_version(path, content.get("version"), newest)
    return content


def check_version(path: PathLike, version: Any, newest: int) -> None:
    if type(version) is not int or not 1 <= version <= newest:
        raise FileError(path, f"has version {version!r}; this release reads up to {newest}")


def check_made_for(source: PathLike, stored: Any, wanted: dict[str, Any], subject: str) -> None:
    """Refuses a file whose `made_for` differs from the set-up in use, naming what differs."""
    for name, value in wanted.items():
        found = stored.get(name) if isinstance(stored, dict) else None
        if not _alike(found, value):
            raise FileError(source, f"was made for another {subject}: {name} {found}, not {value}")


def _alike(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_alike, first, second))
    if isinstance(first, float | int) and isinstance(second, float | int):
        return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-15)
    return bool(first == second)


def to_pairs(values: np.ndarray) -> list[Any]:
    """Complex values as JSON holds them: [real, imaginary]."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def from_pairs(path: PathLike, name: str, pairs: Any, axes: int) -> np.ndarray:
    try:
        array = np.array(pairs, float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != axes + 1 or array.shape[-1] != 2 or not np.isfinite(array).all():
        raise FileError(path, f"{name} must hold finite [real, imaginary] pairs")
    return array[..., 0] + 1j * array[..., 1]
