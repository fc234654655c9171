"""A checkpoint file of finished jobs, so that a run can resume.

It is JSON Lines: a header, then each job's key and value with a checksum. Lines are only ever appended, and
one that was truncated or changed fails its checksum, so its job is run again.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from relmodels.errors import InputError

FORMAT = 1

_START = b'{"bayesrel": "finished jobs", "format": '
_HEADER = _START + b"%d}\n" % FORMAT


class Checkpoint:
    """The file stays open, so that if another run deletes it meanwhile, none is made again without its header."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if os.path.exists(path) and not path.is_file():
            raise InputError(f"{path}: this is not a file. Name one to resume from.")
        with self._writing(), ExitStack() as stack:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = file = stack.enter_context(path.open("a+b"))
            file.seek(0)
            if (header := file.read(len(_HEADER))) != _HEADER[: len(header)]:
                problem = "is in another version's format" if header.startswith(_START) else "holds something else"
                raise InputError(f"{path}: this {problem}, and will not be changed. Name another file to resume from.")
            self._values = dict(filter(None, map(_entry, file)))
            file.write(_HEADER[len(header) :])
            file.flush()
            stack.pop_all()

    def get(self, key: str) -> object:
        return self._values.get(key)

    def add(self, key: str, value: object) -> None:
        """The line starts with its own break, so a truncated one before it stays apart."""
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


def _checksum(key: str, value: object) -> str:
    return hashlib.sha256(json.dumps([key, value]).encode()).hexdigest()[:16]


def _entry(line: bytes) -> tuple[str, object] | None:
    try:
        entry = json.loads(line)
        return (entry["key"], entry["value"]) if entry["check"] == _checksum(entry["key"], entry["value"]) else None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
