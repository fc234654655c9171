"""Writing a file that appears whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from relmodels.errors import InputError


def check_target(target: Path, inputs: Iterable[Path], what: str) -> None:
    """Refuse a place that would destroy something."""
    if not os.path.exists(target):
        return
    if not target.is_file():
        raise InputError(f"{target}: this is not a file. Name one for {what}.")
    if any(file.exists() and target.samefile(file) for file in inputs):
        raise InputError(f"{target}: this is one of the study's inputs, which {what} will not replace.")


def write_whole(target: Path, content: str, what: str) -> None:
    real = target.resolve()
    draft = real.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(content, encoding="utf-8", errors="replace")
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: {what} cannot be written: {error.strerror}.") from None


def write_new(target: Path, content: str, what: str) -> None:
    check_new(target)
    write_whole(target, content, what)


def check_new(target: Path) -> None:
    """For what could be taken for a user's own work, such as a study or a log."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this exists already, and will not be replaced. Name another file with --output.")
