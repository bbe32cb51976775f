"""A JSON file whose lists grow, and which is whole after every change."""

import json
from pathlib import Path
from typing import Any

from ..foundation import storage


class GrowingJson:
    """An object with one `head` member, followed by lists that only grow.

    Each list ends in blank space, which new entries overwrite. The file is written anew only when
    that runs out, with as much space again as the list takes, so the total work is linear.
    """

    def __init__(self, path: Path, head: str, lists: tuple[str, ...]) -> None:
        self._path, self._head_name = path, head
        self._head: Any = None
        self._saved = {name: bytearray() for name in lists}
        self._new = {name: bytearray() for name in lists}
        self._blanks: dict[str, range] = {}  # bytes of the file

    def append(self, name: str, entry: Any) -> None:
        comma = "," if self._saved[name] or self._new[name] else ""
        self._new[name] += f"{comma}\n  {json.dumps(entry)}".encode()

    def save(self, head: Any, leave_room: bool = True) -> None:
        fits = all(len(new) <= len(self._blanks.get(name, ())) for name, new in self._new.items())
        if leave_room and fits and head == self._head:
            self._fill_blanks()
        else:
            self._rewrite(head, leave_room)
        for name, new in self._new.items():
            self._saved[name] += new
            new.clear()

    def _fill_blanks(self) -> None:
        try:
            with self._path.open("r+b", buffering=0) as file:
                for name, new in self._new.items():
                    if new:
                        file.seek(self._blanks[name].start)
                        file.write(new)
                        self._blanks[name] = self._blanks[name][len(new) :]
        except OSError as error:
            raise storage.FileError(self._path, f"cannot be written: {error.strerror}") from None

    def _rewrite(self, head: Any, leave_room: bool) -> None:
        text = bytearray(json.dumps({self._head_name: head}, indent=1).removesuffix("\n}").encode())
        blanks = {}
        for name, saved in self._saved.items():
            entries = saved + self._new[name]
            text += f',\n "{name}": ['.encode() + entries
            blanks[name] = range(len(text), len(text) + len(entries) * leave_room)
            text += b" " * len(blanks[name]) + b"\n ]"
        # Waiting for the disk at each gap would cause the next one.
        storage.write_atomically(self._path, text.decode() + "\n}\n", sync=False)
        self._head, self._blanks = head, blanks
