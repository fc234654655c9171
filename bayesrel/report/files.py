"""Writing a command's output: over an earlier one, or only where nothing is."""

import os
from pathlib import Path

from bayesrel.files import check_target, write_whole
from relmodels.errors import InputError

__all__ = ["check_new", "check_target", "write_new", "write_whole"]


def write_new(target: Path, content: str, what: str) -> None:
    check_new(target)
    write_whole(target, content, what)


def check_new(target: Path) -> None:
    """For what could be taken for a user's own work, such as a study or a log."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this exists already, and will not be replaced. Name another file with --output.")
