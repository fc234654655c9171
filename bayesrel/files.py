"""Writing a file that appears whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

from relmodels.errors import InputError, quote

type FileName = str | os.PathLike[str]


def as_path(name: FileName) -> Path:
    if not isinstance(name, str | os.PathLike) or not os.fspath(name) or "\0" in os.fspath(name):
        raise InputError(f"{quote(name)} is not the name of a file or folder.")
    return Path(name)


def check_target(target: Path, inputs: Iterable[Path], what: str) -> None:
    """Refuse a place that would destroy something, or where nothing can be written."""
    if os.path.exists(target):
        if not target.is_file():
            raise InputError(f"{target}: this is not a file. Name one for {what}.")
        if any(os.path.exists(file) and target.samefile(file) for file in inputs):
            raise InputError(f"{target}: this is one of the study's inputs, which {what} will not replace.")
    folder = next(each for each in Path(os.path.realpath(target)).parents if os.path.exists(each))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        cause = "is closed to writing" if folder.is_dir() else "is not a folder"
        raise InputError(f"{target}: {what} cannot be written: {folder} {cause}.")


def write_whole(target: Path, content: str | bytes | Callable[[Path], object], what: str) -> None:
    """`content` may be a function that writes the file it is given."""
    real = Path(os.path.realpath(target))
    draft = real.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        try:
            if isinstance(content, str):
                draft.write_text(content, encoding="utf-8", errors="replace")
            elif isinstance(content, bytes):
                draft.write_bytes(content)
            else:
                content(draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: {what} cannot be written: {error.strerror or error}.") from None


def write_new(target: Path, content: str, what: str) -> None:
    check_new(target)
    write_whole(target, content, what)


def check_new(target: Path) -> None:
    """For what could be taken for a user's own work, such as a study or a log."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this exists already, and will not be replaced. Name another file with --output.")
