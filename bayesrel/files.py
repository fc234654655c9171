"""Where an output may go: never over an input. All are written by `write_whole` or `write_together`."""

import os
from collections.abc import Iterable
from pathlib import Path

from relmodels._backend.whole_files import check_replaceable, write_together, write_whole
from relmodels.errors import InputError, quote

__all__ = ["FileName", "as_path", "check_new", "check_target", "write_new", "write_together", "write_whole"]

type FileName = str | os.PathLike[str]


def as_path(name: FileName) -> Path:
    if not isinstance(name, str | os.PathLike) or not os.fspath(name) or "\0" in os.fspath(name):
        raise InputError(f"{quote(name)} is not the name of a file or folder.")
    return Path(name)


def check_target(target: Path, inputs: Iterable[Path], what: str) -> None:
    """Refuse a place that would destroy something, or where nothing can be written."""
    if os.path.isfile(target) and any(os.path.exists(file) and target.samefile(file) for file in inputs):
        raise InputError(f"{target}: this is one of the study's inputs, which {what} will not replace.")
    check_replaceable(target, what)
    folder = next(each for each in Path(os.path.realpath(target)).parents if os.path.exists(each))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        cause = "is closed to writing" if folder.is_dir() else "is not a folder"
        raise InputError(f"{target}: {what} cannot be written: {folder} {cause}.")


def write_new(target: Path, content: str, what: str) -> None:
    check_new(target)
    write_whole(target, content, what)


def check_new(target: Path) -> None:
    """For what could be taken for a user's own work, such as a study or a log."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this exists already, and will not be replaced. Name another file with --output.")
