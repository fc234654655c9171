"""Finished jobs in a file, so that a run can resume.

It is JSON, a line at a time: a header, then each job's key and value with a checksum. Lines are only ever added, and
one that was torn or changed fails its checksum, so its job is simply done again.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from relmodels.errors import InputError

FORMAT = 1

_START = b'{"bayesrel": "finished jobs", "format": '
_HEADER = _START + b"%d}\n" % FORMAT


class Store:
    """The file stays open, so that if another run deletes it meanwhile, none is made again without its header."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if os.path.exists(path) and not path.is_file():
            raise InputError(f"{path}: this is not a file. Name one to resume from.")
        with self._writing(), ExitStack() as opened:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = file = opened.enter_context(path.open("a+b"))
            file.seek(0)
            if (header := file.read(len(_HEADER))) != _HEADER[: len(header)]:
                whose = "is in another version's format" if header.startswith(_START) else "holds something else"
                raise InputError(f"{path}: this {whose}, and will not be changed. Name another file to resume from.")
            self._values = dict(filter(None, map(_entry, file)))
            file.write(_HEADER[len(header) :])
            file.flush()
            opened.pop_all()

    def get(self, key: str) -> Any:
        return self._values.get(key)

    def add(self, key: str, value: Any) -> None:
        """The line starts with its own break, so a torn one before it stays apart."""
        line = json.dumps({"key": key, "check": _checksum(key, value), "value": value})
        with self._writing():
            self._file.write(f"\n{line}".encode())
            self._file.flush()

    def close(self) -> None:
        with self._writing():
            self._file.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self._path}: finished work cannot be kept there: {error.strerror}.") from None


def _checksum(key: str, value: Any) -> str:
    return hashlib.sha256(json.dumps([key, value]).encode()).hexdigest()[:16]


def _entry(line: bytes) -> tuple[str, Any] | None:
    try:
        entry = json.loads(line)
        return (entry["key"], entry["value"]) if entry["check"] == _checksum(entry["key"], entry["value"]) else None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
